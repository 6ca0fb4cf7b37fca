package main

import (
	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// selectionFlags say which records count, and how they are named.
func selectionFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "view", Category: "Selection", Value: "attempts", Usage: "count `RECORDS` of this kind: attempts or legs"},
	}
}

// selection is what selectionFlags ask for.
type selection struct {
	legs bool
}

func newSelection(c *cli.Context) (*selection, error) {
	view, err := choice(c, "view", "attempts", "legs")
	return &selection{legs: view == 1}, err
}

// attach makes a reading hand each chosen record of the view to each. Where whole is not
// nil, it gets each attempt that has a chosen record, with all its legs.
func (s *selection) attach(o *pipeline.Options, each func(*dialog.Attempt), whole func(*dialog.Attempt, []dialog.Leg) error) {
	o.Dialog.Legs = o.Dialog.Legs || s.legs || whole != nil
	o.OnRecord = func(a *dialog.Attempt, legs []dialog.Leg) error {
		if s.legs {
			for i := range legs {
				each(&legs[i])
			}
		} else {
			each(a)
		}
		if whole != nil {
			return whole(a, legs)
		}
		return nil
	}
}
