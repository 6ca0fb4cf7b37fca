package store

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// maxDictionary is the number of distinct values past which zstd alone does as well.
const maxDictionary = 4096

// listed is the definition level of an element of a list.
const listed = 2

// A chunk gathers one column of one row group.
type chunk struct {
	typ        column.Type
	defs, reps []uint8
	// values is in the PLAIN encoding. While there is a dictionary, it holds each value
	// once, ends says where each stops, and indexes has one for each row that is not null.
	values  []byte
	isPlain bool
	ends    []int
	indexes []uint16
	texts   map[string]uint16
	ints    map[int64]uint16
}

func newChunk(typ column.Type) chunk {
	return chunk{typ: typ, isPlain: typ != column.Text && typ != column.Int, texts: map[string]uint16{}, ints: map[int64]uint16{}}
}

// reset gives no second try to a column that had too many values for a dictionary.
func (c *chunk) reset() {
	c.defs, c.reps, c.values, c.ends, c.indexes = c.defs[:0], c.reps[:0], c.values[:0], c.ends[:0], c.indexes[:0]
	clear(c.texts)
	clear(c.ints)
}

// grow doubles, where append would copy a large slice five times over.
func grow[T any](list []T, n int) []T {
	if cap(list)-len(list) >= n {
		return list
	}
	return append(make([]T, 0, 2*(len(list)+n)), list...)
}

func (c *chunk) add(v *column.Vector) {
	if c.typ == column.Floats {
		c.addLevels(v.Valid, v.Ints)
	} else {
		c.defs = append(grow(c.defs, len(v.Valid)), v.Valid...)
	}
	switch c.typ {
	case column.Text:
		c.addPlainTexts(index(c, c.texts, v.Texts, appendText))
	case column.Float, column.Floats:
		for _, f := range v.Floats {
			c.values = appendInt(c.values, int64(math.Float64bits(f)))
		}
	case column.Bool: // packed in appendPage
		for _, n := range v.Ints {
			c.values = append(c.values, byte(n))
		}
	default:
		for _, n := range index(c, c.ints, v.Ints, appendInt) {
			c.values = appendInt(c.values, n)
		}
	}
}

// addPlainTexts checks a text once for all the legs that repeat it.
func (c *chunk) addPlainTexts(texts []string) {
	var last []byte
	for i, s := range texts {
		if i > 0 && s == texts[i-1] {
			c.values = append(grow(c.values, len(last)), last...)
			continue
		}
		from := len(c.values)
		c.values = appendText(c.values, s)
		last = c.values[from:]
	}
}

func (c *chunk) addLevels(valid []uint8, lengths []int64) {
	for _, v := range valid {
		if c.defs, c.reps = append(c.defs, v*listed), append(c.reps, 0); v != 0 {
			for range lengths[0] - 1 {
				c.defs, c.reps = append(c.defs, listed), append(c.reps, 1)
			}
			lengths = lengths[1:]
		}
	}
}

func appendText(b []byte, s string) []byte {
	s = plain.UTF8(s)
	return append(binary.LittleEndian.AppendUint32(grow(b, 4+len(s)), uint32(len(s))), s...)
}

func appendInt(b []byte, n int64) []byte {
	return binary.LittleEndian.AppendUint64(grow(b, 8), uint64(n))
}

// index adds values by way of the dictionary, and returns those that it has no room for.
func index[T comparable](c *chunk, known map[T]uint16, values []T, appendPlain func([]byte, T) []byte) []T {
	if c.isPlain {
		return values
	}
	c.indexes = grow(c.indexes, len(values))
	var at uint16
	for i, v := range values {
		if i == 0 || v != values[i-1] { // most rows repeat the one before
			var found bool
			if at, found = known[v]; !found {
				if len(c.ends) == maxDictionary {
					c.dropDictionary()
					return values[i:]
				}
				at, c.values = uint16(len(c.ends)), appendPlain(c.values, v)
				known[v], c.ends = at, append(c.ends, len(c.values))
			}
		}
		c.indexes = append(c.indexes, at)
	}
	return nil
}

func (c *chunk) dropDictionary() {
	dictionary := string(c.values)
	c.values, c.isPlain = c.values[:0], true
	for _, i := range c.indexes {
		start := 0
		if i > 0 {
			start = c.ends[i-1]
		}
		c.values = append(grow(c.values, c.ends[i]-start), dictionary[start:c.ends[i]]...)
	}
}

func (c *chunk) hasDictionary() bool { return !c.isPlain && len(c.ends) > 0 }

// appendPage appends the body of a version 1 data page.
func (c *chunk) appendPage(b []byte) []byte {
	if c.typ == column.Floats {
		b = appendLevels(appendLevels(b, c.reps, 1), c.defs, listed)
	} else {
		b = appendLevels(b, c.defs, 1)
	}
	switch {
	case c.hasDictionary():
		width := max(1, bits.Len(uint(len(c.ends)-1)))
		return appendHybrid(append(b, byte(width)), c.indexes, width)
	case c.typ == column.Bool:
		return appendPacked(b, c.values, 1)
	}
	return append(grow(b, len(c.values)), c.values...)
}

func appendLevels(b []byte, levels []uint8, highest uint) []byte {
	at := len(b)
	if b = append(b, 0, 0, 0, 0); len(levels) > 0 && bytes.Count(levels, levels[:1]) == len(levels) { // as in most columns
		b = appendRepeated(b, uint16(levels[0]), len(levels), bits.Len(highest))
	} else {
		b = appendHybrid(b, levels, bits.Len(highest))
	}
	binary.LittleEndian.PutUint32(b[at:], uint32(len(b)-at-4))
	return b
}
