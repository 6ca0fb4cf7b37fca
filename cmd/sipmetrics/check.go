package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/pseudonym"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/sla"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func init() { commands = append(commands, checkSLACommand) }

func checkSLACommand() *cli.Command {
	return &cli.Command{
		Name: "check", Usage: "judge the objectives of an SLA, as an exit status", ArgsUsage: "INPUT...",
		Description: `Exits with 0 where every objective is met, 1 where one is missed, 3 where one has too little
data to judge, and 2 on an error. Each miss comes with the command that lists its calls.

An SLA file:
  objectives:
    - {metric: ser, min: 55, by: to-domain, window: 15m, min_samples: 20}
    - {metric: srd_success.p95, max: 6s}
    - {metric: isa, max: 1, where: 'dst_peer == "carrier-a"', view: legs}

Examples:
  sipmetrics check --sla sla.yaml --peers peers.yaml capture.pcap
  sipmetrics check --sla sla.yaml --since 2026-02 --until 2026-03 --format junit dataset/`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "sla", Usage: "the objectives, in this YAML `FILE`"},
			formatFlag("text", "json", "junit", "markdown", "html"),
			&cli.BoolFlag{Name: "allow-loss", Usage: "let objectives be met although an input has damaged places or unreadable rows"},
			rtpFlag(),
		}, selectionFlags(), readFlags()),
		Action: checkSLA,
	}
}

func checkSLA(c *cli.Context) error {
	if c.String("sla") == "" {
		return errors.New("check needs --sla FILE; see sipmetrics check --help")
	}
	o, err := readOptions(c, c.Args().Slice())
	if err != nil {
		return err
	}
	sel, err := newSelection(c)
	if err != nil {
		return err
	}
	judge, err := attachSLA(c, sel, o)
	if err != nil {
		return err
	}
	sel.attach(o, func(*dialog.Attempt) {}, nil)
	rtpQuality := attachRTP(c, o)
	sum, err := sel.read(c, o)
	if err != nil {
		return err
	}
	sum.Quality.Merge(rtpQuality)
	result := judge(sum)
	switch format := c.String("format"); format {
	case "json":
		err = result.WriteJSON(c.App.Writer)
	case "junit":
		err = result.WriteJUnit(c.App.Writer)
	default:
		err = writeDocument(c, format, result.Document())
	}
	switch {
	case err != nil && !errors.Is(err, syscall.EPIPE): // a reader that left early must not make a pass
		return err
	case result.Verdict == sla.Missed:
		return exitStatus(statusMissed)
	case result.Verdict == sla.NoData:
		return exitStatus(statusNoData)
	}
	return nil
}

// attachSLA feeds the objectives of --sla from a reading, before or after sel.attach. Once the
// reading is over, the function that it returns gives the verdicts.
func attachSLA(c *cli.Context, sel *selection, o *pipeline.Options) (func(*reading.Summary) *sla.Result, error) {
	objectives, err := sla.Load(c.String("sla"), sel.legs)
	if err != nil {
		return nil, err
	}
	warnOfCodePage(c, "sla")
	for _, objective := range objectives {
		if err := errors.Join(sel.filteredBy(objective.Where), sel.slicedBy(fmt.Sprint(objective.By))); err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", c.String("sla"), objective.Line, err)
		}
	}
	e := sla.NewEvaluator(objectives)
	e.Keep, sel.watch, sel.watchesLegs = sel.keeps, e.Add, e.NeedsLegs()
	e.AllowLoss = c.Bool("allow-loss")
	sel.configure(o)
	calls := sla.Calls{Where: sel.where, Period: sel.period}
	if sel.key != nil {
		e.Disguise, calls.Seal, calls.Private = sel.key.Record, sel.key.Seal, pseudonym.Columns()
	}
	return func(sum *reading.Summary) *sla.Result {
		result := e.Result(sum)
		result.Calls, result.Calls.Arguments = calls, sel.rereading(c, o.Inputs)
		return result
	}, nil
}

// rereading gives the flags and inputs with which another command reads the same records,
// and names them alike. It leaves out --view, --where, --since and --until.
func (s *selection) rereading(c *cli.Context, inputs []string) (words []string) {
	names := []string{"peers", "pseudonymize"}
	for _, f := range readFlags() {
		names = append(names, f.Names()[0])
	}
	for _, name := range names {
		if !c.IsSet(name) {
			continue
		}
		switch value := c.Value(name).(type) {
		case bool:
			words = append(words, fmt.Sprintf("--%s=%t", name, value))
		case cli.StringSlice:
			for _, item := range value.Value() {
				words = append(words, "--"+name, item)
			}
		default:
			words = append(words, "--"+name, fmt.Sprint(value))
		}
	}
	if slices.ContainsFunc(inputs, func(name string) bool { return len(name) > 1 && strings.HasPrefix(name, "-") }) {
		words = append(words, "--")
	}
	words = append(words, inputs...)
	for i := 0; i < len(words) && s.key != nil; i++ {
		words[i] = s.key.Name(words[i])
	}
	return words
}
