package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/sql"
)

func init() { commands = append(commands, sqlCommand) }

func sqlCommand() *cli.Command {
	shared := slices.DeleteFunc(slices.Concat(sliceFlags(), selectionFlags()), func(f cli.Flag) bool {
		return !slices.Contains([]string{"by", "window", "view", "since", "until"}, f.Names()[0])
	})
	return &cli.Command{
		Name: "sql", Usage: "print the query that gives the metrics in DuckDB or ClickHouse", ArgsUsage: "[DIR]",
		Description: `Prints SQL that computes every metric from what --out wrote under DIR (. by default),
one row for each slice and one statement for each --by. DIR may be a URL, and is not read.

Examples:
  sipmetrics sql --dialect duckdb data | duckdb
  sipmetrics sql --dialect duckdb --by to-domain --window 1h --metric ser,srd_success data
  sipmetrics sql --dialect clickhouse --view legs --by dst-peer --table sip.legs`,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "dialect", Value: sql.Dialects[0].Name, Usage: "write for this `ENGINE`: duckdb or clickhouse"},
			&cli.StringSliceFlag{Name: "metric", Usage: "compute only the metrics `KEY[,KEY]`, such as ser or srd_success"},
			&cli.StringFlag{Name: "table", Usage: "read the records from the table `NAME`, and not from files"},
		}, shared...),
		Action: printSQL,
	}
}

func printSQL(c *cli.Context) error {
	var names []string
	for _, d := range sql.Dialects {
		names = append(names, d.Name)
	}
	dialect, err := choice(c, "dialect", names...)
	if err != nil {
		return err
	}
	q, err := sqlQuery(c)
	if err != nil {
		return err
	}
	crossings := c.StringSlice("by")
	var statements []string
	for i := range max(1, len(crossings)) {
		if len(crossings) > 0 {
			if q.By, err = crossedDimensions(crossings[i]); err != nil {
				return fmt.Errorf("--by: %w", err)
			}
		}
		text, err := q.Text(sql.Dialects[dialect])
		if err != nil {
			return err
		}
		statements = append(statements, text)
	}
	_, err = io.WriteString(c.App.Writer, strings.Join(statements, "\n"))
	return err
}

// sqlQuery reads every flag but --by.
func sqlQuery(c *cli.Context) (*sql.Query, error) {
	switch {
	case c.NArg() > 1:
		return nil, errors.New("sql takes one directory; see sipmetrics sql --help")
	case c.NArg() == 1 && c.IsSet("table"):
		return nil, errors.New("sql takes a directory or --table, not both")
	case !c.IsSet("table") && isNoDataset(c.Args().First()):
		return nil, fmt.Errorf("%s is not a dataset; name the directory that --out wrote", c.Args().First())
	}
	view, viewErr := choice(c, "view", "attempts", "legs")
	window, windowErr := windowLength(c.String("window"))
	period, periodErr := selectedPeriod(c)
	q := &sql.Query{
		Dir: cmp.Or(c.Args().First(), "."), Table: c.String("table"), Legs: view == 1, Window: window,
		Since: period.Since, Until: period.Until,
	}
	for _, list := range c.StringSlice("metric") {
		for key := range strings.SplitSeq(list, ",") {
			m, err := filter.Metric(strings.TrimSpace(key))
			if err != nil {
				return nil, fmt.Errorf("--metric: %w", err)
			}
			q.Metrics = append(q.Metrics, m)
		}
	}
	return q, cmp.Or(viewErr, windowErr, periodErr)
}

// isNoDataset reports whether a path is a file or one table, under which a query finds nothing.
// A path that is not here may be on the engine's host.
func isNoDataset(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return err == nil
	}
	_, err = os.Stat(filepath.Join(path, "attempts"))
	_, above := os.Stat(filepath.Join(path, "..", "attempts"))
	return err != nil && above == nil && slices.Contains([]string{"attempts", "legs", "metrics"}, filepath.Base(path))
}
