package report

import (
	"math"

	"github.com/sipmetrics/sipmetrics/internal/jsonout"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

var (
	ratios = metrics.Ratios()
	delays = metrics.Delays()
	kinds  = []dialog.Kind{dialog.Invite, dialog.Register, dialog.Message}

	outcomes = []dialog.Outcome{dialog.Success, dialog.Failed, dialog.Cancelled, dialog.Redirected,
		dialog.Challenged, dialog.Timeout, dialog.Incomplete}
	statistics = [...]string{"min", "mean", "stddev", "p50", "p95", "p99", "max"}
)

// statisticsOf gives the values that statistics names, which are NaN with no sample.
func statisticsOf(d metrics.Delay) (values [len(statistics)]float64) {
	if d.Count > 0 {
		return [...]float64{d.Min, d.Mean, d.StdDev, d.P50, d.P95, d.P99, d.Max}
	}
	for i := range values {
		values[i] = math.NaN()
	}
	return values
}

// percentOf is NaN where the ratio is undefined.
func percentOf(r metrics.Ratio) float64 {
	if p, ok := r.Percent(); ok {
		return p
	}
	return math.NaN()
}

// AppendTally appends the members "counts" and "metrics" to an open JSON object. The formats,
// from reading.Summary, word the reason for a null.
func AppendTally(b jsonout.Buffer, t *metrics.Tally, formats []string) []byte {
	b = b.Open("counts", '{')
	for _, kind := range kinds {
		counts := t.Counts(kind)
		b = b.Open(kind.String(), '{').Count("attempts", counts.Attempts)
		for _, o := range outcomes {
			b = b.Count(o.String(), counts.Outcome(o))
		}
		b = append(b, '}')
	}
	b = append(b, '}').Open("metrics", '{')
	for _, m := range ratios {
		r := t.Ratio(m)
		b = b.Open(m.Key, '{').Number("percent", percentOf(r)).Count("numerator", r.Numerator).Count("denominator", r.Denominator)
		b = append(appendBasis(b, m, r.Basis, formats), '}')
	}
	for _, m := range delays {
		d := t.Delay(m)
		b = b.Open(m.Key, '{').Text("unit", string(m.Unit)).Count("count", d.Count)
		for i, v := range statisticsOf(d) {
			b = b.Number(statistics[i], v)
		}
		b = append(appendBasis(b, m, d.Basis, formats), '}')
	}
	return append(b, '}')
}

func appendBasis(b jsonout.Buffer, m *metrics.Metric, basis metrics.Basis, formats []string) jsonout.Buffer {
	if basis.Unknown > 0 {
		b = b.Count("unknown", basis.Unknown)
	}
	if why := whyLeftOut(m, basis, formats); why != "" {
		b = b.Text("reason", why)
	}
	if basis.Derived > 0 {
		b = b.Count("derived", basis.Derived)
	}
	return b
}

// AppendKey appends a slice's key, as a JSON object. It reads only the table's By and Window.
func AppendKey(b jsonout.Buffer, t *metrics.Table, s metrics.Slice) []byte {
	if b = append(b, '{'); t.Window > 0 {
		b = b.Time("window", s.Window)
	}
	for i, d := range t.By {
		if d.Key() == "status" && s.Values[i] != "" {
			b = append(b.Name("status"), s.Values[i]...)
		} else {
			b = b.Text(d.Key(), s.Values[i])
		}
	}
	return append(b, '}')
}

// AppendQuality appends the value of "quality": a JSON object with every counter, by name.
func AppendQuality(b jsonout.Buffer, q *quality.Counts) []byte { return append(b, '{').Quality(q) }
