package report

import (
	"bufio"
	"io"
	"math"

	"github.com/sipmetrics/sipmetrics/internal/findings"
	"github.com/sipmetrics/sipmetrics/internal/jsonout"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// outputBuffer spares system calls where there are millions of slices.
const outputBuffer = 1 << 16

// WriteJSON prints the report as one JSON object. Each slice has a line of its own.
func (r *Report) WriteJSON(out io.Writer) error {
	w := bufio.NewWriterSize(out, outputBuffer)
	var dropped uint64
	for _, t := range r.Tables {
		dropped += t.Dropped()
	}
	b := jsonout.Buffer("{").Count("version", 1).Summary(r.Summary).Text("view", r.view()).Count("dropped_slices", dropped)
	b = r.appendTotal(append(b, ",\n\"total\":{"...))
	b = append(b, "},\n\"findings\":["...)
	for _, f := range r.found() {
		b = r.appendFinding(b, &f)
	}
	if b = append(b, ']'); r.VerdictsJSON != nil {
		b = append(append(b, ",\n\"sla\":"...), r.VerdictsJSON...)
	}
	w.Write(append(b, ",\n\"slices\":["...))
	separator := "\n"
	for _, t := range r.Tables {
		for s := range t.Slices() {
			b = AppendKey(append(append(b[:0], separator...), `{"key":`...), t, s)
			b = appendMedia(AppendTally(b, s.Tally, r.Summary.Formats), r.media.of(t, s))
			if _, err := w.Write(append(b, '}')); err != nil {
				return err
			}
			separator = ",\n"
		}
	}
	w.WriteString("]}\n")
	return w.Flush()
}

func (r *Report) appendTotal(b jsonout.Buffer) jsonout.Buffer {
	b = AppendTally(b, &r.Total, r.Summary.Formats)
	b = b.Open("statuses", '{')
	for _, kind := range kinds {
		b = b.Open(kind.String(), '[')
		for _, s := range r.Total.Statuses(kind) {
			b = append(b.Open("", '{').Count("status", uint64(s.Status)).Count("count", s.Count), '}')
		}
		b = append(b, ']')
	}
	b = append(b, '}').Open("endings", '{')
	calls := r.Total.Counts(dialog.Invite)
	for e := dialog.Completed; e <= dialog.Open; e++ {
		b = b.Count(e.String(), calls.Ending(e))
	}
	least, most := r.Total.SCRRange()
	b = append(b, '}').Open("scr_range", '{').Number("min", percentOf(least)).Number("max", percentOf(most))
	return appendMedia(append(b, '}'), r.media.of(nil, metrics.Slice{}))
}

func (r *Report) appendFinding(b jsonout.Buffer, f *findings.Finding) jsonout.Buffer {
	b = b.Open("", '{').Text("text", r.sentence(f)).Text("symptom", f.Key).Seconds("over_s", f.Over)
	b = b.Text("dimension", f.Dimension).Text("value", f.Value).Time("since", f.Since).Time("until", f.Until)
	b = b.Count("cases", f.Cases).Count("total", f.Total).Bool("cases_exact", f.ExactCases)
	b = b.Number("percent", f.Rate).Number("percent_elsewhere", f.Elsewhere).Bool("percent_exact", f.ExactRates)
	return append(b.Number("log10_p", math.Ceil(10*f.Log10P)/10).Text("command", r.command(f)), '}')
}

func appendMedia(b jsonout.Buffer, s *mediaSum) jsonout.Buffer {
	if s == nil {
		return b
	}
	b = b.Open("rtp", '{')
	for i, v := range s.values() {
		b = b.Number(mediaKeys[i], v)
	}
	return append(b, '}')
}
