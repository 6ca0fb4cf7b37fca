// Package jsonout appends JSON member by member. Unlike encoding/json it streams, keeps the
// order of a slice's key, writes null for what is undefined, and leaves nothing in a string
// that a terminal would obey.
package jsonout

import (
	"math"
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// Buffer ends inside an object or a list. The caller appends the closing brackets.
type Buffer []byte

// Name starts a member or, with "", an item of a list, after a comma where one is due. A name
// is not escaped, so it must not come from an input.
func (b Buffer) Name(name string) Buffer {
	if len(b) > 0 && b[len(b)-1] != '{' && b[len(b)-1] != '[' {
		b = append(b, ',')
	}
	if name == "" {
		return b
	}
	return append(append(append(b, '"'), name...), '"', ':')
}

// Open starts an object or a list.
func (b Buffer) Open(name string, bracket byte) Buffer { return append(b.Name(name), bracket) }

func (b Buffer) null(name string) Buffer { return append(b.Name(name), "null"...) }

// Text appends a string, and null for "".
func (b Buffer) Text(name, s string) Buffer {
	if s == "" {
		return b.null(name)
	}
	return plain.AppendJSON(b.Name(name), s)
}

// Texts appends a list of strings.
func (b Buffer) Texts(name string, list []string) Buffer {
	b = b.Open(name, '[')
	for _, s := range list {
		b = b.Text("", s)
	}
	return append(b, ']')
}

// Count appends a whole number.
func (b Buffer) Count(name string, n uint64) Buffer { return strconv.AppendUint(b.Name(name), n, 10) }

// Number appends a number, and null for NaN and the infinities.
func (b Buffer) Number(name string, v float64) Buffer {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return b.null(name)
	}
	return strconv.AppendFloat(b.Name(name), v, 'f', -1, 64)
}

// Bool appends true or false.
func (b Buffer) Bool(name string, v bool) Buffer { return strconv.AppendBool(b.Name(name), v) }

// Time appends RFC 3339, and null for the zero time.
func (b Buffer) Time(name string, t time.Time) Buffer {
	if t.IsZero() {
		return b.null(name)
	}
	return append(t.UTC().AppendFormat(append(b.Name(name), '"'), time.RFC3339Nano), '"')
}

// Seconds appends a length of time, and null for 0.
func (b Buffer) Seconds(name string, d time.Duration) Buffer {
	if d == 0 {
		return b.null(name)
	}
	return b.Number(name, d.Seconds())
}
