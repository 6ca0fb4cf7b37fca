package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/heap"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// sliceFlags ask for tables of slices.
func sliceFlags() []cli.Flag {
	const category = "Slices"
	return []cli.Flag{
		&cli.StringSliceFlag{Name: "by", Category: category,
			Usage: "slice by `DIM[,DIM]`; repeat it for several tables. From: " + strings.Join(metrics.DimensionNames(), ", ")},
		&cli.StringFlag{Name: "window", Category: category,
			Usage: "slice by start, in windows of this `LENGTH` (such as 5m, 1h or 1d) aligned to UTC"},
		&cli.IntFlag{Name: "max-slices", Category: category, Value: metrics.DefaultMaxSlices, DefaultText: "2500000, or what memory allows",
			Usage: "keep at most `N` slices in a table"},
	}
}

// sliceTables returns new, empty tables for what sliceFlags ask for.
func sliceTables(c *cli.Context) ([]*metrics.Table, error) {
	window, err := windowLength(c.String("window"))
	if err != nil {
		return nil, err
	}
	limit := maxSlices(c)
	if limit < 1 {
		return nil, errors.New("--max-slices must be at least 1")
	}
	var tables []*metrics.Table
	for _, list := range c.StringSlice("by") {
		by, err := crossedDimensions(list)
		if err != nil {
			return nil, fmt.Errorf("--by: %w", err)
		}
		if !slices.ContainsFunc(tables, func(t *metrics.Table) bool { return slices.EqualFunc(t.By, by, sameDimension) }) {
			tables = append(tables, &metrics.Table{By: by, Window: window, MaxSlices: limit})
		}
	}
	if len(tables) == 0 && window > 0 {
		tables = append(tables, &metrics.Table{Window: window, MaxSlices: limit})
	}
	return tables, nil
}

func maxSlices(c *cli.Context) int {
	const perSlice = 400 // for a user with a few calls
	if c.IsSet("max-slices") {
		return c.Int("max-slices")
	}
	return heap.Fit(c.Int("max-slices"), perSlice)
}

func sameDimension(a, b metrics.Dimension) bool { return a.String() == b.String() }

func crossedDimensions(list string) (by []metrics.Dimension, err error) {
	for name := range strings.SplitSeq(list, ",") {
		d, err := metrics.ParseDimension(name)
		switch {
		case err == nil && slices.ContainsFunc(by, func(other metrics.Dimension) bool { return sameDimension(d, other) }):
			return nil, fmt.Errorf("%q has %s twice", list, d)
		case err == nil:
			by = append(by, d)
		case strings.EqualFold(name, "window") || strings.EqualFold(name, "time"):
			return nil, fmt.Errorf("%w; slice by time with --window 5m", err)
		case strings.Contains(name, ":"):
			return nil, err
		default:
			return nil, fmt.Errorf("%w%s", err, plain.Suggest(name, metrics.DimensionNames()))
		}
	}
	return by, nil
}

// windowLength gives 0 for none.
func windowLength(text string) (time.Duration, error) {
	if text == "" {
		return 0, nil
	}
	length, err := filter.ParseDuration(text)
	if err != nil || length < time.Millisecond || length%time.Microsecond != 0 {
		return 0, fmt.Errorf("--window cannot be %q; write a length of 1ms or more, such as 30s, 5m, 1h or 1d", text)
	}
	return length, nil
}
