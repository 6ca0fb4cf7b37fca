package column

import (
	"math"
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

// AppendFigures appends a number for each of Figures, and NaN for null. A table by user has
// millions of rows, and Values would double the time that they take.
func AppendFigures(row []float64, t *metrics.Tally) []float64 {
	null := math.NaN()
	var present [dialog.Message + 1]bool // most slices have one kind, which spares half the work
	for kind := dialog.Invite; kind <= dialog.Message; kind++ {
		counts := t.Counts(kind)
		row, present[kind] = append(row, float64(counts.Attempts)), counts != metrics.Counts{}
		for outcome := dialog.Success; outcome <= dialog.Incomplete; outcome++ {
			row = append(row, float64(counts.Outcome(outcome)))
		}
	}
	for _, m := range allMetrics() {
		var r metrics.Ratio
		var d metrics.Delay
		switch {
		case present[m.Kind] && m.IsRatio():
			r = t.Ratio(m)
		case present[m.Kind]:
			d = t.Delay(m)
		}
		switch percent, defined := r.Percent(); {
		case defined:
			row = append(row, percent, float64(r.Numerator), float64(r.Denominator))
		case m.IsRatio():
			row = append(row, null, 0, 0)
		case d.Count > 0:
			row = append(row, float64(d.Count), d.Min, d.Mean, d.StdDev, d.P50, d.P95, d.P99, d.Max)
		default:
			row = append(row, 0, null, null, null, null, null, null, null)
		}
	}
	return row
}
