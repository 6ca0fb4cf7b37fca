package sla

import (
	"math"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Verdict is what came of an objective, or of one slice in one window.
type Verdict uint8

// The verdicts, each of which outweighs those before it.
const (
	Met Verdict = iota
	NoData
	Missed
)

func (v Verdict) String() string { return [...]string{"met", "no_data", "missed"}[v] }

// A cell gathers one slice in one window.
type cell struct {
	// values are the slice's, and shown what reports say in their place.
	values, shown []string
	// records counts those that the metric covers, and unknown those that it would cover if
	// the source told more.
	records, unknown, numerator uint64
	*delays                     // nil for a ratio
}

type delays struct {
	tally            metrics.Tally
	samples, sampled uint64
	over, under      beyond
}

// beyond counts what lies past one limit, and keeps the sample that is nearest to it.
type beyond struct {
	samples, records uint64
	nearest          float64
}

func (b *beyond) add(samples []float64, limit, sign float64) {
	before := b.samples
	for _, v := range samples {
		if sign*v > sign*limit {
			if b.samples++; b.samples == 1 || sign*v < sign*b.nearest {
				b.nearest = v
			}
		}
	}
	b.records += min(1, b.samples-before)
}

func (c *cell) add(o *Objective, a *dialog.Attempt, samples []float64) {
	if a.Unknown&o.Metric.Needs != 0 || a.Unknown != 0 && o.Metric.Unknown(a) {
		c.unknown++
		return
	}
	if c.records++; o.Metric.Counts(a) {
		c.numerator++
	}
	if len(samples) > 0 {
		c.tally.Add(a)
		c.samples += uint64(len(samples))
		c.sampled++
		c.over.add(samples, o.Max, 1)
		c.under.add(samples, o.Min, -1)
	}
}

// Check is the verdict on one slice in one window.
type Check struct {
	Objective *Objective
	// Window is its start, where the objective has windows.
	Window time.Time
	// Values has one value for each dimension, and "" for none.
	Values  []string
	Verdict Verdict
	// Value is in the metric's unit, and NaN with no samples.
	Value float64
	// Samples is the denominator of a ratio.
	Samples, Numerator uint64
	// Offenders counts the records that pull a missed value past its limit.
	Offenders uint64
	// Unknown counts the records whose source cannot tell.
	Unknown uint64

	real []string
	// inDoubt says that the unknown records, not too few samples, stood in the way of a verdict.
	inDoubt bool
}

func (c *Check) isOver() bool { return c.Value > c.Objective.Max }

func (c *Check) limit() float64 {
	if c.isOver() {
		return c.Objective.Max
	}
	return c.Objective.Min
}

// excess is how far the value is past its nearer limit, and negative where it keeps both.
func (c *Check) excess() float64 { return max(c.Value-c.Objective.Max, c.Objective.Min-c.Value) }

func (c *cell) judge(o *Objective, window time.Time) Check {
	k := Check{Objective: o, Window: window, Values: c.shown, real: c.values,
		Value: c.value(o), Samples: c.records, Numerator: c.numerator, Unknown: c.unknown}
	if c.delays != nil && o.Statistic != "count" {
		k.Samples = c.samples
	}
	switch {
	case k.Samples < o.MinSamples:
		k.Verdict, k.inDoubt = NoData, k.Samples+c.unknown >= o.MinSamples
	case !o.holds(k.Value):
		k.Verdict, k.Offenders = Missed, c.offenders(o, k.isOver())
	case c.unknown > 0 && !c.holdsWhateverIsUnknown(o):
		k.Verdict, k.inDoubt = NoData, true
	}
	return k
}

func (c *cell) offenders(o *Objective, over bool) uint64 {
	switch {
	case c.delays == nil && over:
		return c.numerator
	case c.delays == nil:
		return c.records - c.numerator
	case !o.limitsSamples():
		return c.sampled
	case over:
		return c.over.records
	}
	return c.under.records
}

func percent(part, whole uint64) float64 { return 100 * float64(part) / float64(whole) }

func (c *cell) value(o *Objective) float64 {
	switch {
	case c.delays == nil:
		return percent(c.numerator, c.records)
	case o.Statistic == "count":
		return float64(c.samples)
	case c.samples == 0:
		return math.NaN()
	case !math.IsNaN(o.percentile):
		return c.percentile(o)
	}
	switch d := c.tally.Delay(o.Metric); o.Statistic {
	case "min":
		return d.Min
	case "max":
		return d.Max
	case "stddev":
		return d.StdDev
	default:
		return d.Mean
	}
}

// rank is the nearest rank of the objective's percentile among n samples.
func (o *Objective) rank(n uint64) uint64 {
	const slack = 1e-9 // 99.9% of 1,000 is a hair over 999 in floats
	return uint64(max(1, math.Ceil(float64(n)*o.percentile/100-slack)))
}

// percentile is an estimate among many samples. The counts beyond the limits are exact, and
// put it on the side of each where the true one is.
func (c *cell) percentile(o *Objective) float64 {
	v, _ := c.tally.Percentile(o.Metric, o.percentile)
	switch rank := o.rank(c.samples); {
	case rank > c.samples-c.over.samples:
		return max(v, c.over.nearest)
	case rank <= c.under.samples:
		return min(v, c.under.nearest)
	}
	return min(max(v, o.Min), o.Max)
}

// holdsWhateverIsUnknown reports whether a value keeps its limits even if every record that
// the source is silent on went against it.
func (c *cell) holdsWhateverIsUnknown(o *Objective) bool {
	if c.delays == nil {
		all := c.records + c.unknown
		return o.holds(percent(c.numerator, all)) && o.holds(percent(c.numerator+c.unknown, all))
	}
	if math.IsNaN(o.percentile) {
		return false
	}
	rank := o.rank(c.samples + c.unknown)
	return (math.IsInf(o.Max, 0) || rank <= c.samples-c.over.samples) && (math.IsInf(o.Min, 0) || rank > c.under.samples+c.unknown)
}
