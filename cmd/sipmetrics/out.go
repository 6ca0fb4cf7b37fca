package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/store"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func outFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "out", Usage: "also write Parquet: attempts/, legs/ and metrics/ under `DIR`"},
	}
}

// output is the run that --out adds to a dataset. A nil one has nothing to commit or abort.
type output struct {
	c      *cli.Context
	writer *store.Writer
}

// openOut returns nil without --out.
func openOut(c *cli.Context) (*output, error) {
	dir := c.String("out")
	switch {
	case !c.IsSet("out"):
		return nil, nil
	case dir == "-":
		return nil, errors.New("--out needs the name of a directory")
	}
	for _, input := range c.Args().Slice() {
		if liesIn(dir, input) {
			return nil, fmt.Errorf("--out %s lies in the input %s, so its records would be read again; choose a directory outside it", dir, input)
		}
	}
	w, err := store.Create(dir)
	if err != nil {
		return nil, fmt.Errorf("--out %w", err)
	}
	w.LegsView = strings.EqualFold(c.String("view"), "legs")
	w.Selected = c.IsSet("where") || c.IsSet("since") || c.IsSet("until")
	return &output{c, w}, nil
}

// liesIn reports whether a path, which need not exist, is a directory or lies below it.
func liesIn(path, dir string) bool {
	outer, statErr := os.Stat(dir)
	path, absErr := filepath.Abs(path)
	for statErr == nil && absErr == nil && outer.IsDir() {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, outer) {
			return true
		}
		if filepath.Dir(path) == path {
			break
		}
		path = filepath.Dir(path)
	}
	return false
}

func (o *output) add(a *dialog.Attempt, legs []dialog.Leg) error {
	if err := o.writer.Write(a, legs); err != nil {
		return fmt.Errorf("--out %w", err)
	}
	return nil
}

func (o *output) commit(sum *reading.Summary, total *metrics.Tally, tables []*metrics.Table) error {
	if o == nil {
		return nil
	}
	if err := o.writer.Commit(sum, total, tables); err != nil {
		return fmt.Errorf("--out %w", err)
	}
	if n := o.writer.Shared(); n > 0 {
		warn(o.c, fmt.Sprintf("%s already has %d of these attempts from another run, and keeps those", o.c.String("out"), n))
	}
	return nil
}

// abort may follow commit.
func (o *output) abort() {
	if o != nil {
		o.writer.Abort()
	}
}
