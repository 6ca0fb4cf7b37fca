package report

import (
	"bufio"
	"io"
	"math"
	"path/filepath"
	"strconv"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// outputBuffer spares system calls where there are millions of slices.
const outputBuffer = 1 << 16

// WriteJSON prints the report as one JSON object. Each slice has a line of its own.
func (r *Report) WriteJSON(out io.Writer) error {
	w := bufio.NewWriterSize(out, outputBuffer)
	b := AppendSummary([]byte(`{"version":1`), r.Summary)
	view := "attempts"
	if r.Legs {
		view = "legs"
	}
	var dropped uint64
	for _, t := range r.Tables {
		dropped += t.Dropped()
	}
	b = appendCount(appendString(b, "view", view), "dropped_slices", dropped)
	b = r.appendTotal(append(b, ",\n\"total\":{"...))
	b = append(b, "},\n\"findings\":["...)
	if r.findings != nil {
		for i, f := range r.found() {
			b = r.appendFinding(appendComma(b, i), &f)
		}
	}
	if b = append(b, ']'); r.VerdictsJSON != nil {
		b = append(append(b, ",\n\"sla\":"...), r.VerdictsJSON...)
	}
	w.Write(append(b, ",\n\"slices\":["...))
	written := 0
	for _, t := range r.Tables {
		for s := range t.Slices() {
			b = AppendKey(append(appendComma(b[:0], written), "\n{\"key\":"...), t, s)
			b = appendMedia(AppendTally(b, s.Tally, r.Summary.Formats), r.media.of(t, s))
			if _, err := w.Write(append(b, '}')); err != nil {
				return err
			}
			written++
		}
	}
	w.WriteString("]}\n")
	return w.Flush()
}

func appendComma(b []byte, index int) []byte {
	if index > 0 {
		return append(b, ',')
	}
	return b
}

func (r *Report) appendTotal(b []byte) []byte {
	b = append(AppendTally(b, &r.Total, r.Summary.Formats), `,"statuses":{`...)
	for _, kind := range kinds {
		b = append(appendName(b, kind.String()), '[')
		for i, s := range r.Total.Statuses(kind) {
			b = append(appendCount(appendCount(append(appendComma(b, i), '{'), "status", uint64(s.Status)), "count", s.Count), '}')
		}
		b = append(b, ']')
	}
	b = append(b, `},"endings":{`...)
	calls := r.Total.Counts(dialog.Invite)
	for e := dialog.Completed; e <= dialog.Open; e++ {
		b = appendCount(b, e.String(), calls.Ending(e))
	}
	least, most := r.Total.SCRRange()
	b = AppendNumber(append(b, `},"scr_range":{"min":`...), percentOf(least))
	b = AppendNumber(appendName(b, "max"), percentOf(most))
	return appendMedia(append(b, '}'), r.media.of(nil, metrics.Slice{}))
}

// AppendSummary appends to an open JSON object what a reading found: its period, its quality,
// and the warnings, doubts and notes.
func AppendSummary(b []byte, sum *reading.Summary) []byte {
	b = strconv.AppendBool(appendName(b, "partial"), sum.Partial)
	b = appendTime(append(b, `,"period":{"first":`...), sum.First)
	b = appendTime(appendName(b, "last"), sum.Last)
	resolution := math.NaN()
	if sum.Resolution > 0 {
		resolution = sum.Resolution.Seconds()
	}
	b = append(AppendNumber(append(b, `},"resolution_s":`...), resolution), `,"clock_offset_s":null`...)
	b = appendStrings(b, "formats", sum.Formats)
	b = append(AppendQuality(appendName(b, "quality"), &sum.Quality), `,"first_seen":{`...)
	for _, o := range met(&sum.Quality) {
		if first := sum.Quality.Of(o).First; first.Number > 0 {
			if b = appendCount(append(appendName(b, o.Name), '{'), "packet", first.Number); sum.Files > 1 && first.File() != "" {
				b = appendString(b, "file", filepath.Base(first.File()))
			}
			b = append(b, '}')
		}
	}
	b = appendStrings(append(b, '}'), "doubts", Doubts(sum))
	return appendStrings(appendStrings(b, "warnings", sum.Warnings), "notes", sum.Notes)
}

func appendStrings(b []byte, name string, list []string) []byte {
	b = append(appendName(b, name), '[')
	for i, s := range list {
		b = plain.AppendJSON(appendComma(b, i), s)
	}
	return append(b, ']')
}
