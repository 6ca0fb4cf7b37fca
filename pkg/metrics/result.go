package metrics

import (
	"cmp"
	"slices"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Basis says how far a result's records could support it.
type Basis struct {
	// Unknown counts the records left out because their source cannot tell.
	Unknown uint64
	// Derived counts the records in which the source only implied what the metric needs.
	Derived uint64
}

// Ratio is the result of a ratio.
type Ratio struct {
	Numerator, Denominator uint64
	Basis
}

// Percent reports false where the ratio is undefined.
func (r Ratio) Percent() (float64, bool) {
	if r.Denominator == 0 {
		return 0, false
	}
	return 100 * float64(r.Numerator) / float64(r.Denominator), true
}

// Delay is the result of a delay, in the metric's unit. With a Count of 0 the statistics
// are undefined. Percentiles are by nearest rank: exact up to 1,000 samples, and within
// 0.5% beyond. StdDev is that of the population.
type Delay struct {
	Count                                 uint64
	Min, Mean, StdDev, P50, P95, P99, Max float64
	Basis
}

// Ratio computes a ratio. That of a delay is undefined.
func (t *Tally) Ratio(m *Metric) (r Ratio) {
	if !m.IsRatio() {
		return r
	}
	for c, n := range t.classes {
		if r.note(m, c, n) {
			if r.Denominator += n; m.counts(c) {
				r.Numerator += n
			}
		}
	}
	return r
}

// note reports whether the metric covers the class.
func (b *Basis) note(m *Metric, c class, n uint64) bool {
	if !m.covers(c) {
		if c.unknown() != 0 && m.unknown(c) {
			b.Unknown += n
		}
		return false
	}
	if c.derived()&m.Needs != 0 {
		b.Derived += n
	}
	return true
}

// Delay computes a delay. A ratio has no samples.
func (t *Tally) Delay(m *Metric) (r Delay) {
	for c, n := range t.classes {
		r.note(m, c, n)
	}
	d, scale := t.distribution(m, &distribution{}), m.Unit.scale()
	if r.Count = d.count; r.Count == 0 {
		return r
	}
	mean, stdDev := d.moments()
	r.Min, r.Mean, r.StdDev, r.Max = float64(d.min)/scale, mean/scale, stdDev/scale, float64(d.max)/scale
	r.P50, r.P95, r.P99 = d.percentile(50)/scale, d.percentile(95)/scale, d.percentile(99)/scale
	return r
}

// Percentile gives any percentile of a delay, and false where it has no samples.
func (t *Tally) Percentile(m *Metric, p float64) (float64, bool) {
	d := t.distribution(m, &distribution{})
	if d.count == 0 {
		return 0, false
	}
	return d.percentile(p) / m.Unit.scale(), true
}

// Counts is the number of records of one kind, by outcome and by ending.
type Counts struct {
	Attempts uint64

	outcomes [dialog.Incomplete + 1]uint64
	endings  [dialog.Open + 1]uint64
}

// Outcome counts the records with one outcome.
func (c *Counts) Outcome(o dialog.Outcome) uint64 { return c.outcomes[o] }

// Ending counts the answered calls with one ending.
func (c *Counts) Ending(e dialog.Ending) uint64 { return c.endings[e] }

// Counts counts the records of one kind, incomplete ones too.
func (t *Tally) Counts(kind dialog.Kind) (r Counts) {
	for c, n := range t.classes {
		if c.kind() != kind {
			continue
		}
		if c.stage() != dialog.EndingOnly {
			r.Attempts += n
			r.outcomes[c.outcome()] += n
		}
		if c.stage() != dialog.SetupOnly {
			r.endings[c.ending()] += n
		}
	}
	return r
}

// Attempts counts the records of every kind.
func (t *Tally) Attempts() (total uint64) {
	for c, n := range t.classes {
		if c.stage() != dialog.EndingOnly {
			total += n
		}
	}
	return total
}

// StatusCount is how often one final status decided an attempt.
type StatusCount struct {
	Status int
	Count  uint64
}

// Statuses lists the final statuses of one kind, most frequent first.
func (t *Tally) Statuses(kind dialog.Kind) (list []StatusCount) {
	for c, n := range t.classes {
		if c.kind() != kind || c.status() == 0 || c.stage() == dialog.EndingOnly {
			continue
		}
		if i := slices.IndexFunc(list, func(s StatusCount) bool { return s.Status == c.status() }); i >= 0 {
			list[i].Count += n
		} else {
			list = append(list, StatusCount{c.status(), n})
		}
	}
	slices.SortFunc(list, func(a, b StatusCount) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Status, b.Status))
	})
	return list
}

// SCRRange gives the least and the most that SCR can be once the open calls have ended.
func (t *Tally) SCRRange() (least, most Ratio) {
	counts := t.Counts(dialog.Invite)
	least = t.Ratio(SCR)
	least.Denominator += counts.Ending(dialog.Open)
	most = least
	most.Numerator += counts.Ending(dialog.Open)
	return least, most
}
