package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/sipmetrics/sipmetrics/internal/exporter"
	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/live"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func init() { commands = append(commands, liveCommand) }

func liveCommand() *cli.Command {
	const category = "Results"
	return &cli.Command{
		Name: "live", Usage: "report the metrics as they happen, from an interface or from HEP",
		UsageText: "sipmetrics live [flags] -i IFACE | --hep ADDR",
		Description: `On a terminal it shows a view that refreshes; otherwise it prints a line for each window.
An attempt counts about 33 s after its outcome, and a call's ending when that comes.
Ctrl-C or SIGTERM reports what is still open, and ends with status 0.

Examples:
  sudo sipmetrics live -i eth0
  sudo sipmetrics live -i any --ports 5060,5080 --by dst --format json
  sipmetrics live --hep 0.0.0.0:9060 --listen 9641 --out /var/lib/sipmetrics --retain 30d`,
		Flags: slices.Concat([]cli.Flag{
			formatFlag("text", "json"),
			&cli.StringFlag{Name: "window", Category: category, Value: "15s", Usage: "print a line for each window of this `LENGTH`, aligned to UTC"},
			&cli.StringSliceFlag{Name: "by", Category: category,
				Usage: "slice by `DIM[,DIM]`; repeat it for several tables. From: " + strings.Join(metrics.DimensionNames(), ", ")},
			&cli.StringFlag{Name: "sla", Category: category, Usage: "report the objectives in `FILE` that are missed, as their windows close"},
			&cli.StringFlag{Name: "out", Category: category, Usage: "also write Parquet: attempts/, legs/ and metrics/ under `DIR`"},
			&cli.StringFlag{Name: "rotate", Category: category, Value: "5m", Usage: "start new files under --out after each `LENGTH` of time"},
			&cli.StringFlag{Name: "retain", Category: category, Usage: "delete the dataset's files once they are older than `AGE`, such as 30d"},
			&cli.StringFlag{Name: "listen", Category: category,
				Usage: "serve /metrics for Prometheus, and /healthz, at `ADDR`: 9641 is on loopback, 0.0.0.0:9641 on every address"},
			&cli.IntFlag{Name: "max-slices", Category: category, Value: exporter.DefaultMaxSlices, Usage: "give Prometheus at most `N` slices of each table"},
			&cli.StringFlag{Name: "duration", Category: category, Usage: "stop after this `TIME`"},
		}, feedFlags(), selectionFlags(), engineFlags()),
		Action: runLive,
	}
}

func runLive(c *cli.Context) error {
	if err := checkLiveUsage(c); err != nil {
		return err
	}
	sel, err := newSelection(c)
	if err != nil {
		return err
	}
	run := &pipeline.LiveOptions{}
	if run.Dialog, err = engineConfig(c); err != nil {
		return err
	}
	run.Dialog.EarlySetup = !live.NeedsEnding(sel.where)
	o, err := liveOptions(c, sel)
	if err != nil {
		return err
	}
	ctx, stop, err := liveContext(c)
	if err != nil {
		return err
	}
	defer stop()

	var sources feeds
	defer sources.close()
	if err := sources.open(c); err != nil {
		return err
	}
	run.Feeds, o.Sources = sources.list, strings.Join(sources.names, ", ")
	started := "sipmetrics: listening on " + o.Sources
	if c.IsSet("listen") {
		l, err := listenForScrapes(c)
		if err != nil {
			return err
		}
		o.Exporter = exporter.New(o.Tables, c.Int("max-slices"))
		defer o.Exporter.Serve(l)()
		started += fmt.Sprintf("; metrics at http://%s/metrics", l.Addr())
	}
	monitor, err := live.New(o, time.Now())
	if err != nil {
		return err
	}
	var store func(*dialog.Attempt, []dialog.Leg) error
	if o.Dataset != nil {
		store = monitor.Store
	}
	sel.attach(&run.Options, monitor.Count, store)
	run.OnTick = func(s *pipeline.LiveStatus) error { return monitor.Tick(scrubStatus(sel, s)) }

	fmt.Fprintln(c.App.ErrWriter, started)
	last, err := pipeline.RunLive(ctx, run)
	if finishErr := monitor.Finish(scrubStatus(sel, last)); finishErr != nil && (err == nil || errors.Is(err, syscall.EPIPE)) {
		return finishErr
	}
	return err
}

func checkLiveUsage(c *cli.Context) error {
	switch {
	case c.NArg() > 0:
		return fmt.Errorf("live takes no input such as %q; name an interface with -i, or read a file with sipmetrics analyze", c.Args().First())
	case !c.IsSet("interface") && !c.IsSet("hep"):
		return errors.New("live needs a source: -i IFACE, -i any or --hep ADDR; see sipmetrics live --help")
	case c.Int("max-slices") < 1:
		return errors.New("--max-slices must be at least 1")
	}
	for _, pair := range [][2]string{
		{"ports", "interface"}, {"buffer", "interface"}, {"no-promiscuous", "interface"}, {"hep-password-file", "hep"},
		{"hep-connections", "hep"}, {"rotate", "out"}, {"retain", "out"}, {"max-slices", "listen"},
	} {
		if c.IsSet(pair[0]) && !c.IsSet(pair[1]) {
			return fmt.Errorf("--%s has no effect without --%s", pair[0], pair[1])
		}
	}
	return nil
}

func liveOptions(c *cli.Context, sel *selection) (o live.Options, err error) {
	o = live.Options{Stdout: c.App.Writer, Stderr: c.App.ErrWriter, JSON: c.String("format") == "json", Interfaces: c.IsSet("interface")}
	if o.Window, err = wholeSeconds(c, "window"); err != nil {
		return o, err
	}
	tables, err := sliceTables(c)
	if err != nil {
		return o, err
	}
	for _, t := range tables {
		if len(t.By) > 0 {
			o.Tables = append(o.Tables, t.By)
		}
	}
	if !o.JSON {
		o.Terminal = liveTerminal(c)
	}
	if c.IsSet("sla") {
		if o.SLA, err = liveSLA(c, sel, o.Window); err != nil {
			return o, err
		}
	}
	if sel.needsPeers && sel.peers == nil {
		return o, errors.New("live traffic has no peers of its own; name address ranges with --peers FILE")
	}
	if c.IsSet("out") {
		o.Dataset, err = datasetOptions(c, sel)
	}
	return o, err
}

// liveTerminal is nil unless standard output is a terminal whose cursor can be moved. A Windows
// console that prints the codes for colour prints those too.
func liveTerminal(c *cli.Context) *live.Terminal {
	f, ok := c.App.Writer.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) || os.Getenv("TERM") == "dumb" || runtime.GOOS == "windows" && !useColor(c) {
		return nil
	}
	return &live.Terminal{Color: useColor(c), Size: func() (int, int) {
		if columns, rows, err := term.GetSize(int(f.Fd())); err == nil && columns > 0 && rows > 0 {
			return columns, rows
		}
		return 80, 24
	}}
}

func datasetOptions(c *cli.Context, sel *selection) (o *live.DatasetOptions, err error) {
	o = &live.DatasetOptions{Dir: c.String("out"), LegsView: sel.legs, Selected: c.IsSet("where") || c.IsSet("since") || c.IsSet("until")}
	if o.Dir == "" || o.Dir == "-" {
		return nil, errors.New("--out needs the name of a directory")
	}
	if o.Rotate, err = wholeSeconds(c, "rotate"); err == nil && c.IsSet("retain") {
		o.Retain, err = wholeSeconds(c, "retain")
	}
	return o, err
}

// wholeSeconds reads a length of time. A live run looks at the clock once a second.
func wholeSeconds(c *cli.Context, flag string) (time.Duration, error) {
	length, err := filter.ParseDuration(c.String(flag))
	if err != nil || length < time.Second || length%time.Second != 0 {
		return 0, fmt.Errorf("--%s cannot be %q; write whole seconds or more, such as 30s, 5m, 1h or 7d", flag, c.String(flag))
	}
	return length, nil
}

// liveContext also ends when the terminal goes away or --duration is over, so that the records
// are written then too.
func liveContext(c *cli.Context) (context.Context, context.CancelFunc, error) {
	ctx, stop := context.WithCancel(c.Context)
	if c.IsSet("duration") {
		length, err := wholeSeconds(c, "duration")
		if err != nil {
			stop()
			return nil, nil, err
		}
		time.AfterFunc(length, stop)
	}
	if signal.Ignored(syscall.SIGHUP) { // under nohup
		return ctx, stop, nil
	}
	ctx, unhook := signal.NotifyContext(ctx, syscall.SIGHUP)
	return ctx, func() { unhook(); stop() }, nil
}

func listenForScrapes(c *cli.Context) (net.Listener, error) {
	address, err := listenAddress(c, "listen")
	if err != nil {
		return nil, err
	}
	l, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	return l, nil
}

// scrubStatus hides the agents' addresses under --pseudonymize.
func scrubStatus(sel *selection, s *pipeline.LiveStatus) *pipeline.LiveStatus {
	if sel.key != nil {
		sum := reading.Summary{Quality: s.Quality}
		sel.scrub(&sum)
		s.Quality = sum.Quality
	}
	return s
}
