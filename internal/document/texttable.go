package document

import (
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

const (
	gutter = 2
	// minTextWidth is as far as a column of text is squeezed before the table is folded.
	// It holds an E.164 number or an IPv4 address.
	minTextWidth = 16
)

// textColumn is a column with the room that it gets, and the least that it can do with.
type textColumn struct {
	Column
	index, width, least int
}

func (w textWriter) table(t Table) {
	titled := slices.ContainsFunc(t.Columns, func(c Column) bool { return c.Title != "" })
	header := make([]Cell, len(t.Columns))
	for i, c := range t.Columns {
		header[i] = Cell{Text: c.Title, Tone: Muted}
	}
	for i, part := range fold(measure(t)) {
		if i > 0 {
			w.WriteByte('\n')
		}
		squeeze(part)
		for j := range part {
			c := &part[j]
			c.Whole = c.Whole || c.Key && c.blurs(t.Rows)
		}
		if titled {
			w.row(part, header)
		}
		for _, row := range t.Rows {
			w.row(part, row)
		}
	}
}

func measure(t Table) []textColumn {
	columns := make([]textColumn, len(t.Columns))
	for i, c := range t.Columns {
		width := Width(plain.Text(c.Title))
		for _, row := range t.Rows {
			if cell := cellAt(row, i); !cell.Span {
				width = max(width, Width(plain.Text(cell.Text)))
			}
		}
		columns[i] = textColumn{c, i, width, min(width, minTextWidth)}
		if c.Numeric || c.Whole {
			columns[i].least = min(width, pageWidth-minTextWidth-gutter)
		}
	}
	return columns
}

func cellAt(row []Cell, i int) Cell {
	if i < len(row) {
		return row[i]
	}
	return Cell{}
}

// fold splits columns that cannot fit side by side into several tables, each of which
// starts with the keys.
func fold(columns []textColumn) (parts [][]textColumn) {
	if len(columns) == 0 {
		return nil
	}
	keys := slices.Clone(columns[:countKeys(columns)])
	part := slices.Clone(keys)
	for _, c := range columns[len(keys):] {
		if leastWidth(part)+gutter+c.least > pageWidth {
			keys[0].least = min(keys[0].least, pageWidth-gutter-c.least)
			parts, part = append(parts, part), slices.Clone(keys)
		}
		part = append(part, c)
	}
	return append(parts, part)
}

// countKeys gives the number of columns to repeat: as many keys as leave room for any other
// column, and at least the first.
func countKeys(columns []textColumn) int {
	for n := len(columns); n > 1; n-- {
		isTooWide := func(c textColumn) bool { return leastWidth(columns[:n])+gutter+c.least > pageWidth }
		if columns[n-1].Key && leastWidth(columns[:n]) <= pageWidth && !slices.ContainsFunc(columns[n:], isTooWide) {
			return n
		}
	}
	return 1
}

func leastWidth(columns []textColumn) int {
	width := -gutter
	for _, c := range columns {
		width += gutter + c.least
	}
	return width
}

// blurs reports whether shortening would make two of a column's values look the same.
func (c *textColumn) blurs(rows [][]Cell) bool {
	shown := map[string]string{}
	for _, row := range rows {
		text := cellAt(row, c.index).Text
		short := strings.Join(c.fit(text), "\n")
		if other, ok := shown[short]; ok && other != text {
			return true
		}
		shown[short] = text
	}
	return false
}

// squeeze narrows the widest columns until all fit.
func squeeze(columns []textColumn) {
	excess := -pageWidth - gutter
	for i := range columns {
		columns[i].width = min(columns[i].width, pageWidth)
		excess += columns[i].width + gutter
	}
	for ; excess > 0; excess-- {
		widest := -1
		for i, c := range columns {
			if c.width > c.least && (widest < 0 || c.width > columns[widest].width) {
				widest = i
			}
		}
		columns[widest].width-- // fold left room for the least widths
	}
}

// fit wraps words, and shortens a name.
func (c *textColumn) fit(text string) []string {
	const maxLines = 4
	switch text = plain.Text(text); {
	case Width(text) <= c.width:
		return []string{text}
	case c.Whole || c.Numeric:
		return Wrap(text, c.width)
	case strings.Contains(text, " "):
		return Wrap(Shorten(text, maxLines*c.width), c.width)
	}
	return []string{Shorten(text, c.width)}
}

func (w textWriter) row(columns []textColumn, row []Cell) {
	cells, height := make([][]string, len(columns)), 1
	for i, left := 0, 0; i < len(columns); i++ {
		cell := cellAt(row, columns[i].index)
		if cell.Span {
			columns = append(columns[:i:i], textColumn{Column: Column{Whole: true}, index: columns[i].index, width: pageWidth - left})
		}
		cells[i], left = columns[i].fit(cell.Text), left+columns[i].width+gutter
		height = max(height, len(cells[i]))
	}
	for line := range height {
		blanks := 0 // held back, so that no line ends in spaces
		for i, c := range columns {
			if line >= len(cells[i]) || cells[i][line] == "" {
				blanks += c.width + gutter
				continue
			}
			text := cells[i][line]
			after := c.width - Width(text)
			if c.Numeric {
				blanks, after = blanks+after, 0
			}
			w.WriteString(strings.Repeat(" ", blanks))
			w.WriteString(w.paint(text, sgrTones[cellAt(row, c.index).Tone]))
			blanks = after + gutter
		}
		w.WriteByte('\n')
	}
}
