package report

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Quality is the section on what was read, what was set aside, and how far to trust the rest.
func Quality(sum *reading.Summary) []document.Block {
	blocks := []document.Block{document.Heading{Text: qualityHeading(sum)}}
	if table := oddityTable(sum); len(table.Rows) > 0 {
		blocks = append(blocks, table)
	}
	var list document.List
	for _, text := range slices.Concat(sum.Doubts(), sum.Warnings) {
		list.Items = append(list.Items, document.Paragraph{Text: text, Tone: document.Warning})
	}
	for _, text := range slices.Concat(joinWords(&sum.Quality), sum.Notes) {
		list.Items = append(list.Items, document.Paragraph{Text: text})
	}
	if len(list.Items) > 0 {
		blocks = append(blocks, list)
	}
	return append(blocks, document.Paragraph{Text: clockWords(sum), Tone: document.Muted})
}

func qualityHeading(sum *reading.Summary) string {
	if len(recordFormats(sum.Formats)) > 0 {
		return "Input quality"
	}
	return "Capture quality"
}

func oddityTable(sum *reading.Summary) document.Table {
	place := "first packet"
	if len(recordFormats(sum.Formats)) > 0 {
		if place = "first line"; slices.Contains(sum.Formats, dialog.FormatCapture) {
			place = "first packet or line"
		}
	}
	table := document.Table{Columns: []document.Column{{Title: "set aside or noted"}, {Title: "count", Numeric: true}, {Title: place, Numeric: true}}}
	if sum.Files > 1 {
		table.Columns = append(table.Columns, document.Column{Title: "in file"})
	}
	for _, o := range sum.Oddities() {
		t := sum.Quality.Of(o)
		row := []document.Cell{{Text: o.Text}, CountCell(t.Count), {}}
		if t.First.Number > 0 { // with no commas, to be pasted into Wireshark
			row[2].Text = fmt.Sprint(t.First.Number)
		}
		if sum.Files > 1 && t.First.File() != "" {
			row = append(row, document.Cell{Text: filepath.Base(t.First.File())})
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// joinWords says how far the joins across Call-IDs can be trusted, zeros included.
func joinWords(q *quality.Counts) []string {
	count := func(name string) uint64 { return q.Of(quality.Lookup(name)).Count }
	joins, guesses, ambiguous := count("joins"), count("guessed_joins"), count("ambiguous_joins")
	if joins+ambiguous == 0 {
		return nil
	}
	text := fmt.Sprintf("Joins across Call-IDs: %s; guesses among them: %s; ambiguous, so not joined: %s.", Count(joins), Count(guesses), Count(ambiguous))
	if guesses > 0 {
		text += " See linked_by in sipmetrics calls, and --link."
	}
	return []string{text}
}

// clockWords is what RFC 6076 section 3 asks a report to state.
func clockWords(sum *reading.Summary) string {
	resolution := "unknown"
	if sum.Resolution > 0 {
		resolution = Duration(sum.Resolution)
	}
	return "Time resolution: " + resolution + ". The clock's offset from UTC is unknown (RFC 6076 section 3)."
}
