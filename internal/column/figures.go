package column

import (
	"sync"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Figure is one number about a slice: a column of the metrics table, and of a query's result.
type Figure struct {
	Name string
	Type Type
	// Stat of Metric is the figure, such as "percent" or "p95".
	Metric *metrics.Metric
	Stat   string
	// With no Metric it counts the records of Kind, with Outcome if that is set.
	Kind    dialog.Kind
	Outcome dialog.Outcome
}

var allMetrics = sync.OnceValue(metrics.All)

// Figures lists the counts, then the ratios, then the delays.
func Figures() (list []Figure) {
	for kind := dialog.Invite; kind <= dialog.Message; kind++ {
		list = append(list, Figure{Name: kind.String() + "_attempts", Type: Int, Kind: kind})
		for outcome := dialog.Success; outcome <= dialog.Incomplete; outcome++ {
			list = append(list, Figure{Name: kind.String() + "_" + outcome.String(), Type: Int, Kind: kind, Outcome: outcome})
		}
	}
	for _, m := range allMetrics() {
		add := func(typ Type, stats ...string) {
			for _, stat := range stats {
				list = append(list, Figure{Name: m.Key + "_" + stat, Type: typ, Metric: m, Stat: stat})
			}
		}
		if m.IsRatio() {
			add(Float, "percent")
			add(Int, "numerator", "denominator")
		} else {
			add(Int, "count")
			add(Float, "min", "mean", "stddev", "p50", "p95", "p99", "max")
		}
	}
	return list
}

// AppendFigures appends a value for each of Figures.
func AppendFigures(row []Value, t *metrics.Tally) []Value {
	whole := func(n uint64) Value { return Value{Valid: true, Int: int64(n)} }
	var present [dialog.Message + 1]bool // most slices have one kind, which spares half the work
	for kind := dialog.Invite; kind <= dialog.Message; kind++ {
		counts := t.Counts(kind)
		row, present[kind] = append(row, whole(counts.Attempts)), counts != metrics.Counts{}
		for outcome := dialog.Success; outcome <= dialog.Incomplete; outcome++ {
			row = append(row, whole(counts.Outcome(outcome)))
		}
	}
	for _, m := range allMetrics() {
		if m.IsRatio() {
			var r metrics.Ratio
			if present[m.Kind] {
				r = t.Ratio(m)
			}
			percent, defined := r.Percent()
			row = append(row, Value{Valid: defined, Float: percent}, whole(r.Numerator), whole(r.Denominator))
			continue
		}
		var d metrics.Delay
		if present[m.Kind] {
			d = t.Delay(m)
		}
		row = append(row, whole(d.Count))
		for _, f := range [...]float64{d.Min, d.Mean, d.StdDev, d.P50, d.P95, d.P99, d.Max} {
			row = append(row, Value{Valid: d.Count > 0, Float: f})
		}
	}
	return row
}
