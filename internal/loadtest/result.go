package loadtest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/report"
)

// Result is what a method found. It embeds a Head, and its fields are its JSON.
type Result interface {
	Common() *Head
	// Title names the method, and Blocks are all that follows the verdict.
	Title() string
	Blocks() []document.Block
}

// Head is the part of a result that every method has.
type Head struct {
	Version int    `json:"version"`
	Method  string `json:"method"`
	// Verdict is the answer, in one sentence.
	Verdict string `json:"verdict"`
	// Notes qualify the verdict.
	Notes   []string        `json:"notes"`
	Quality json.RawMessage `json:"quality"`

	Tone document.Tone `json:"-"`
}

// Common returns the head of the result that embeds it.
func (h *Head) Common() *Head { return h }

// Note adds a sentence to the notes.
func (h *Head) Note(format string, args ...any) {
	h.Notes = append(h.Notes, fmt.Sprintf(format, args...))
}

// WriteJSON prints a result as one JSON object.
func WriteJSON(w io.Writer, r Result, sum *reading.Summary) error {
	h := r.Common()
	h.Version, h.Quality = 1, report.AppendQuality(nil, &sum.Quality)
	if h.Notes == nil {
		h.Notes = []string{}
	}
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	_, err = w.Write(append(text, '\n'))
	return err
}

// Document lays a result out, with the verdict first.
func Document(r Result, sum *reading.Summary) *document.Document {
	h := r.Common()
	d := &document.Document{Title: r.Title(), Subtitle: report.Period(sum.First, sum.Last)}
	d.Add(document.Paragraph{Text: h.Verdict, Tone: h.Tone})
	d.Add(r.Blocks()...)
	if len(h.Notes) > 0 {
		var notes document.List
		for _, text := range h.Notes {
			notes.Items = append(notes.Items, document.Paragraph{Text: text})
		}
		d.Add(document.Heading{Text: "Notes"}, notes)
	}
	d.Add(report.Quality(sum)...)
	return d
}

// Label makes a file's or a host's name safe for any format.
func Label(name string) string { return plain.Text(name) }

// Field is one figure of a row, as a column of a table or a line of a chart.
type Field[Row any] struct {
	Title string
	Cell  func(Row) document.Cell
	// Text is true for a column of words.
	Text bool
}

// Measured is a column of numbers.
func Measured[Row any](title string, value func(Row) Number) Field[Row] {
	return Field[Row]{Title: title, Cell: func(r Row) document.Cell {
		return document.Cell{Text: value(r).String(), Value: float64(value(r))}
	}}
}

// Percentage is a column of percentages.
func Percentage[Row any](title string, value func(Row) Number) Field[Row] {
	return Field[Row]{Title: title, Cell: func(r Row) document.Cell {
		return document.Cell{Text: value(r).Percent(), Value: float64(value(r))}
	}}
}

// Counted is a column of counts.
func Counted[Row any](title string, value func(Row) int) Field[Row] {
	return Field[Row]{Title: title, Cell: func(r Row) document.Cell { return report.CountCell(uint64(value(r))) }}
}

// Worded is a column of words.
func Worded[Row any](title string, value func(Row) (string, document.Tone)) Field[Row] {
	return Field[Row]{Title: title, Text: true, Cell: func(r Row) document.Cell {
		text, tone := value(r)
		return document.Cell{Text: text, Tone: tone}
	}}
}

// Table lays rows out, and leaves out each column that is empty in all of them.
func Table[Row any](rows []Row, fields ...Field[Row]) document.Table {
	t := document.Table{Rows: make([][]document.Cell, len(rows))}
	for _, f := range fields {
		if !slices.ContainsFunc(rows, func(r Row) bool { text := f.Cell(r).Text; return text != "" && text != "-" }) {
			continue
		}
		t.Columns = append(t.Columns, document.Column{Title: f.Title, Numeric: !f.Text})
		for i, r := range rows {
			t.Rows[i] = append(t.Rows[i], f.Cell(r))
		}
	}
	return t
}

// Plot returns a chart with a line for each field that has a value, against x, or nothing
// where none has.
func Plot[Row any](chart document.Chart, rows []Row, x func(Row) Number, lines ...Field[Row]) []document.Block {
	rows = slices.Clone(rows)
	slices.SortStableFunc(rows, func(a, b Row) int { return cmp.Compare(x(a), x(b)) })
	for _, f := range lines {
		s := document.Series{Name: f.Title}
		for _, r := range rows {
			if y := f.Cell(r).Value; Number(y).Known() && x(r).Known() {
				s.X, s.Y = append(s.X, float64(x(r))), append(s.Y, y)
			}
		}
		if len(s.X) > 0 {
			chart.Series = append(chart.Series, s)
		}
	}
	if len(chart.Series) == 0 {
		return nil
	}
	return []document.Block{chart}
}

// Limit is a chart's line for a limit.
func Limit(at Number, unit string) []document.Rule {
	return []document.Rule{{Label: "limit " + at.Exact() + unit, At: float64(at)}}
}

// Join lists words as a sentence does.
func Join(words []string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}
