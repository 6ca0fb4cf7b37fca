package report

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// JSON is appended by hand, since a table may have millions of slices of some 200 values.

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

// appendName starts a member, after a comma unless it is its object's first.
func appendName(b []byte, name string) []byte {
	if len(b) > 0 && b[len(b)-1] != '{' {
		b = append(b, ',')
	}
	return append(append(append(b, '"'), name...), '"', ':')
}

func appendCount(b []byte, name string, n uint64) []byte {
	return strconv.AppendUint(appendName(b, name), n, 10)
}

func appendString(b []byte, name, s string) []byte { return plain.AppendJSON(appendName(b, name), s) }

// AppendNumber appends a JSON number, or null for NaN and the infinities.
func AppendNumber(b []byte, v float64) []byte {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return append(b, "null"...)
	}
	return strconv.AppendFloat(b, v, 'f', -1, 64)
}

// AppendTally appends the members "counts" and "metrics" to an open JSON object, after a
// comma where one is due. The formats, from reading.Summary, word the reason for a null.
func AppendTally(b []byte, t *metrics.Tally, formats []string) []byte {
	b = append(appendName(b, "counts"), '{')
	for _, kind := range kinds {
		counts := t.Counts(kind)
		b = appendCount(append(appendName(b, kind.String()), '{'), "attempts", counts.Attempts)
		for _, o := range outcomes {
			b = appendCount(b, o.String(), counts.Outcome(o))
		}
		b = append(b, '}')
	}
	b = append(b, `},"metrics":{`...)
	for _, m := range ratios {
		r := t.Ratio(m)
		b = AppendNumber(append(appendName(b, m.Key), `{"percent":`...), percentOf(r))
		b = appendCount(appendCount(b, "numerator", r.Numerator), "denominator", r.Denominator)
		b = append(appendBasis(b, m, r.Basis, formats), '}')
	}
	for _, m := range delays {
		d := t.Delay(m)
		b = append(append(append(appendName(b, m.Key), `{"unit":"`...), m.Unit...), '"')
		b = appendCount(b, "count", d.Count)
		for i, v := range statisticsOf(d) {
			b = AppendNumber(appendName(b, statistics[i]), v)
		}
		b = append(appendBasis(b, m, d.Basis, formats), '}')
	}
	return append(b, '}')
}

func appendBasis(b []byte, m *metrics.Metric, basis metrics.Basis, formats []string) []byte {
	if basis.Unknown > 0 {
		b = appendString(appendCount(b, "unknown", basis.Unknown), "reason", WhyUnknown(m, formats))
	}
	if basis.Derived > 0 {
		b = appendCount(b, "derived", basis.Derived)
	}
	return b
}

// AppendKey appends a slice's key, as a JSON object. It reads only the table's By and Window.
func AppendKey(b []byte, t *metrics.Table, s metrics.Slice) []byte {
	if b = append(b, '{'); t.Window > 0 {
		b = appendTime(appendName(b, "window"), s.Window)
	}
	for i, d := range t.By {
		switch b = appendName(b, d.Key()); {
		case s.Values[i] == "":
			b = append(b, "null"...)
		case d.Key() == "status":
			b = append(b, s.Values[i]...)
		default:
			b = plain.AppendJSON(b, s.Values[i])
		}
	}
	return append(b, '}')
}

func appendTime(b []byte, t time.Time) []byte {
	if t.IsZero() {
		return append(b, "null"...)
	}
	return append(t.UTC().AppendFormat(append(b, '"'), time.RFC3339Nano), '"')
}

// AppendQuality appends the value of "quality": a JSON object with every counter, by name.
func AppendQuality(b []byte, q *quality.Counts) []byte {
	b = fmt.Appendf(b, `{"packets":%d,"sip_messages":%d`, q.Packets, q.Messages)
	for _, o := range quality.Oddities() {
		b = appendCount(b, o.Name, q.Of(o).Count)
	}
	return append(b, '}')
}
