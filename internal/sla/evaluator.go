package sla

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Evaluator gathers records for some objectives. Set the exported fields before the first Add.
// It is not safe for concurrent use.
type Evaluator struct {
	// Keep, if set, chooses among the records of either view, for every objective.
	Keep func(*dialog.Attempt) (bool, error)
	// Disguise, if set, is applied to a copy of a record, from which reports name its slice.
	// Conditions still see the real record.
	Disguise func(*dialog.Attempt)
	// MaxSlices bounds the slices of an objective, over all its open windows; 0 means
	// metrics.DefaultMaxSlices. An objective that outgrows it cannot be met.
	MaxSlices int
	// AllowLoss lets objectives be met although rows or packets could not be read.
	AllowLoss bool

	gatherers []*gatherer
	wantsLegs bool
	samples   []float64
	key       []byte
	values    [][]string
	picked    []int
}

// A gatherer has the cells of one objective, by the start of the window in microseconds and
// then by slice.
type gatherer struct {
	*Objective
	windows map[int64]map[string]*cell
	cells   int
	// open is the start of the first window that Close has not passed.
	open             int64
	dropped, legless uint64
}

// NewEvaluator returns an evaluator with no records.
func NewEvaluator(objectives []*Objective) *Evaluator {
	e := &Evaluator{}
	for _, o := range objectives {
		e.gatherers = append(e.gatherers, &gatherer{Objective: o, windows: map[int64]map[string]*cell{}, open: math.MinInt64})
		e.wantsLegs = e.wantsLegs || o.Legs
	}
	return e
}

// NeedsLegs reports whether Add must be given legs.
func (e *Evaluator) NeedsLegs() bool { return e.wantsLegs }

// Add takes an attempt and its legs. It fails only where a condition does.
func (e *Evaluator) Add(a *dialog.Attempt, legs []dialog.Leg) error {
	err := e.addRecord(a, false, len(legs) == 0)
	for i := 0; i < len(legs) && e.wantsLegs && err == nil; i++ {
		err = e.addRecord(&legs[i], true, false)
	}
	return err
}

func (e *Evaluator) addRecord(a *dialog.Attempt, isLeg, legless bool) error {
	if e.Keep != nil {
		if kept, err := e.Keep(a); !kept {
			return err
		}
	}
	for _, g := range e.gatherers {
		if g.Legs != isLeg && (!g.Legs || !legless) || !g.concerns(a) {
			continue
		}
		switch holds, err := g.Where.Match(a); {
		case err != nil:
			return fmt.Errorf("the objective on line %d: where: %w", g.Line, err)
		case !holds:
		case g.Legs != isLeg:
			g.legless++
		default:
			e.gather(g, a)
		}
	}
	return nil
}

// concerns reports whether the metric covers a record, or would if its source told all.
func (o *Objective) concerns(a *dialog.Attempt) bool {
	if a.Kind != o.Metric.Kind {
		return false
	}
	if o.Statistic == "count" { // no samples among many calls is a result
		return a.Outcome != dialog.Incomplete && (a.Stage == dialog.Whole || o.Metric.AtEnd() == (a.Stage == dialog.EndingOnly))
	}
	return o.Metric.Covers(a) || a.Unknown != 0 && o.Metric.Unknown(a)
}

func (e *Evaluator) gather(g *gatherer, a *dialog.Attempt) {
	var window int64
	if g.Window > 0 {
		window = max(metrics.WindowOf(a.Start, g.Window).UnixMicro(), g.open)
	}
	e.samples = g.Metric.AppendSamples(e.samples[:0], a)
	e.values, e.picked = e.values[:0], e.picked[:0]
	combinations := 1
	for _, d := range g.By {
		e.values, e.picked = append(e.values, d.Values(a)), append(e.picked, 0)
		combinations *= len(e.values[len(e.values)-1])
	}
	for n := range combinations {
		e.key = e.key[:0]
		for i, values := range e.values {
			e.picked[i], n = n%len(values), n/len(values)
			e.key = append(binary.AppendUvarint(e.key, uint64(len(values[e.picked[i]]))), values[e.picked[i]]...)
		}
		c := g.windows[window][string(e.key)]
		if c == nil {
			if g.cells >= cmp.Or(e.MaxSlices, metrics.DefaultMaxSlices) {
				g.dropped++
				continue
			}
			if g.windows[window] == nil {
				g.windows[window] = map[string]*cell{}
			}
			c = e.newCell(g, a)
			g.windows[window][string(e.key)] = c
			g.cells++
		}
		c.add(g.Objective, a, e.samples)
	}
}

func (e *Evaluator) newCell(g *gatherer, a *dialog.Attempt) *cell {
	c := &cell{}
	if !g.Metric.IsRatio() {
		c.delays = &delays{}
	}
	for i, values := range e.values {
		c.values = append(c.values, values[e.picked[i]])
	}
	if c.shown = c.values; e.Disguise != nil && len(g.By) > 0 {
		disguised := *a
		e.Disguise(&disguised)
		c.shown = nil
		for i, d := range g.By {
			values := d.Values(&disguised)
			c.shown = append(c.shown, values[min(e.picked[i], len(values)-1)])
		}
	}
	return c
}

// checks judges the slices of one window, in order of their values.
func (g *gatherer) checks(window int64) []Check {
	var start time.Time
	if g.Window > 0 {
		start = time.UnixMicro(window).UTC()
	}
	list := make([]Check, 0, len(g.windows[window]))
	for _, c := range g.windows[window] {
		list = append(list, c.judge(g.Objective, start))
	}
	slices.SortFunc(list, func(a, b Check) int {
		return cmp.Or(slices.Compare(a.Values, b.Values), slices.Compare(a.real, b.real))
	})
	return list
}

// Close judges the windows that end at or before a time, and forgets them, so that a reading
// can go on for good. It returns a check for each slice in them, whatever its verdict. A record
// that comes later for such a window counts in the first one that is still open. An objective
// with no Window never closes: give it one before NewEvaluator.
func (e *Evaluator) Close(until time.Time) (checks []Check) {
	for _, g := range e.gatherers {
		if g.Window == 0 {
			continue
		}
		g.open = max(g.open, metrics.WindowOf(until, g.Window).UnixMicro())
		for _, window := range slices.Sorted(maps.Keys(g.windows)) {
			if window < g.open {
				checks = append(checks, g.checks(window)...)
				g.cells -= len(g.windows[window])
				delete(g.windows, window)
			}
		}
	}
	return checks
}

// Dropped counts the times that a record found no room for a new slice.
func (e *Evaluator) Dropped() (n uint64) {
	for _, g := range e.gatherers {
		n += g.dropped
	}
	return n
}
