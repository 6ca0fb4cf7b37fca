package store

import (
	"maps"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
)

// The notes of a reading whose records are not all those that its counters describe.
const (
	someDaysNote = "Only some days of a stored run were read. The counts of packets, messages and oddities are those of all its days."
	sharedNote   = "Some stored runs overlap. Each attempt counts once, but the counts of packets, messages and oddities include the overlap twice."
)

const apartNote = "Several datasets cover the same time, and a call that is in two of them may count twice. " +
	"To count it once, add them to one directory with --out, one at a time."

// sumUp counts the packets of an input once, however many excerpts of it are stored.
func (c *catalog) sumUp(runs []*foundRun, sum *reading.Summary) {
	whole, counted := map[coverage]bool{}, map[coverage]bool{}
	for _, r := range runs {
		whole[r.coverage()] = whole[r.coverage()] || !r.isExcerpt()
	}
	hasPeriod := slices.ContainsFunc(runs, func(r *foundRun) bool { return !r.First.IsZero() })
	for _, r := range runs {
		part, input := c.summary(r), r.coverage()
		switch {
		case !r.isExcerpt():
		case r.isEmpty() && (r.First.IsZero() && hasPeriod || whole[input]):
			continue // its note would be false of the other runs' records
		case r.Packets > 0 && (whole[input] || counted[input]):
			part = &reading.Summary{Notes: part.Notes}
		}
		counted[input] = true
		sum.Merge(part)
	}
	if overlapApart(runs) {
		sum.Merge(&reading.Summary{Notes: []string{apartNote}})
	}
}

// overlapApart reports whether runs of different datasets, which no writer has compared,
// cover the same time. The runs are in order of their starts.
func overlapApart(runs []*foundRun) bool {
	ends := map[string]time.Time{}
	for _, r := range runs {
		if r.isEmpty() || r.First.IsZero() {
			continue
		}
		for root, end := range ends {
			if root != r.root && !end.Before(r.First) {
				return true
			}
		}
		if r.Last.After(ends[r.root]) {
			ends[r.root] = r.Last
		}
	}
	return false
}

func (r *foundRun) isEmpty() bool {
	for _, f := range r.attempts {
		if f.rows()+f.Shared > 0 {
			return false
		}
	}
	return true
}

// summary narrows a run's period to the days that are there.
func (c *catalog) summary(r *foundRun) *reading.Summary {
	sum := r.summary()
	absent := func(when day) bool { return r.attempts[when] == nil && c.within.touches(when) }
	if slices.ContainsFunc(r.Days, absent) {
		sum.Notes = append(sum.Notes, someDaysNote)
		present := slices.Sorted(maps.Keys(r.attempts))
		if from := present[0].start(); absent(r.Days[0]) && sum.First.Before(from) && !sum.First.IsZero() {
			sum.First = from
		}
		if until := (present[len(present)-1] + 1).start(); absent(r.Days[len(r.Days)-1]) && sum.Last.After(until) {
			sum.Last = until.Add(-time.Microsecond)
		}
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(r.attempts)), func(f *stored) bool { return f.Shared > 0 }) {
		sum.Notes = append(sum.Notes, sharedNote)
	}
	return sum
}
