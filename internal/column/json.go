package column

import (
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// TimeLayout is RFC 3339 with a fixed width, so that times sort as text.
const TimeLayout = "2006-01-02T15:04:05.000000Z07:00"

// AppendJSON appends a record as one JSON object.
func AppendJSON(b []byte, columns []Column, a *dialog.Attempt) []byte {
	b = append(b, '{')
	for i := range columns {
		if i > 0 {
			b = append(b, ',')
		}
		c := &columns[i]
		b = c.appendJSON(append(append(append(b, '"'), c.Name...), `":`...), c.Get(a))
	}
	return append(b, '}')
}

func (c *Column) appendJSON(b []byte, v Value) []byte {
	switch {
	case !v.Valid:
		return append(b, "null"...)
	case c.Type == Text:
		return plain.AppendJSON(b, v.Text)
	case c.Type == Time:
		return append(c.AppendText(append(b, '"'), v), '"')
	}
	return c.AppendText(b, v)
}

// AppendText appends a value with no quoting or escaping, and nothing for null.
func (c *Column) AppendText(b []byte, v Value) []byte {
	if !v.Valid {
		return b
	}
	switch c.Type {
	case Int:
		return strconv.AppendInt(b, v.Int, 10)
	case Float:
		return strconv.AppendFloat(b, v.Float, 'f', -1, 64)
	case Bool:
		return strconv.AppendBool(b, v.Int != 0)
	case Time:
		return time.UnixMicro(v.Int).UTC().AppendFormat(b, TimeLayout)
	case Floats:
		b = append(b, '[')
		for i, f := range v.Floats {
			if i > 0 {
				b = append(b, ',')
			}
			b = strconv.AppendFloat(b, f, 'f', -1, 64)
		}
		return append(b, ']')
	}
	return append(b, v.Text...)
}
