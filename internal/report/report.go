// Package report prints metrics.
package report

import (
	"bufio"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Report is the result of analyze.
type Report struct {
	Summary *reading.Summary
	Total   metrics.Tally
	Tables  []*metrics.Table
}

// WriteJSON prints the report as one JSON object.
func (r *Report) WriteJSON(out io.Writer) error {
	w := bufio.NewWriter(out)
	b := AppendQuality([]byte(`{"version":1,"quality":`), &r.Summary.Quality)
	w.Write(append(AppendTally(append(b, `,"total":{`...), &r.Total, r.Summary.Formats), `},"slices":[`...))
	comma := ""
	for _, t := range r.Tables {
		for s := range t.Slices() {
			b = AppendKey(append(append(b[:0], comma...), `{"key":`...), t, s)
			w.Write(append(AppendTally(b, s.Tally, r.Summary.Formats), '}'))
			comma = ","
		}
	}
	w.WriteString("]}\n")
	return w.Flush()
}
