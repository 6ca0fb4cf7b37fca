package live

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

const (
	// recentSpan is "the last minutes". It moves on by recentStep.
	recentSpan = 5 * time.Minute
	recentStep = 15 * time.Second
)

// recent keeps the metrics of the last minutes. Tallies cannot be subtracted, so it keeps each
// step's, and adds them up again when one leaves.
type recent struct {
	tables [][]metrics.Dimension
	step   period
	steps  []*tallies
	// span is the sum of the steps, and minute the total of the last minute's.
	span   *tallies
	minute metrics.Tally
	// leftOut counts the records that found no room in span, and merged what span counted as
	// left out when it was added up again.
	leftOut, merged uint64
}

func newRecent(tables [][]metrics.Dimension, now time.Time) *recent {
	return &recent{tables: tables, step: periodAt(now, recentStep), steps: []*tallies{newTallies(tables)}, span: newTallies(tables)}
}

func (r *recent) add(a *dialog.Attempt) {
	r.steps[len(r.steps)-1].add(a)
	r.span.add(a)
	r.minute.Add(a)
}

func (r *recent) tick(now time.Time) {
	if !r.step.isOver(now) {
		return
	}
	const kept = int(recentSpan/recentStep) + 1 // the last is only begun
	for range min(max(1, int(now.Sub(r.step.start)/recentStep)), kept) {
		r.steps = append(r.steps, newTallies(r.tables))
	}
	r.step, r.steps = periodAt(now, recentStep), r.steps[max(0, len(r.steps)-kept):]
	r.leftOut = r.dropped()
	r.span, r.minute = newTallies(r.tables), metrics.Tally{}
	for i, step := range slices.Backward(r.steps) {
		r.span.total.Merge(&step.total)
		for j, t := range step.tables {
			r.span.tables[j].Merge(t)
		}
		if len(r.steps)-1-i <= int(time.Minute/recentStep) {
			r.minute.Merge(&step.total)
		}
	}
	r.merged = r.span.dropped()
}

// dropped counts, from the start, the records that found no room for their slice.
func (r *recent) dropped() uint64 { return r.leftOut + r.span.dropped() - r.merged }

// worst returns the slices with the most attempts that the network failed: calls outside SEER,
// and ineffective registrations. By count and not by share, so that one bad call leads nothing.
func worst(t *metrics.Table, n int) []metrics.Slice {
	type ranked struct {
		metrics.Slice
		failed uint64
	}
	var list []ranked
	for s := range t.Slices() {
		seer := s.Ratio(metrics.SEER)
		if failed := seer.Denominator - seer.Numerator + s.Ratio(metrics.IRA).Numerator; failed > 0 {
			list = append(list, ranked{s, failed})
		}
	}
	slices.SortStableFunc(list, func(a, b ranked) int { return cmp.Compare(b.failed, a.failed) })
	var top []metrics.Slice
	for _, r := range list[:min(n, len(list))] {
		top = append(top, r.Slice)
	}
	return top
}

func tableName(t *metrics.Table) string {
	var names []string
	for _, d := range t.By {
		names = append(names, d.String())
	}
	return strings.Join(names, ",")
}

func sliceName(s metrics.Slice) string {
	var values []string
	for _, v := range s.Values {
		values = append(values, cmp.Or(v, "(none)"))
	}
	return strings.Join(values, ", ")
}
