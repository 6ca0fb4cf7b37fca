// Package compare sets the metrics of two readings side by side, and says which changes are more
// than chance.
//
// Of a hundred figures that did not change, five fall outside their 95% intervals. So each figure
// is shown with its own interval, but called a change only if it still stands out once the risk
// is divided among all the figures that were tested with it (Bonferroni). The total's figures are
// one such family, and all slices' another, so that slicing never hides a change in the total.
package compare

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Side is one of the two readings.
type Side struct {
	Name    string
	Summary *reading.Summary
	Total   metrics.Tally
	// Tables have the same dimensions on both sides, and no windows.
	Tables []*metrics.Table

	siblings siblings
}

// Add takes one record. The legs of an attempt come one after another.
func (s *Side) Add(a *dialog.Attempt) {
	s.Total.Add(a)
	for _, t := range s.Tables {
		t.Add(a)
	}
	if a.Leg > 0 {
		s.siblings.add(a, s.Tables)
	}
}

// Comparison is ready to print.
type Comparison struct {
	before, after *Side
	// confidence is in percent.
	confidence float64
	// totalTests and sliceTests are the sizes of the two families.
	totalTests, sliceTests int
	total                  []change
}

// New compares two sides at a confidence in percent, such as 95.
func New(before, after *Side, confidence float64) *Comparison {
	c := &Comparison{before: before, after: after, confidence: confidence}
	c.total = c.changes(&before.Total, &after.Total)
	c.totalTests = countTests(c.total)
	c.judge(c.totalPair(), c.total, c.totalTests)
	for i := range before.Tables {
		for p := range c.pairs(i) {
			if p.before.Attempts() > 0 && p.after.Attempts() > 0 {
				c.sliceTests += countTests(c.changes(p.before, p.after))
			}
		}
	}
	return c
}

// A verdict is what a change amounts to.
type verdict string

const (
	better  verdict = "better"
	worse   verdict = "worse"
	changed verdict = "changed" // in a metric that has no better side
	// unclear is outside its own interval, as some of many figures are by chance.
	unclear   verdict = "unclear"
	chance    verdict = "chance"
	tooFew    verdict = "too_few"
	undefined verdict = "undefined"
)

func (v verdict) significant() bool { return v == better || v == worse || v == changed }

// minSamples is the least on each side from which a delay is compared.
const minSamples = 5

// A figure is one value of one side. It is NaN with no samples.
type figure struct {
	value              float64
	samples, numerator uint64
	metrics.Basis
}

// A change is one figure on both sides.
type change struct {
	metric        *metrics.Metric
	statistic     string
	before, after figure
	interval
	verdict verdict
	reason  string
	test    test
}

func (c *change) key() string {
	if c.statistic == "" {
		return c.metric.Key
	}
	return c.metric.Key + "." + c.statistic
}

func (c *change) difference() float64 { return c.after.value - c.before.value }

func (c *change) isEmpty() bool {
	return c.before.samples+c.after.samples+c.before.Unknown+c.after.Unknown == 0
}

func ratioFigure(r metrics.Ratio) figure {
	return figure{100 * float64(r.Numerator) / float64(r.Denominator), r.Denominator, r.Numerator, r.Basis}
}

func delayFigure(d metrics.Delay, value float64) figure {
	if d.Count == 0 {
		value = math.NaN()
	}
	return figure{value: value, samples: d.Count, Basis: d.Basis}
}

// changes lists every figure, not yet judged.
func (c *Comparison) changes(before, after *metrics.Tally) (list []change) {
	add := func(m *metrics.Metric, statistic string, b, a figure, t test) {
		next := change{metric: m, statistic: statistic, before: b, after: a, interval: interval{math.NaN(), math.NaN()}}
		switch least := min(b.samples, a.samples); {
		case least == 0:
			next.verdict = undefined
		case least < minSamples && !m.IsRatio():
			next.verdict = tooFew
		default:
			next.test = t
		}
		next.reason = c.caveat(&next)
		list = append(list, next)
	}
	for _, m := range metrics.Ratios() {
		b, a := before.Ratio(m), after.Ratio(m)
		add(m, "", ratioFigure(b), ratioFigure(a), ratioTest{b, a})
	}
	for _, m := range metrics.Delays() {
		b, a := before.Delay(m), after.Delay(m)
		at := func(p float64) test { return percentileTest{m, p, before, after, [2]uint64{b.Count, a.Count}} }
		add(m, "mean", delayFigure(b, b.Mean), delayFigure(a, a.Mean), meanTest{b, a})
		add(m, "p50", delayFigure(b, b.P50), delayFigure(a, a.P50), at(50))
		add(m, "p95", delayFigure(b, b.P95), delayFigure(a, a.P95), at(95))
		add(m, "p99", delayFigure(b, b.P99), delayFigure(a, a.P99), at(99))
	}
	return list
}

// caveat says what a side's source could not give, or gives "".
func (c *Comparison) caveat(ch *change) string {
	for i, f := range [...]figure{ch.before, ch.after} {
		name, sum := "before", c.before.Summary
		if i == 1 {
			name, sum = "after", c.after.Summary
		}
		switch absent := report.WhyAbsent(ch.metric, sum.Formats); {
		case absent != "":
			return name + ": " + absent
		case f.Unknown > 0 && f.samples > 0:
			return name + ": " + report.WhyUnknown(ch.metric, sum.Formats) + ", for " + report.Plural(f.Unknown, "record")
		case f.Unknown > 0:
			return name + ": " + report.WhyUnknown(ch.metric, sum.Formats)
		case f.Derived > 0 && ch.verdict != undefined:
			return name + ": inferred, not measured, in " + report.Plural(f.Derived, "record")
		}
	}
	return ""
}

func countTests(list []change) (n int) {
	for i := range list {
		if list[i].test != nil {
			n++
		}
	}
	return n
}

func (c *Comparison) judge(p pair, list []change, family int) {
	alpha := 1 - c.confidence/100
	for i := range list {
		ch := &list[i]
		if ch.test == nil {
			continue
		}
		effect := c.effect(p, ch.metric.Kind)
		ch.interval = ch.test.interval(widen(alpha, effect))
		switch strict := widen(alpha/float64(family), effect); {
		case !ch.excludesZero() && math.IsInf(ch.high-ch.low, 0):
			ch.verdict = tooFew
		case !ch.excludesZero():
			ch.verdict = chance
		case !ch.test.interval(strict).excludesZero() || !ch.test.confirms(strict):
			ch.verdict = unclear
		case math.Abs(ch.difference()) <= c.rounding(ch.metric):
			ch.verdict, ch.reason = unclear, "the change is within the step of the coarser clock"
		case ch.metric.Needs == dialog.FactSDT:
			ch.verdict = changed
		case ch.difference() > 0 == ch.metric.HigherIsBetter:
			ch.verdict = better
		default:
			ch.verdict = worse
		}
	}
}

// effect is that of the side whose legs repeat their attempts more.
func (c *Comparison) effect(p pair, kind dialog.Kind) float64 {
	before, after := group{kind: kind}, group{kind: kind}
	if p.table != noTable {
		key := report.SliceKey(metrics.Slice{Values: p.values})
		before, after = group{c.before.Tables[p.table], key, kind}, group{c.after.Tables[p.table], key, kind}
	}
	return max(c.before.siblings.effect(before, p.before), c.after.siblings.effect(after, p.after))
}

// rounding is how far a delay may differ just because the two sides' clocks do.
func (c *Comparison) rounding(m *metrics.Metric) float64 {
	b, a := c.before.Summary.Resolution, c.after.Summary.Resolution
	switch {
	case a == b:
	case m.Unit == metrics.Seconds:
		return max(a, b).Seconds()
	case m.Unit == metrics.Milliseconds:
		return float64(max(a, b)) / float64(time.Millisecond)
	}
	return 0
}

// A pair is one slice on both sides. A side that lacks it has an empty tally.
type pair struct {
	table         int
	values        []string
	before, after *metrics.Tally
}

const noTable = -1

func (c *Comparison) totalPair() pair { return pair{noTable, nil, &c.before.Total, &c.after.Total} }

// pairs yields the slices of either side in one table, in order.
func (c *Comparison) pairs(table int) iter.Seq[pair] {
	return func(yield func(pair) bool) {
		next, stop := iter.Pull(c.after.Tables[table].Slices())
		defer stop()
		none := &metrics.Tally{}
		a, more := next()
		for b := range c.before.Tables[table].Slices() {
			for ; more && slices.Compare(a.Values, b.Values) < 0; a, more = next() {
				if !yield(pair{table, a.Values, none, a.Tally}) {
					return
				}
			}
			p := pair{table, b.Values, b.Tally, none}
			if more && slices.Equal(a.Values, b.Values) {
				p.after = a.Tally
				a, more = next()
			}
			if !yield(p) {
				return
			}
		}
		for more && yield(pair{table, a.Values, none, a.Tally}) {
			a, more = next()
		}
	}
}

// sliceChanges judges a slice, and leaves out the figures that neither side has.
func (c *Comparison) sliceChanges(p pair) []change {
	list := slices.DeleteFunc(c.changes(p.before, p.after), func(ch change) bool { return ch.isEmpty() })
	c.judge(p, list, c.sliceTests)
	return list
}
