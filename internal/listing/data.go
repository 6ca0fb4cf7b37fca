package listing

import (
	"bufio"
	"encoding/csv"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

const writeBuffer = 64 << 10

// WriteJSON prints one object a line.
func (l *Listing) WriteJSON(out io.Writer) error {
	w := bufio.NewWriterSize(out, writeBuffer)
	var b []byte
	err := l.each(func(values []column.Value) error {
		b = append(b[:0], '{')
		for i, v := range values {
			c := &l.columns[i]
			switch b = append(append(append(b, '"'), c.Name...), `":`...); {
			case !v.Valid:
				b = append(b, "null"...)
			case c.Type == column.Text:
				b = plain.AppendJSON(b, v.Text)
			case c.Type == column.Time:
				b = append(c.AppendText(append(b, '"'), v), '"')
			default:
				b = c.AppendText(b, v)
			}
			b = append(b, ',')
		}
		b = append(b[:len(b)-1], "}\n"...)
		_, err := w.Write(b)
		return err
	})
	if err != nil {
		return err
	}
	return w.Flush()
}

// WriteCSV prints a header and the rows, with an empty cell for null.
func (l *Listing) WriteCSV(out io.Writer) error {
	w := csv.NewWriter(bufio.NewWriterSize(out, writeBuffer))
	cells := make([]string, len(l.columns))
	for i, c := range l.columns {
		cells[i] = c.Name
	}
	if err := w.Write(cells); err != nil {
		return err
	}
	var b []byte
	err := l.each(func(values []column.Value) error {
		for i, v := range values {
			if c := &l.columns[i]; c.Type == column.Text {
				cells[i] = plain.Cell(v.Text)
			} else {
				b = c.AppendText(b[:0], v)
				cells[i] = string(b)
			}
		}
		if len(cells) == 1 && cells[0] == "" {
			cells[0] = " " // readers pass over an empty line
		}
		return w.Write(cells)
	})
	if err != nil {
		return err
	}
	w.Flush()
	return w.Error()
}
