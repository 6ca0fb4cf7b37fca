package compare

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// siblings counts the pairs of legs that are of one attempt and in one slice. A call that fails
// on three hops is one piece of evidence, and a test that took it for three would cry wolf.
type siblings struct {
	pairs map[group]uint64
	// current counts the legs so far of the attempt that id and leg are from.
	current map[group]uint64
	id      uint64
	leg     int
}

// A group is the records of one kind in a slice, or in the total, which has no table.
type group struct {
	table *metrics.Table
	key   string
	kind  dialog.Kind
}

// add takes the legs of an attempt one after another.
func (s *siblings) add(a *dialog.Leg, tables []*metrics.Table) {
	if s.pairs == nil {
		s.pairs, s.current = map[group]uint64{}, map[group]uint64{}
	}
	if a.ID != s.id || a.Leg <= s.leg {
		clear(s.current)
	}
	s.id, s.leg = a.ID, a.Leg
	count := func(g group) {
		if s.current[g] > 0 {
			s.pairs[g] += s.current[g]
		}
		s.current[g]++
	}
	count(group{kind: a.Kind})
	for _, t := range tables {
		if t.Dropped() > 0 { // a full table is not compared
			continue
		}
		for _, key := range report.SliceKeys(t, a) {
			count(group{t, key, a.Kind})
		}
	}
}

// effect is the factor by which a group's variances grow if the legs of an attempt fare alike:
// the design effect of a cluster sample. It is 1 where no attempt has two.
func (s *siblings) effect(g group, t *metrics.Tally) float64 {
	return 1 + 2*float64(s.pairs[g])/float64(max(1, t.Counts(g.kind).Attempts))
}

// widen gives the alpha at which a test of independent records allows for that factor.
func widen(alpha, effect float64) float64 {
	if effect == 1 {
		return alpha
	}
	const least = 1e-100 // Student's quantile fails further out
	return max(2*distuv.UnitNormal.CDF(distuv.UnitNormal.Quantile(alpha/2)*math.Sqrt(effect)), least)
}
