package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/pseudonym"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/internal/sla"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func init() { commands = append(commands, checkSLACommand) }

func checkSLACommand() *cli.Command {
	return &cli.Command{
		Name: "check", Usage: "judge the objectives of an SLA, as an exit status", ArgsUsage: "INPUT...",
		Description: `Exits with 0 where every objective is met, 1 where one is missed, 3 where one has too little
data to judge, and 2 on an error. Each miss comes with the command that lists its calls.
HTML is the whole report of analyze, with the verdicts.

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
	sel, o, err := newReading(c)
	if err != nil {
		return err
	}
	judge, err := attachSLA(c, sel, o)
	if err != nil {
		return err
	}
	format, each := c.String("format"), func(*dialog.Attempt) {}
	var page *report.Report
	if format == "html" { // one reading gives both the exit status and the page to send
		page = report.New(report.Options{Format: format, Legs: sel.legs, Calls: findingCommand(c, sel)})
		each = page.Add
	}
	sum, err := sel.gather(c, o, each, nil)
	if err != nil {
		return err
	}
	result := judge(sum)
	switch format {
	case "html":
		page.Summary, page.Verdicts = sum, result.Blocks()
		err = writeDocument(c, format, page.Document())
	case "json":
		err = result.WriteJSON(c.App.Writer)
	case "junit":
		err = result.WriteJUnit(c.App.Writer)
	default:
		err = writeDocument(c, format, result.Document())
	}
	switch {
	case err != nil && !isClosedPipe(err): // a reader that left early must not make a pass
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
		return nil, fmt.Errorf("--sla: %w", err)
	}
	warnOfCodePage(c, "sla")
	for _, objective := range objectives {
		if err := errors.Join(sel.filteredBy(objective.Where), sel.slicedBy(fmt.Sprint(objective.By))); err != nil {
			return nil, fmt.Errorf("--sla: %s: line %d: %w", c.String("sla"), objective.Line, err)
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
