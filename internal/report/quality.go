package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"time"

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
	for _, text := range slices.Concat(Doubts(sum), sum.Warnings) {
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

// Doubts are the sentences of the oddities that put the metrics in doubt.
func Doubts(sum *reading.Summary) (sentences []string) {
	for _, o := range met(&sum.Quality) {
		if o.Doubt != "" && !isFromStart(o, sum) && !slices.Contains(sentences, o.Doubt) {
			sentences = append(sentences, o.Doubt)
		}
	}
	return sentences
}

// isFromStart reports whether responses without a request are no more than a capture gets by
// starting while requests are under way: they begin at once, and are a few seconds' worth.
func isFromStart(o *quality.Oddity, sum *reading.Summary) bool {
	if o.Name != "responses_without_request" {
		return false
	}
	const underWay, few, maxShare = 2 * time.Second, 5, 0.02
	q, share := &sum.Quality, min(maxShare, underWay.Seconds()/sum.Last.Sub(sum.First).Seconds())
	t := q.Of(o)
	return 4*t.Count <= q.Messages && float64(t.Count) <= max(few, share*float64(q.Messages)) &&
		float64(t.First.Number) <= max(few, share*float64(q.Packets))
}

// met lists the oddities that occurred, the commonest first.
func met(q *quality.Counts) []*quality.Oddity {
	list := slices.DeleteFunc(quality.Oddities(), func(o *quality.Oddity) bool { return q.Of(o).Count == 0 })
	slices.SortStableFunc(list, func(a, b *quality.Oddity) int { return cmp.Compare(q.Of(b).Count, q.Of(a).Count) })
	return list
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
	for _, o := range met(&sum.Quality) {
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
