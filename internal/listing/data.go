package listing

import (
	"bufio"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/document"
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
	w := bufio.NewWriterSize(out, writeBuffer)
	cells := make([]string, len(l.columns))
	for i, c := range l.columns {
		cells[i] = c.Name
	}
	w.Write(document.AppendCSVRow(nil, cells))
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
		_, err := w.Write(document.AppendCSVRow(w.AvailableBuffer(), cells))
		return err
	})
	if err != nil {
		return err
	}
	return w.Flush()
}
