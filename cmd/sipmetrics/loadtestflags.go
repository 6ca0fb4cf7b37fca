package main

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/cdr"
	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/burst"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/queue"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sadf"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sipstone"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/steps"
)

// methodCategory heads a method's flags on the help page, and says which methods take them.
const methodCategory = "With --method "

func loadtestFlags() []cli.Flag {
	var category string
	limit := func(name string, value time.Duration, usage string) cli.Flag {
		return &cli.DurationFlag{Name: name, Category: category, Value: value, Usage: usage, Action: func(_ *cli.Context, d time.Duration) error {
			if d <= 0 {
				return fmt.Errorf("--%s must be above 0", name)
			}
			return nil
		}}
	}
	percent := func(name string, value float64, usage string) cli.Flag {
		return &cli.Float64Flag{Name: name, Category: category, Value: value, DefaultText: loadtest.Number(value).Exact(), Usage: usage,
			Action: func(_ *cli.Context, v float64) error {
				if v >= 0 && v <= 100 {
					return nil
				}
				return fmt.Errorf("--%s must be a percentage from 0 to 100", name)
			}}
	}
	flags := []cli.Flag{
		&cli.StringFlag{Name: "method", Value: "steps", Usage: "judge by this `METHOD`: " + strings.Join(loadtestMethods, ", ")},
		formatFlag("text", "json", "markdown", "html"),
	}

	category = methodCategory + "steps, sipstone or queue"
	flags = append(flags, &cli.StringFlag{Name: "step", Category: category, DefaultText: "found from the traffic",
		Usage: "each step has this `LENGTH`, or is one input with the word file"})
	category = methodCategory + "steps or sipstone"
	flags = append(flags,
		&cli.StringFlag{Name: "host-stats", Category: category, TakesFile: true, Usage: "read the server's CPU and memory from `FILE`, the output of sadf -d; its local times are in --timezone"})

	category = methodCategory + "steps"
	s := steps.DefaultLimits()
	flags = append(flags,
		limit("max-srd", s.SRD, "a step fails where mean SRD is above `TIME`"), limit("max-rrd", s.RRD, "a step fails where mean RRD is above `TIME`"),
		percent("max-isa", s.ISA, "a step fails where ISA is above `PERCENT`"), percent("max-ira", s.IRA, "a step fails where IRA is above `PERCENT`"),
		limit("max-delta", s.Delta, "a step fails where a gap in RTP is above `TIME`"), percent("max-cpu", s.CPU, "a step fails where mean CPU is above `PERCENT`"),
		&cli.Float64Flag{Name: "leap-factor", Category: category, Value: s.LeapFactor, Usage: "a step fails where a delay is `N` times its trend; 0 turns that off",
			Action: func(_ *cli.Context, v float64) error {
				if v == 0 || v > 1 && !math.IsInf(v, 0) {
					return nil
				}
				return errors.New("--leap-factor must be above 1, or 0")
			}},
		limit("leap-floor", s.LeapFloor, "a leap must also be `TIME` above the trend"),
		limit("overdue", s.Overdue, "an attempt that had waited `TIME` when the capture ended counts against its step"),
		&cli.StringFlag{Name: "server", Category: category, Value: "auto", Usage: "the `KIND` of server: proxy (calls a second), b2bua (simultaneous calls) or auto"},
		&cli.BoolFlag{Name: "rtp", Category: category, Value: true, Usage: "measure RTP; --rtp=false passes it over"},
		&cli.StringSliceFlag{Name: "baseline", Category: category, Usage: "rate each step against the same load in `INPUT`"},
		&cli.StringFlag{Name: "baseline-host-stats", Category: category, DefaultText: "that of --host-stats", Usage: "the baseline's sadf -d `FILE`"})

	category = methodCategory + "sipstone"
	t := sipstone.DefaultLimits()
	flags = append(flags,
		&cli.StringSliceFlag{Name: "test", Category: category,
			Usage: "name the test of a file or of all, as `TEST[=FILE]`: registration, outbound-proxy, redirect, proxy-480 or proxy-200"},
		limit("max-1xx", t.Provisional, "a first 1xx is late after `TIME`"), limit("max-200", t.Answer, "a 200 through a proxy is late after `TIME`"),
		limit("max-final", t.Final, "a final response in the other tests is late after `TIME`"),
		percent("max-failures", t.Failures, "a step fails where over `PERCENT` are late, unanswered or 5xx"),
		percent("min-timely", t.Timely, "a step fails where under `PERCENT` are in time"), limit("min-step", t.Interval, "note steps shorter than `TIME`"))

	category = methodCategory + "burst"
	b := burst.DefaultOptions()
	flags = append(flags, limit("burst-gap", b.Gap, "a burst ends after `TIME` with no new user"),
		percent("max-timeouts", b.Timeouts, "a burst fails where over `PERCENT` of its unique requests time out"))

	category = methodCategory + "queue"
	flags = append(flags,
		&cli.StringFlag{Name: "proxy", Category: category, DefaultText: "the busiest", Usage: "measure the proxy at `ADDRESS`, with or without a port"},
		&cli.StringSliceFlag{Name: "predict", Category: category, Usage: "predict the wait at these `RATES`, in calls a second, such as 200,400"},
		&cli.BoolFlag{Name: "cache-miss", Category: category, Usage: "let the predicted service time grow with load, by the paper's cache-miss term"},
		limit("socket-time", queue.DefaultSocketTime, "the idle socket `TIME` of the cache-miss term"),
		percent("max-overlap", queue.DefaultOverlap, "there are several workers where over `PERCENT` of queued messages leave out of turn"))

	// A post-mortem names no user or Call-ID, so there is nothing to pseudonymize.
	return append(flags, slices.DeleteFunc(selectionFlags(), func(f cli.Flag) bool { return f.Names()[0] == "pseudonymize" })...)
}

// checkLoadtestFlags refuses a flag that the method would ignore.
func checkLoadtestFlags(c *cli.Context, method string) error {
	for _, f := range c.Command.Flags {
		categorized, ok := f.(cli.CategorizableFlag)
		if name := f.Names()[0]; ok && c.IsSet(name) {
			category := categorized.GetCategory()
			if methods, found := strings.CutPrefix(category, methodCategory); found && !strings.Contains(methods, method) {
				return fmt.Errorf("--%s goes with --method %s, not %s", name, methods, method)
			}
			if category == "Selection" && method == "queue" {
				return fmt.Errorf("--%s chooses records, and --method queue measures messages; --proxy chooses among those", name)
			}
		}
	}
	return nil
}

func stepPlan(c *cli.Context) (loadtest.Plan, error) {
	value := c.String("step")
	if !c.IsSet("step") || strings.EqualFold(value, "file") {
		return loadtest.Plan{Whole: c.IsSet("step")}, nil
	}
	length, err := filter.ParseDuration(value)
	if err != nil || length < time.Second {
		return loadtest.Plan{}, fmt.Errorf("--step cannot be %q; give a length of 1s or more, such as 15m, or the word file", value)
	}
	return loadtest.Plan{Length: length}, nil
}

func stepLimits(c *cli.Context) steps.Limits {
	return steps.Limits{
		SRD: c.Duration("max-srd"), RRD: c.Duration("max-rrd"), Delta: c.Duration("max-delta"),
		ISA: c.Float64("max-isa"), IRA: c.Float64("max-ira"), CPU: c.Float64("max-cpu"),
		LeapFactor: c.Float64("leap-factor"), LeapFloor: c.Duration("leap-floor"), Overdue: c.Duration("overdue"),
	}
}

func sipstoneLimits(c *cli.Context) sipstone.Limits {
	l := sipstone.Limits{
		Provisional: c.Duration("max-1xx"), Final: c.Duration("max-final"), Answer: c.Duration("max-200"),
		Failures: c.Float64("max-failures"), Timely: c.Float64("min-timely"), Interval: c.Duration("min-step"),
	}
	if !c.IsSet("min-timely") { // or a higher --max-failures would do nothing for late responses
		l.Timely = min(l.Timely, 100-l.Failures)
	}
	return l
}

func queueOptions(c *cli.Context) (*queue.Options, error) {
	o := &queue.Options{Overlap: c.Float64("max-overlap")}
	if c.Bool("cache-miss") || c.IsSet("socket-time") {
		o.SocketTime = c.Duration("socket-time")
	}
	if value := c.String("proxy"); c.IsSet("proxy") {
		if host, err := netip.ParseAddr(strings.Trim(value, "[]")); err == nil {
			o.Proxy = netip.AddrPortFrom(host, 0)
		} else if o.Proxy, err = netip.ParseAddrPort(value); err != nil {
			return nil, fmt.Errorf("--proxy cannot be %q; give an address, such as 192.0.2.10 or 192.0.2.10:5060", value)
		}
	}
	for _, list := range c.StringSlice("predict") {
		for item := range strings.SplitSeq(list, ",") {
			rate, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
			if err != nil || !loadtest.Number(rate).Known() || rate <= 0 {
				return nil, fmt.Errorf("--predict: %q is no rate above 0; write for example 200,400", item)
			}
			o.Predict = append(o.Predict, rate)
		}
	}
	return o, nil
}

// hostStats reads the file of a flag, and gives nil where the flag is not set.
func (p *postMortem) hostStats(flag string) (*sadf.Stats, error) {
	if !p.IsSet(flag) {
		return nil, nil
	}
	zone, err := parseCDRFlag(p.Context, "timezone", cdr.ParseZone)
	if err != nil {
		return nil, err
	}
	f, err := os.Open(p.String(flag))
	if err != nil {
		return nil, fmt.Errorf("--%s: %w", flag, err)
	}
	defer func() { _ = f.Close() }()
	stats, err := sadf.Read(f.Name(), f, zone)
	if err != nil {
		return nil, fmt.Errorf("--%s: %w", flag, err)
	}
	for _, text := range stats.Warnings {
		warn(p.Context, text)
		p.summary.Warn(text)
	}
	return stats, nil
}
