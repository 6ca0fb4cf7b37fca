package jsonout

import (
	"path/filepath"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Summary appends the members that describe a reading, which are the same for every command.
func (b Buffer) Summary(sum *reading.Summary) Buffer {
	b = append(b.Bool("partial", sum.Partial).Open("period", '{').Time("first", sum.First).Time("last", sum.Last), '}')
	b = b.Seconds("resolution_s", sum.Resolution).null("clock_offset_s").Texts("formats", sum.Formats)
	b = b.Open("quality", '{').Quality(&sum.Quality).Open("first_seen", '{')
	for _, o := range sum.Oddities() {
		if first := sum.Quality.Of(o).First; first.Number > 0 {
			if b = b.Open(o.Name, '{').Count("packet", first.Number); sum.Files > 1 && first.File() != "" {
				b = b.Text("file", filepath.Base(first.File()))
			}
			b = append(b, '}')
		}
	}
	return append(b, '}').Texts("doubts", sum.Doubts()).Texts("warnings", sum.Warnings).Texts("notes", sum.Notes)
}

// Quality fills an open object with every counter, by name, and closes it.
func (b Buffer) Quality(q *quality.Counts) Buffer {
	b = b.Count("packets", q.Packets).Count("sip_messages", q.Messages)
	for _, o := range quality.Oddities() {
		b = b.Count(o.Name, q.Of(o).Count)
	}
	return append(b, '}')
}
