package store

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"math"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"

	"github.com/sipmetrics/sipmetrics/internal/column"
)

// A decoder undoes a chunk. Its pages have passed their checksum, so it checks no bounds
// itself: in a forged file it panics, which fileReader.guard reports.
type decoder struct {
	column *column.Column
	// later are the data pages after this one, which has rows left.
	later      []dataPage
	rows       int
	defs, reps hybrid[uint8]
	// values is what is left of the page, where that is not indexes into a dictionary.
	values        []byte
	hasDictionary bool
	indexes       hybrid[uint16]
	dictionary    column.Vector
	// bools counts the bits that were taken from values.
	bools int
	// A list ends only where the next starts, so the levels of lists are unpacked at once.
	listDefs, listReps []uint8
}

type dataPage struct {
	body   []byte
	values int
}

// maxListed in one row group is every row with as many dialogs as the engine keeps.
const maxListed = 2 * groupRows * 1024

var errEncoding = errors.New("it is not encoded as sipmetrics does it")

// load takes a chunk's pages, and reports whether it has anything but nulls.
func (d *decoder) load(pages file.PageReader) (bool, error) {
	for pages.Next() {
		page := pages.Page()
		if _, ok := page.(*file.DictionaryPage); ok {
			d.hasDictionary, d.values = true, page.Data()
			d.plain(&d.dictionary, min(int(page.NumValues()), maxDictionary))
			continue
		}
		if _, ok := page.(*file.DataPageV1); !ok || page.NumValues() > maxListed ||
			d.hasDictionary != (parquet.Encoding(page.Encoding()) == parquet.Encodings.RLEDict) {
			return false, errEncoding
		}
		d.later = append(d.later, dataPage{page.Data(), int(page.NumValues())})
	}
	if pages.Err() != nil || len(d.later) == 0 {
		return false, cmp.Or(pages.Err(), errEncoding)
	}
	d.ready()
	return len(d.values) > 0 || len(d.later) > 0, nil
}

// ready returns how many rows next can give at once. That is none only after the last page.
func (d *decoder) ready() int {
	for d.rows <= 0 && len(d.later) > 0 {
		page := d.later[0]
		d.later, d.values, d.rows, d.bools = d.later[1:], page.body, page.values, 0
		if d.column.Type == column.Floats {
			d.reps, d.defs = d.levels(1), d.levels(2)
			d.listReps, d.listDefs = d.reps.next(nil, page.values), d.defs.next(nil, page.values)
			d.rows = bytes.Count(d.listReps, []byte{0})
		} else if d.defs = d.levels(1); d.hasDictionary {
			d.indexes = hybrid[uint16]{width: int(d.values[0]), data: d.values[1:]}
		}
	}
	return max(d.rows, 0)
}

func (d *decoder) take(n int) (b []byte) {
	b, d.values = d.values[:n:len(d.values)], d.values[n:]
	return b
}

func (d *decoder) levels(width int) hybrid[uint8] {
	return hybrid[uint8]{width: width, data: d.take(int(binary.LittleEndian.Uint32(d.take(4))))}
}

// next fills a vector with the next rows. It needs room for as many indexes.
func (d *decoder) next(v *column.Vector, rows int, room []uint16) {
	if d.rows -= rows; d.column.Type == column.Floats {
		d.plain(v, d.lengths(v, rows))
		return
	}
	v.Valid = d.defs.next(v.Valid, rows)
	n := bytes.Count(v.Valid, []byte{1})
	switch {
	case !d.hasDictionary:
		d.plain(v, n)
	case d.column.Type == column.Text:
		v.Texts = lookUp(v.Texts, d.dictionary.Texts, d.indexes.next(room, n))
	default:
		v.Ints = lookUp(v.Ints, d.dictionary.Ints, d.indexes.next(room, n))
	}
}

func resized[T any](list []T, n int) []T { return grow(list[:0], n)[:n] }

func lookUp[T any](values, dictionary []T, indexes []uint16) []T {
	values = resized(values, len(indexes))
	for i, at := range indexes {
		values[i] = dictionary[at]
	}
	return values
}

// lengths sets those of the next lists, and returns their sum.
func (d *decoder) lengths(v *column.Vector, rows int) (total int) {
	v.Valid, v.Ints = resized(v.Valid, rows), v.Ints[:0]
	for i := range rows {
		n := 1
		for n < len(d.listReps) && d.listReps[n] != 0 {
			n++
		}
		if v.Valid[i] = 0; d.listDefs[0] == listed {
			v.Valid[i], v.Ints, total = 1, append(v.Ints, int64(n)), total+n
		}
		d.listDefs, d.listReps = d.listDefs[n:], d.listReps[n:]
	}
	return total
}

// plain takes n values in the PLAIN encoding.
func (d *decoder) plain(v *column.Vector, n int) {
	switch d.column.Type {
	case column.Text:
		size := 0
		for range n {
			size += 4 + int(binary.LittleEndian.Uint32(d.values[size:]))
		}
		raw := d.take(size)
		all, at := string(raw), 0 // one allocation holds them all
		v.Texts = resized(v.Texts, n)
		for i := range n {
			end := at + 4 + int(binary.LittleEndian.Uint32(raw[at:]))
			v.Texts[i], at = all[at+4:end], end
		}
	case column.Bool:
		v.Ints = resized(v.Ints, n)
		for i := range n {
			v.Ints[i] = int64(d.values[d.bools/8] >> (d.bools % 8) & 1)
			d.bools++
		}
	case column.Float, column.Floats:
		raw := d.take(8 * n)
		v.Floats = resized(v.Floats, n)
		for i := range n {
			v.Floats[i] = math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i:]))
		}
	default:
		raw := d.take(8 * n)
		v.Ints = resized(v.Ints, n)
		for i := range n {
			v.Ints[i] = int64(binary.LittleEndian.Uint64(raw[8*i:]))
		}
	}
}
