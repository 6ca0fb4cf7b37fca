package store

import (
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
	// Most rows repeat the one before, which spares the look-up.
	lastText  string
	lastInt   int64
	lastIndex uint16
}

func newChunk(typ column.Type) chunk {
	c := chunk{typ: typ, texts: map[string]uint16{}, ints: map[int64]uint16{}}
	c.reset()
	return c
}

func (c *chunk) reset() {
	c.defs, c.reps, c.values, c.ends, c.indexes = c.defs[:0], c.reps[:0], c.values[:0], c.ends[:0], c.indexes[:0]
	c.isPlain = c.typ != column.Text && c.typ != column.Int
	clear(c.texts)
	clear(c.ints)
}

func (c *chunk) add(v *column.Value) {
	if c.typ == column.Floats {
		c.addList(v.Floats)
		return
	}
	if !v.Valid {
		c.defs = append(c.defs, 0)
		return
	}
	c.defs = append(c.defs, 1)
	switch {
	case c.isPlain:
		c.appendPlain(v)
	case len(c.indexes) > 0 && v.Int == c.lastInt && v.Text == c.lastText:
		c.indexes = append(c.indexes, c.lastIndex)
	default:
		c.lookUp(v)
	}
}

func (c *chunk) addList(list []float64) {
	if len(list) == 0 {
		c.defs, c.reps = append(c.defs, 0), append(c.reps, 0)
	}
	for i, f := range list {
		c.defs, c.reps = append(c.defs, listed), append(c.reps, uint8(min(i, 1)))
		c.values = binary.LittleEndian.AppendUint64(c.values, math.Float64bits(f))
	}
}

func (c *chunk) appendPlain(v *column.Value) {
	switch c.typ {
	case column.Text:
		s := plain.UTF8(v.Text)
		c.values = append(binary.LittleEndian.AppendUint32(c.values, uint32(len(s))), s...)
	case column.Float:
		c.values = binary.LittleEndian.AppendUint64(c.values, math.Float64bits(v.Float))
	case column.Bool: // packed in appendPage
		c.values = append(c.values, byte(v.Int))
	default:
		c.values = binary.LittleEndian.AppendUint64(c.values, uint64(v.Int))
	}
}

func (c *chunk) lookUp(v *column.Value) {
	var index uint16
	var known bool
	if c.typ == column.Text {
		index, known = c.texts[v.Text]
	} else {
		index, known = c.ints[v.Int]
	}
	if !known {
		if len(c.ends) == maxDictionary {
			c.dropDictionary()
			c.appendPlain(v)
			return
		}
		if index = uint16(len(c.ends)); c.typ == column.Text {
			c.texts[v.Text] = index
		} else {
			c.ints[v.Int] = index
		}
		c.appendPlain(v)
		c.ends = append(c.ends, len(c.values))
	}
	c.indexes = append(c.indexes, index)
	c.lastText, c.lastInt, c.lastIndex = v.Text, v.Int, index
}

func (c *chunk) dropDictionary() {
	dictionary := string(c.values)
	c.values, c.isPlain = c.values[:0], true
	for _, i := range c.indexes {
		start := 0
		if i > 0 {
			start = c.ends[i-1]
		}
		c.values = append(c.values, dictionary[start:c.ends[i]]...)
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
	return append(b, c.values...)
}

func appendLevels(b []byte, levels []uint8, highest uint) []byte {
	at := len(b)
	b = appendHybrid(append(b, 0, 0, 0, 0), levels, bits.Len(highest))
	binary.LittleEndian.PutUint32(b[at:], uint32(len(b)-at-4))
	return b
}

// appendHybrid appends Parquet's RLE encoding, a sequence of runs of two kinds:
//
//	repeated  | varint: count<<1        | the value, in whole bytes  |
//	packed    | varint: count/8<<1 | 1  | the values, low bits first |
//
// Only the last packed run may be padded.
func appendHybrid[T uint8 | uint16](b []byte, values []T, width int) []byte {
	const minRepeats = 32 // shorter runs slow the decoders, and zstd finds them anyway
	for len(values) > 0 {
		packed, repeats := 0, 0
		for packed < len(values) {
			rest := values[packed:]
			for repeats = 1; repeats < len(rest) && rest[repeats] == rest[0]; {
				repeats++
			}
			if repeats >= minRepeats {
				break
			}
			packed, repeats = min(packed+(repeats+7)&^7, len(values)), 0
		}
		if packed > 0 {
			b = appendPacked(binary.AppendUvarint(b, uint64((packed+7)/8)<<1|1), values[:packed], width)
		}
		if repeats > 0 {
			v := uint16(values[packed])
			if b = append(binary.AppendUvarint(b, uint64(repeats)<<1), byte(v)); width > 8 {
				b = append(b, byte(v>>8))
			}
		}
		values = values[packed+repeats:]
	}
	return b
}

// appendPacked pads the values to a multiple of eight.
func appendPacked[T uint8 | uint16](b []byte, values []T, width int) []byte {
	end := len(b) + (len(values)+7)/8*width
	var word uint64
	var used int
	for _, v := range values {
		word |= uint64(v) << (used & 63)
		if used += width; used >= 32 {
			b, word, used = binary.LittleEndian.AppendUint32(b, uint32(word)), word>>32, used-32
		}
	}
	for ; len(b) < end; word >>= 8 {
		b = append(b, byte(word))
	}
	return b
}
