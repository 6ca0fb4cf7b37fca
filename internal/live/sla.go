package live

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/exporter"
	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/sla"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// NeedsEnding reports whether a condition cannot be decided until a call is over. What it selects
// must then wait for the end, or a call's setup would count and its ending not, or the reverse.
func NeedsEnding(f *filter.Filter) bool {
	return f.Uses("ending", "ended_by", "reason", "disconnect_failure", "sdd_ms", "sdt_s")
}

// SLA judges objectives as their windows close. A nil one judges nothing.
type SLA struct {
	objectives []*sla.Objective
	prepare    func(*sla.Evaluator)
	// atEnd has the objectives whose condition NeedsEnding.
	atSetup, atEnd *sla.Evaluator
	standings      map[*sla.Objective]*standing
	now            time.Time
	droppedBefore  uint64

	attempt dialog.Attempt
	legs    []dialog.Leg
}

type standing struct {
	exporter.Objective
	window period
}

// NewSLA gives the objectives that have no window that one, and each evaluator to prepare.
func NewSLA(objectives []*sla.Objective, window time.Duration, now time.Time, prepare func(*sla.Evaluator)) *SLA {
	s := &SLA{objectives: objectives, prepare: prepare, standings: map[*sla.Objective]*standing{}}
	taken := map[string]bool{}
	for i, o := range objectives {
		o.Window = cmp.Or(o.Window, window)
		name := plain.Text(cmp.Or(o.Name, o.String()))
		for taken[name] {
			name += fmt.Sprintf(" #%d", i+1)
		}
		taken[name], s.standings[o] = true, &standing{exporter.Objective{Name: name}, periodAt(now, o.Window)}
	}
	s.reset(now)
	return s
}

func (s *SLA) reset(now time.Time) {
	evaluator := func(atEnd bool) *sla.Evaluator {
		e := sla.NewEvaluator(slices.DeleteFunc(slices.Clone(s.objectives), func(o *sla.Objective) bool { return NeedsEnding(o.Where) != atEnd }))
		e.MaxSlices = maxSlices
		s.prepare(e)
		e.Close(now)
		return e
	}
	s.atSetup, s.atEnd, s.now = evaluator(false), evaluator(true), now
}

// NeedsLegs reports whether Add must be given legs.
func (s *SLA) NeedsLegs() bool { return s.atSetup.NeedsLegs() || s.atEnd.NeedsLegs() }

// Add takes an attempt and its legs into the windows that are open.
func (s *SLA) Add(a *dialog.Attempt, legs []dialog.Leg) error {
	s.attempt, s.legs = *a, append(s.legs[:0], legs...)
	change := func(f func(*dialog.Attempt)) {
		f(&s.attempt)
		for i := range s.legs {
			f(&s.legs[i])
		}
	}
	// An evaluator moves an old start to the open window by itself, but would wait for one
	// from a clock that is ahead.
	change(func(a *dialog.Attempt) {
		if a.Start.After(s.now) {
			a.Start = s.now
		}
	})
	if err := s.atSetup.Add(&s.attempt, s.legs); err != nil || a.Stage == dialog.SetupOnly {
		return err
	}
	change(func(a *dialog.Attempt) { a.Stage = dialog.Whole })
	return s.atEnd.Add(&s.attempt, s.legs)
}

// A miss is one slice that missed an objective in one window.
type miss struct {
	sla.Check
	// early is true where the window was judged before its end.
	early bool
}

func (m miss) String() string {
	text := "MISSED "
	if m.Objective.Name != "" {
		text += m.Objective.Name + ": "
	}
	if text += m.Check.String(); m.early {
		text += " (part of a window)"
	}
	return text
}

// brief leaves out the window, for a view that says when the miss came.
func (m miss) brief() string {
	timeless := *m.Objective
	timeless.Window, m.Objective = 0, &timeless
	return m.String()
}

// judge closes the windows that are over. At the last, or where the clock was set back, it
// closes them all.
func (s *SLA) judge(now time.Time, last bool) (misses []miss) {
	if s == nil {
		return nil
	}
	now = now.Round(0) // by the monotonic clock it is never set back
	until, all := now, last || now.Before(s.now.Add(-time.Minute))
	if all {
		until = s.now.AddDate(100, 0, 0)
	}
	for o, standing := range s.standings {
		if standing.window.isOver(now) {
			standing.window, standing.Missing = periodAt(now, o.Window), 0
		}
	}
	for _, c := range slices.Concat(s.atSetup.Close(until), s.atEnd.Close(until)) {
		switch standing := s.standings[c.Objective]; c.Verdict {
		case sla.Met:
			standing.Met++
		case sla.Missed:
			standing.Missed++
			standing.Missing++
			misses = append(misses, miss{c, now.Before(c.Window.Add(c.Objective.Window))})
		}
	}
	if s.now = now; all {
		s.droppedBefore = s.dropped()
		s.reset(now)
	}
	return misses
}

// dropped counts the records that found no room for their slice.
func (s *SLA) dropped() uint64 {
	if s == nil {
		return 0
	}
	return s.droppedBefore + s.atSetup.Dropped() + s.atEnd.Dropped()
}

func (s *SLA) state() (list []exporter.Objective) {
	if s == nil {
		return nil
	}
	for _, o := range s.objectives {
		list = append(list, s.standings[o].Objective)
	}
	return list
}
