package listing

import (
	"bufio"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

const (
	pageWidth = 100
	gutter    = 2
	// minWidth is as far as a name is shortened.
	minWidth = 9
	// stamp is a time to the millisecond.
	stamp = time.DateTime + ".000"
)

// cellText is a value for people.
func cellText(c *column.Column, v column.Value, timeLayout string) string {
	switch {
	case !v.Valid:
		return "-"
	case c.Type == column.Text:
		return plain.Text(v.Text)
	case c.Type == column.Time:
		return time.UnixMicro(v.Int).UTC().Format(timeLayout)
	case c.Type == column.Float && (strings.HasSuffix(c.Name, "_ms") || c.Name == "sdt_s"):
		return strconv.FormatFloat(v.Float, 'f', 1, 64)
	case c.Type == column.Float:
		return strconv.FormatFloat(v.Float, 'f', 3, 64)
	}
	return string(c.AppendText(nil, v))
}

func isNumeric(c *column.Column) bool { return c.Type == column.Int || c.Type == column.Float }

// A field is a column as the text shows it.
type field struct {
	*column.Column
	index, width int
	title        string
	hasValue     bool
}

// layout places the columns. The Call-ID, if it does not fit beside them, goes below.
type layout struct {
	fields     []field
	below      *field
	timeLayout string
}

func (l *Listing) measure() (*layout, error) {
	p := &layout{timeLayout: stamp}
	for i := range l.columns {
		p.fields = append(p.fields, field{Column: &l.columns[i], index: i, width: len(l.columns[i].Name), title: l.columns[i].Name})
	}
	first, last := int64(math.MaxInt64), int64(math.MinInt64)
	err := l.each(func(values []column.Value) error {
		for i, v := range values {
			f := &p.fields[i]
			if f.hasValue = f.hasValue || v.Valid; f.Type == column.Time {
				first, last = min(first, v.Int), max(last, v.Int)
			} else {
				f.width = max(f.width, document.Width(cellText(f.Column, v, "")))
			}
		}
		return nil
	})
	if start := p.find("start"); start != nil {
		start.title = "start (UTC)"
		if day := time.UnixMicro(first).UTC().Format(time.DateOnly); day == time.UnixMicro(last).UTC().Format(time.DateOnly) {
			start.title, p.timeLayout = day+" Z", time.TimeOnly+".000"
		}
		start.width = len(p.timeLayout)
	}
	return p, err
}

func (p *layout) find(name string) *field {
	if i := slices.IndexFunc(p.fields, func(f field) bool { return f.Name == name }); i >= 0 {
		return &p.fields[i]
	}
	return nil
}

func (p *layout) excess() int {
	width := -gutter
	for _, f := range p.fields {
		width += f.width + gutter
	}
	return width - pageWidth
}

// fit makes the lines as narrow as a terminal. It gives up the empty columns, then the spare
// ones, and then the ends of long names, but it keeps the Call-ID whole, for explain.
func (p *layout) fit(spare []string) {
	p.fields = slices.DeleteFunc(p.fields, func(f field) bool { return !f.hasValue })
	whole := slices.Clone(p.fields)
	dropSpare := func() {
		for _, name := range spare {
			if p.excess() > 0 {
				p.fields = slices.DeleteFunc(p.fields, func(f field) bool { return f.Name == name })
			}
		}
	}
	if dropSpare(); p.excess() <= 0 {
		return
	}
	if p.fields = whole; p.find("call_id") != nil {
		below := *p.find("call_id")
		p.below, p.fields = &below, slices.DeleteFunc(p.fields, func(f field) bool { return f.Name == "call_id" })
	}
	for dropSpare(); p.excess() > 0; {
		var widest *field
		for i := range p.fields {
			if f := &p.fields[i]; f.Type == column.Text && f.width > minWidth && (widest == nil || f.width > widest.width) {
				widest = f
			}
		}
		if widest == nil {
			return
		}
		widest.width -= max(1, min(p.excess(), widest.width-minWidth)/4)
	}
}

func (p *layout) appendLine(b []byte, text func(*field) string) []byte {
	blanks := 0 // held back, so that no line ends in spaces
	for i := range p.fields {
		f := &p.fields[i]
		cell := document.Shorten(text(f), f.width)
		after := f.width - document.Width(cell)
		if isNumeric(f.Column) {
			blanks, after = blanks+after, 0
		}
		b = append(append(b, strings.Repeat(" ", blanks)...), cell...)
		blanks = after + gutter
	}
	if p.below != nil {
		b = append(append(b, "\n  "...), document.Shorten(text(p.below), pageWidth-2)...)
	}
	return append(b, '\n')
}

// WriteText prints aligned columns, and nothing for no rows. With fit, lines are kept to 100
// columns, for which the spare columns may be left out, in their order.
func (l *Listing) WriteText(out io.Writer, fit bool, spare []string) error {
	p, err := l.measure()
	if err != nil || l.total == 0 {
		return err
	}
	if fit {
		p.fit(spare)
	}
	w := bufio.NewWriterSize(out, writeBuffer)
	w.Write(p.appendLine(nil, func(f *field) string { return f.title }))
	err = l.each(func(values []column.Value) error {
		_, err := w.Write(p.appendLine(w.AvailableBuffer(), func(f *field) string { return cellText(f.Column, values[f.index], p.timeLayout) }))
		return err
	})
	if err != nil {
		return err
	}
	return w.Flush()
}

// Table is the rows as a block of a document. It holds them all in memory.
func (l *Listing) Table() (document.Table, error) {
	table := document.Table{Sortable: true}
	for i := range l.columns {
		c := &l.columns[i]
		table.Columns = append(table.Columns, document.Column{Title: c.Name, Numeric: isNumeric(c), Whole: c.Name == "call_id"})
	}
	err := l.each(func(values []column.Value) error {
		row := make([]document.Cell, len(values))
		for i, v := range values {
			if row[i].Value = math.NaN(); v.Valid {
				row[i] = document.Cell{Text: cellText(&l.columns[i], v, stamp), Value: v.Float + float64(v.Int)}
			}
		}
		table.Rows = append(table.Rows, row)
		return nil
	})
	return table, err
}
