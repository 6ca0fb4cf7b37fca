package store

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/apache/arrow/go/v15/parquet"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// maxDictionary is the number of distinct values past which zstd alone does as well.
const maxDictionary = 4096

// listed is the definition level of an element of a list.
const listed = 2

// A chunk gathers one column of one row group.
type chunk struct {
	typ column.Type
	// pages are finished, and took sealed bytes of values. The rest is of the page being filled.
	pages      []*page
	sealed     int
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
	c.pages, c.sealed, c.ends, c.indexes = c.pages[:0], 0, c.ends[:0], c.indexes[:0]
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

func (c *chunk) add(v *column.Vector, k *packer) {
	if c.typ == column.Floats {
		c.addLevels(v.Valid, v.Ints)
	} else {
		c.defs = append(grow(c.defs, len(v.Valid)), v.Valid...)
	}
	switch c.typ {
	case column.Text:
		c.addPlainTexts(index(c, c.texts, v.Texts, appendText))
	case column.Float, column.Floats:
		b := grow(c.values, 8*len(v.Floats))
		for _, f := range v.Floats {
			b = binary.LittleEndian.AppendUint64(b, math.Float64bits(f))
		}
		c.values = b
	case column.Bool: // packed in appendPage
		for _, n := range v.Ints {
			c.values = append(c.values, byte(n))
		}
	default:
		for _, n := range index(c, c.ints, v.Ints, appendInt) {
			c.values = appendInt(c.values, n)
		}
	}
	if c.isPlain && len(c.values) >= pageBytes {
		c.seal(k)
	}
}

// seal ends the page being filled. With a dictionary, that is the only one.
func (c *chunk) seal(k *packer) {
	if len(c.defs) == 0 {
		return
	}
	encoding := parquet.Encodings.Plain
	if c.hasDictionary() {
		k.pack(c.nextPage(true, encoding, len(c.ends)), func(b []byte) []byte { return append(b, c.values...) })
		encoding = parquet.Encodings.RLEDict
	}
	k.pack(c.nextPage(false, encoding, len(c.defs)), c.appendPage)
	c.sealed += len(c.values)
	c.defs, c.reps, c.values = c.defs[:0], c.reps[:0], c.values[:0]
}

// nextPage adds one, with the room of that which the last row group had in its place.
func (c *chunk) nextPage(isDictionary bool, encoding parquet.Encoding, values int) *page {
	c.pages = slices.Grow(c.pages, 1)[:len(c.pages)+1]
	p := &c.pages[len(c.pages)-1]
	if *p == nil {
		*p = &page{}
	}
	**p = page{isDictionary: isDictionary, encoding: encoding, values: values, packed: (*p).packed}
	return *p
}

// appendTo appends the pages, which are all sealed and packed, to bytes that will lie at base in the file.
func (c *chunk) appendTo(b []byte, base int64) ([]byte, chunkInfo) {
	info, start := chunkInfo{hasDictionary: c.hasDictionary()}, len(b)
	info.IndexPageOffset, info.DataPageOffset = -1, base+int64(start)
	for _, p := range c.pages {
		b = p.appendTo(b)
		if info.UncompressedSize += int64(p.size - len(p.packed)); p.isDictionary {
			info.DictPageOffset, info.DataPageOffset = info.DataPageOffset, base+int64(len(b))
		} else {
			info.NumValues, info.dataPages = info.NumValues+int64(p.values), info.dataPages+1
		}
	}
	info.CompressedSize = int64(len(b) - start)
	info.UncompressedSize += info.CompressedSize
	return b, info
}

// addPlainTexts checks them all at once, and mends them one by one only where that fails.
func (c *chunk) addPlainTexts(texts []string) {
	b, from := c.values, len(c.values)
	for _, s := range texts {
		b = appendSized(b, s)
	}
	if !isASCII(b[from:]) { // a length may pass for the end of a character, so UTF-8 will not do
		b = b[:from]
		for _, s := range texts {
			b = appendText(b, s)
		}
	}
	c.values = b
}

func isASCII(b []byte) bool {
	var all uint64
	for ; len(b) >= 8; b = b[8:] {
		all |= binary.LittleEndian.Uint64(b)
	}
	for _, c := range b {
		all |= uint64(c)
	}
	return all&0x8080808080808080 == 0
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

func appendText(b []byte, s string) []byte { return appendSized(b, plain.UTF8(s)) }

func appendSized(b []byte, s string) []byte {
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
	from := len(c.indexes)
	c.indexes = grow(c.indexes, len(values))[:from+len(values)]
	indexes := c.indexes[from:][:len(values)]
	for i := 0; i < len(values); {
		v := values[i]
		at, found := known[v]
		if !found {
			if len(c.ends) == maxDictionary {
				c.indexes = c.indexes[:from+i]
				c.dropDictionary()
				return values[i:]
			}
			at, c.values = uint16(len(c.ends)), appendPlain(c.values, v)
			known[v], c.ends = at, append(c.ends, len(c.values))
		}
		indexes[i] = at
		for i++; i < len(values) && values[i] == v; i++ { // most rows repeat the one before
			indexes[i] = at
		}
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
	c.ends, c.indexes, c.texts, c.ints = nil, nil, nil, nil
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
