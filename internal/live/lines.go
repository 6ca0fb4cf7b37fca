package live

import (
	"fmt"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A window is what one line tells.
type window struct {
	*tallies
	start, end time.Time
	// partial is true where capture began or ended inside the window.
	partial bool
	quality quality.Counts
	status  *pipeline.LiveStatus
	misses  []miss
}

func (w *window) appendText(b []byte) []byte {
	b = fmt.Appendf(b, "%s  %s  up %d", w.start.Format(time.RFC3339), figures(&w.total, &w.quality), w.status.CallsUp)
	for _, t := range w.tables {
		for _, s := range worst(t, 1) {
			b = fmt.Appendf(b, "  worst %s %s", tableName(t), plain.Text(sliceName(s)))
		}
	}
	if w.partial {
		b = append(b, "  (part of a window)"...)
	}
	return append(b, '\n')
}

// figures leaves out what has no records, so that a line stays short.
func figures(t *metrics.Tally, q *quality.Counts) string {
	var parts []string
	kind := func(k dialog.Kind, noun string, list ...*metrics.Metric) {
		counts := t.Counts(k)
		if counts.Attempts > 0 || k == dialog.Invite {
			parts = append(parts, fmt.Sprintf("%s %d", noun, counts.Attempts))
		}
		if n := counts.Outcome(dialog.Incomplete); n > 0 {
			parts = append(parts, fmt.Sprintf("incomplete %d", n))
		}
		for _, m := range list {
			if m.IsRatio() {
				if r := t.Ratio(m); r.Denominator > 0 {
					parts = append(parts, m.Label+" "+ratioWords(r))
				}
			} else if d := t.Delay(m); d.Count > 0 {
				parts = append(parts, m.Label+" p95 "+report.Value(d.P95, m.Unit))
			}
		}
	}
	kind(dialog.Invite, "calls", metrics.SER, metrics.SEER, metrics.ISA, metrics.SRDSuccess, metrics.SCR, metrics.SDF)
	kind(dialog.Register, "registrations", metrics.IRA, metrics.RRD)
	kind(dialog.Message, "messages", metrics.IMSER)
	return strings.Join(append(parts, fmt.Sprintf("packets %d  dropped %d", q.Packets, dropped(q))), "  ")
}

func ratioWords(r metrics.Ratio) string { return report.Percent(r) + " (" + report.Fraction(r) + ")" }

// appendJSON appends the object of analyze, with a few more members.
func (w *window) appendJSON(b []byte) []byte {
	b = fmt.Appendf(b, `{"version":1,"start":%q,"end":%q,"partial":%t,"calls_up":%d,"open_call_ids":%d,"quality":`,
		w.start.Format(time.RFC3339), w.end.Format(time.RFC3339), w.partial, w.status.CallsUp, w.status.Open)
	b = append(report.AppendQuality(b, &w.quality), `,"total":{`...)
	b = append(report.AppendTally(b, &w.total, nil), `},"slices":[`...)
	for _, t := range w.tables {
		for s := range t.Slices() {
			b = report.AppendKey(append(separate(b), `{"key":`...), t, s)
			b = append(report.AppendTally(b, s.Tally, nil), '}')
		}
	}
	b = append(b, `],"missed":[`...)
	for _, m := range w.misses {
		b = m.AppendJSON(separate(b))
	}
	b = append(b, `],"faults":[`...)
	for _, f := range w.status.Faults {
		b = plain.AppendJSON(separate(b), f)
	}
	return append(b, "]}\n"...)
}

// separate starts an element of a JSON array.
func separate(b []byte) []byte {
	if b[len(b)-1] == '[' {
		return b
	}
	return append(b, ',')
}
