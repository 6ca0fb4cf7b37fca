package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/compare"
	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/report"
)

func init() { commands = append(commands, compareCommand) }

func compareCommand() *cli.Command {
	// Two periods have no windows in common.
	dimensions := slices.DeleteFunc(sliceFlags(), func(f cli.Flag) bool { return f.Names()[0] == "window" })
	return &cli.Command{
		Name: "compare", Usage: "show what changed between two inputs, and whether by more than chance", ArgsUsage: "BEFORE AFTER",
		Description: `Each side is a capture, a CDR file, a directory of either, or what --out wrote.

Examples:
  sipmetrics compare monday.pcap tuesday.pcap
  sipmetrics compare --view legs --by dst Master.csv wire/
  sipmetrics compare --split '2026-03-02 14:10' dataset/`,
		Flags: slices.Concat([]cli.Flag{
			formatFlag(report.Formats...),
			&cli.IntFlag{Name: "top", Value: 10, Usage: "show the `N` busiest slices, besides those that changed, or all with 0"},
			&cli.Float64Flag{Name: "confidence", Value: 95, Usage: "the level of the intervals, in `PERCENT`"},
			&cli.StringFlag{Name: "split", Usage: "compare the records before `TIME` with those from then on; one input is then enough"},
		}, dimensions, selectionFlags(), readFlags()),
		Action: compareInputs,
	}
}

func compareInputs(c *cli.Context) error {
	inputs, confidence := c.Args().Slice(), c.Float64("confidence")
	if len(inputs) == 1 && c.IsSet("split") {
		inputs = append(inputs, inputs[0])
	}
	switch {
	case len(inputs) != 2:
		return errors.New("compare needs two inputs, BEFORE and AFTER; for several files a side, give a directory")
	case inputs[0] == inputs[1] && isPipe(inputs[0]):
		return errors.New("each side is read by itself, and a pipe can be read only once; save it as a file")
	case !(confidence >= 50 && confidence <= 99.999):
		return errors.New("--confidence is a percentage from 50 to 99.999, such as 95")
	}
	top, err := rowLimit(c, "top")
	if err != nil {
		return err
	}
	sel, err := newSelection(c)
	if err != nil {
		return err
	}
	periods := [2]filter.Period{sel.period, sel.period}
	if c.IsSet("split") {
		at, err := filter.ParseTime(c.String("split"), time.Now())
		if err != nil {
			return fmt.Errorf("--split: %w", err)
		} else if !sel.period.Holds(at) {
			return errors.New("--split must lie between --since and --until")
		}
		periods[0].Until, periods[1].Since, sel.isSplit = at, at, true
	}
	var sides [2]*compare.Side
	for i := range sides {
		sel.period = periods[i]
		if sides[i], err = readSide(c, sel, inputs[i]); err != nil {
			return err
		}
		if sides[i].Summary.Partial { // half a side would only mislead
			warn(c, "nothing is compared, since one side is partial")
			return finished(sides[i].Summary)
		}
	}
	for i := 0; i < len(sides) && sel.key != nil; i++ {
		sides[i].Name = sel.key.Name(sides[i].Name)
	}
	switch result, format := compare.New(sides[0], sides[1], confidence), c.String("format"); format {
	case "json":
		return result.WriteJSON(c.App.Writer)
	case "csv":
		return result.WriteCSV(c.App.Writer)
	default:
		return writeDocument(c, format, result.Document(top))
	}
}

func isPipe(input string) bool {
	info, err := os.Stat(input)
	return input == "-" || err == nil && !info.IsDir() && !info.Mode().IsRegular()
}

func readSide(c *cli.Context, sel *selection, input string) (*compare.Side, error) {
	o, err := readOptions(c, []string{input})
	if err != nil {
		return nil, err
	}
	side := &compare.Side{Name: input}
	if side.Tables, err = sliceTables(c); err != nil {
		return nil, err
	}
	if side.Summary, err = sel.gather(c, o, side.Add, nil); err != nil {
		return nil, err
	}
	for _, t := range side.Tables {
		if t.Dropped() > 0 {
			return nil, fmt.Errorf("--by gives over %s slices, and those left out would look absent; use fewer dimensions, or raise --max-slices", report.Count(t.Len()))
		}
	}
	return side, nil
}
