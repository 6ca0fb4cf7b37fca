package main

import (
	"errors"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func init() { commands = append(commands, analyzeCommand) }

func analyzeCommand() *cli.Command {
	return &cli.Command{
		Name: "analyze", Usage: "report the metrics", ArgsUsage: "INPUT...",
		Description: `Rebuilds each call, and prints the metrics of RFC 6076, where failures concentrate, and what
was left out. An INPUT is a capture, a CDR file, a directory, what --out wrote, or - for a pipe.

Examples:
  sipmetrics capture.pcap
  sipmetrics analyze --by to-domain --window 15m --format csv capture.pcap
  sipmetrics analyze --view legs --by dst capture.pcap
  sipmetrics analyze --sla sla.yaml --format html dataset/ > report.html`,
		Flags: slices.Concat([]cli.Flag{
			formatFlag(report.Formats...),
			&cli.IntFlag{Name: "top", DefaultText: "5 users and domains, 20 slices",
				Usage: "show the `N` busiest users, domains or slices, or all with 0; JSON and CSV have every slice"},
			&cli.StringFlag{Name: "sla", Usage: "add the verdicts on the objectives in `FILE`; for an exit status, use check"},
			rtpFlag(),
		}, outFlags(), sliceFlags(), selectionFlags(), readFlags()),
		Action: analyze,
	}
}

func analyze(c *cli.Context) error {
	sel, o, err := newReading(c)
	if err != nil {
		return err
	}
	r, err := newAnalysis(c, sel)
	if err != nil {
		return err
	}
	addVerdicts, err := attachVerdicts(c, sel, o)
	if err != nil {
		return err
	}
	out, err := openOut(c)
	if err != nil {
		return err
	}
	defer out.abort()
	stored, each := r.Tables, r.Add
	if out != nil && len(stored) == 0 {
		stored = userAndDomainTables(maxSlices(c))
		each = func(a *dialog.Attempt) {
			r.Add(a)
			for _, t := range stored {
				t.Add(a)
			}
		}
	}
	var whole func(*dialog.Attempt, []dialog.Leg) error
	if out != nil {
		whole = out.add
	}
	if r.Summary, err = sel.gather(c, o, each, whole); err != nil {
		return err
	}
	r.Close()
	if err := out.commit(r.Summary, &r.Total, stored); err != nil {
		return err
	}
	for _, text := range report.Dropped(stored) {
		if warn(c, text); len(r.Tables) > 0 {
			r.Summary.Warnings = append(r.Summary.Warnings, text)
		}
	}
	addVerdicts(r)
	if err := writeAnalysis(c, r); err != nil {
		return err
	}
	return finished(r.Summary)
}

// newAnalysis returns an empty report for the flags of analyze.
func newAnalysis(c *cli.Context, sel *selection) (*report.Report, error) {
	top, err := rowLimit(c, "top")
	if err != nil {
		return nil, err
	}
	o := report.Options{Format: c.String("format"), Top: top, Legs: sel.legs, Calls: findingCommand(c, sel)}
	if top == 0 && c.IsSet("top") {
		o.Top = report.All
	}
	o.Tables, err = sliceTables(c)
	return report.New(o), err
}

// attachVerdicts follows --sla. Once the reading is over, the function that it returns puts the
// verdicts in a report.
func attachVerdicts(c *cli.Context, sel *selection, o *pipeline.Options) (func(*report.Report), error) {
	if !c.IsSet("sla") {
		return func(*report.Report) {}, nil
	}
	if c.String("format") == "csv" {
		return nil, errors.New("CSV has no place for the verdicts of --sla; choose another --format")
	}
	judge, err := attachSLA(c, sel, o)
	return func(r *report.Report) {
		result := judge(r.Summary)
		if result.Calls.Arguments = sel.rereading(c, []string{"INPUT"}); r.Format == "json" {
			r.VerdictsJSON = result.AppendJSON(nil)
		} else {
			r.Verdicts = result.Blocks()
		}
	}, err
}

func writeAnalysis(c *cli.Context, r *report.Report) error {
	switch r.Format {
	case "json":
		return r.WriteJSON(c.App.Writer)
	case "csv":
		return r.WriteCSV(c.App.Writer)
	}
	return writeDocument(c, r.Format, r.Document())
}

// userAndDomainTables are the six slices of RFC 6076, which --out stores where none is asked for.
func userAndDomainTables(limit int) (tables []*metrics.Table) {
	for _, name := range []string{"from-user", "to-user", "user", "from-domain", "to-domain", "domain"} {
		d, _ := metrics.ParseDimension(name) // each is one
		tables = append(tables, &metrics.Table{By: []metrics.Dimension{d}, MaxSlices: limit})
	}
	return tables
}
