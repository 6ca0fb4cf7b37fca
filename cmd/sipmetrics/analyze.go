package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func init() { commands = append(commands, analyzeCommand) }

func analyzeCommand() *cli.Command {
	return &cli.Command{
		Name: "analyze", Usage: "report the metrics", ArgsUsage: "INPUT...",
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "format", Value: "json", Usage: "print the report in this `FORMAT`"},
			&cli.StringSliceFlag{Name: "by", Usage: "slice by `DIM[,DIM]`"},
			&cli.DurationFlag{Name: "window", Usage: "slice by start, in windows of this `LENGTH`"},
		}, selectionFlags(), readFlags()),
		Action: analyze,
	}
}

func analyze(c *cli.Context) error {
	o, err := readOptions(c, c.Args().Slice())
	if err != nil {
		return err
	}
	sel, err := newSelection(c)
	if err != nil {
		return err
	}
	r := &report.Report{}
	for _, list := range c.StringSlice("by") {
		t := &metrics.Table{Window: c.Duration("window")}
		for name := range strings.SplitSeq(list, ",") {
			d, err := metrics.ParseDimension(name)
			if err != nil {
				return fmt.Errorf("--by: %w%s", err, plain.Suggest(name, metrics.DimensionNames()))
			}
			t.By = append(t.By, d)
		}
		r.Tables = append(r.Tables, t)
	}
	sel.attach(o, func(a *dialog.Attempt) {
		r.Total.Add(a)
		for _, t := range r.Tables {
			t.Add(a)
		}
	}, nil)
	if r.Summary, err = read(c, o); err != nil {
		return err
	}
	if err := r.WriteJSON(c.App.Writer); err != nil {
		return err
	}
	return finished(r.Summary)
}
