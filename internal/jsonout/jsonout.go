// Package jsonout appends JSON member by member. Unlike encoding/json it streams, keeps the
// order of a slice's key, writes null for what is undefined, and leaves nothing in a string
// that a terminal would obey.
package jsonout

import (
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/report"
)

// Buffer ends inside an object or a list. The caller appends the closing brackets.
type Buffer []byte

// Name starts a member or, with "", an item of a list, after a comma where one is due.
func (b Buffer) Name(name string) Buffer {
	if last := b[len(b)-1]; last != '{' && last != '[' {
		b = append(b, ',')
	}
	if name == "" {
		return b
	}
	return append(plain.AppendJSON(b, name), ':')
}

// Open starts an object or a list.
func (b Buffer) Open(name string, bracket byte) Buffer { return append(b.Name(name), bracket) }

// Text appends a string, and null for "".
func (b Buffer) Text(name, s string) Buffer {
	if s == "" {
		return append(b.Name(name), "null"...)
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
func (b Buffer) Number(name string, v float64) Buffer { return report.AppendNumber(b.Name(name), v) }

// Bool appends true or false.
func (b Buffer) Bool(name string, v bool) Buffer { return strconv.AppendBool(b.Name(name), v) }

// Time appends RFC 3339, and null for the zero time.
func (b Buffer) Time(name string, t time.Time) Buffer {
	if t.IsZero() {
		return b.Text(name, "")
	}
	return b.Text(name, t.UTC().Format(time.RFC3339Nano))
}

// Seconds appends a length of time, and null for 0.
func (b Buffer) Seconds(name string, d time.Duration) Buffer {
	if d == 0 {
		return b.Text(name, "")
	}
	return b.Number(name, d.Seconds())
}

// Summary appends the members that describe a reading.
func (b Buffer) Summary(sum *reading.Summary) Buffer {
	b = append(b.Open("period", '{').Time("first", sum.First).Time("last", sum.Last), '}')
	b = b.Bool("partial", sum.Partial).Texts("warnings", sum.Warnings).Texts("notes", sum.Notes)
	return report.AppendQuality(b.Name("quality"), &sum.Quality)
}
