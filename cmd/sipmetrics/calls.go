package main

import (
	"bufio"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func init() { commands = append(commands, callsCommand) }

func callsCommand() *cli.Command {
	return &cli.Command{
		Name: "calls", Usage: "list the attempts behind the metrics, one a row", ArgsUsage: "INPUT...",
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "format", Value: "json", Usage: "print the rows in this `FORMAT`"},
		}, selectionFlags(), readFlags()),
		Action: calls,
	}
}

func calls(c *cli.Context) error {
	o, err := readOptions(c, c.Args().Slice())
	if err != nil {
		return err
	}
	sel, err := newSelection(c)
	if err != nil {
		return err
	}
	var rows []dialog.Attempt
	sel.attach(o, func(a *dialog.Attempt) {
		rows = append(rows, *a)
		rows[len(rows)-1].DialogSRDs = slices.Clone(a.DialogSRDs)
	}, nil)
	sum, err := sel.read(c, o)
	if err != nil {
		return err
	}
	slices.SortStableFunc(rows, func(a, b dialog.Attempt) int { return a.Start.Compare(b.Start) })
	w := bufio.NewWriter(c.App.Writer)
	for i := range rows {
		_, _ = w.Write(append(column.AppendJSON(w.AvailableBuffer(), column.All, &rows[i]), '\n')) // Flush reports it
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return finished(sum)
}
