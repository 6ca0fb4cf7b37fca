// Package report prints metrics.
package report

import (
	"bufio"
	"fmt"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Report is the result of analyze.
type Report struct {
	Summary *reading.Summary
	Total   metrics.Tally
	Tables  []*metrics.Table
}

// WriteJSON prints the report as one JSON object.
func (r *Report) WriteJSON(out io.Writer) error {
	w, q := bufio.NewWriter(out), &r.Summary.Quality
	fmt.Fprintf(w, `{"version":1,"quality":{"packets":%d,"sip_messages":%d`, q.Packets, q.Messages)
	for _, o := range quality.Oddities() {
		fmt.Fprintf(w, `,%q:%d`, o.Name, q.Of(o).Count)
	}
	fmt.Fprintf(w, `},"total":{%s},"slices":[`, appendMetrics(nil, &r.Total))
	comma := ""
	for _, t := range r.Tables {
		for s := range t.Slices() {
			var key []byte
			for i, d := range t.By {
				if key = fmt.Appendf(key, `,%q:`, d.Key()); s.Values[i] == "" {
					key = append(key, "null"...)
				} else {
					key = plain.AppendJSON(key, s.Values[i])
				}
			}
			fmt.Fprintf(w, `%s{"key":{%s},%s}`, comma, key[1:], appendMetrics(nil, s.Tally))
			comma = ","
		}
	}
	fmt.Fprintln(w, "]}")
	return w.Flush()
}

func appendMetrics(b []byte, t *metrics.Tally) []byte {
	number := func(v float64, defined bool) string {
		if !defined {
			return "null"
		}
		return fmt.Sprint(v)
	}
	b = append(b, `"metrics":{`...)
	for _, m := range metrics.Ratios() {
		r := t.Ratio(m)
		b = fmt.Appendf(b, `%q:{"percent":%s,"numerator":%d,"denominator":%d},`, m.Key, number(r.Percent()), r.Numerator, r.Denominator)
	}
	for _, m := range metrics.Delays() {
		d := t.Delay(m)
		ok := d.Count > 0
		b = fmt.Appendf(b, `%q:{"unit":%q,"count":%d,"min":%s,"mean":%s,"stddev":%s,"p50":%s,"p95":%s,"p99":%s,"max":%s},`, m.Key, m.Unit, d.Count,
			number(d.Min, ok), number(d.Mean, ok), number(d.StdDev, ok), number(d.P50, ok), number(d.P95, ok), number(d.P99, ok), number(d.Max, ok))
	}
	return append(b[:len(b)-1], '}')
}
