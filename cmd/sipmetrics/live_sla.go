package main

import (
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/live"
	"github.com/sipmetrics/sipmetrics/internal/sla"
)

// slaWindow is for an objective with no window, unless --window is given: the default of that
// holds too few calls to judge.
const slaWindow = 5 * time.Minute

// liveSLA reads --sla, and has the selection feed it.
func liveSLA(c *cli.Context, sel *selection, window time.Duration) (*live.SLA, error) {
	path := c.String("sla")
	warnOfCodePage(c, "sla")
	objectives, err := sla.Load(path, sel.legs)
	if err != nil {
		return nil, fmt.Errorf("--sla: %w", err)
	}
	for _, o := range objectives {
		if err = sel.filteredBy(o.Where); err == nil {
			err = sel.slicedBy(fmt.Sprint(o.By))
		}
		if err != nil {
			return nil, fmt.Errorf("--sla: %s: line %d: %w", path, o.Line, err)
		}
	}
	if !c.IsSet("window") {
		window = slaWindow
	}
	s := live.NewSLA(objectives, window, time.Now(), func(e *sla.Evaluator) {
		if e.Keep = sel.keeps; sel.key != nil {
			e.Disguise = sel.key.Record
		}
	})
	sel.watch, sel.watchesLegs = s.Add, s.NeedsLegs()
	return s, nil
}
