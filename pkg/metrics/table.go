package metrics

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// DefaultMaxSlices is a million calls, each between two users of its own, with room to spare.
const DefaultMaxSlices = 2_500_000

// Table gathers records by slice. Set the exported fields before the first Add.
type Table struct {
	// By are the dimensions that are crossed.
	By []Dimension
	// Window, if set, also slices by start, in windows aligned to the Unix epoch.
	Window time.Duration
	// MaxSlices bounds the table; 0 means DefaultMaxSlices. See Dropped.
	MaxSlices int

	slices  sliceIndex
	dropped uint64
	entries []entry
	key     []byte
}

// Slice is one row of a table.
type Slice struct {
	// Window is the start of the window, where the table has them.
	Window time.Time
	// Values has one value for each dimension, and "" for none.
	Values []string
	*Tally
}

// Add takes one record.
func (t *Table) Add(a *dialog.Attempt) {
	t.entries = appendRecord(t.entries[:0], a)
	t.key = t.key[:0]
	if t.Window > 0 {
		// Offset binary, so that keys sort by time.
		t.key = binary.BigEndian.AppendUint64(t.key, uint64(WindowOf(a.Start, t.Window).UnixMicro())^1<<63)
	}
	t.cross(a, t.By)
}

// WindowOf returns the start of the window that holds a time.
func WindowOf(at time.Time, window time.Duration) time.Time {
	us, size := at.UnixMicro(), max(1, window.Microseconds())
	return time.UnixMicro(us - (us%size+size)%size).UTC()
}

// cross adds the record under each combination of its values. In a key, each value is
// followed by its length.
func (t *Table) cross(a *dialog.Attempt, rest []Dimension) {
	if len(rest) == 0 {
		if tally := t.tally(t.key); tally != nil {
			tally.add(t.entries)
		}
		return
	}
	base, ends := len(t.key), rest[0].ends
	if len(ends) == 2 {
		t.key = ends[0](t.key, a)
		middle := len(t.key)
		if t.key = ends[1](t.key, a); bytes.Equal(t.key[base:middle], t.key[middle:]) {
			ends = ends[:1]
		}
	}
	for _, end := range ends {
		t.key = end(t.key[:base], a)
		t.key = binary.BigEndian.AppendUint32(t.key, uint32(len(t.key)-base))
		t.cross(a, rest[1:])
	}
}

func (t *Table) tally(key []byte) *Tally {
	tally := t.slices.find(key, t.slices.count < cmp.Or(t.MaxSlices, DefaultMaxSlices))
	if tally == nil {
		t.dropped++
	}
	return tally
}

// Len is the number of slices.
func (t *Table) Len() int { return t.slices.count }

// Dropped counts the times that a record found no room for a new slice. The slices that
// are there are exact all the same.
func (t *Table) Dropped() uint64 { return t.dropped }

// Merge adds a table that has the same dimensions and window.
func (t *Table) Merge(other *Table) {
	t.dropped += other.dropped
	for i := range other.slices.count {
		r := other.slices.row(i)
		if tally := t.tally(r.key); tally != nil {
			tally.Merge(&r.tally)
		}
	}
}

// Slices yields every slice, by window and then by value.
func (t *Table) Slices() iter.Seq[Slice] {
	return func(yield func(Slice) bool) {
		rows := make([]*row, t.slices.count)
		for i := range rows {
			rows[i] = t.slices.row(i)
		}
		slices.SortFunc(rows, t.compare)
		for _, r := range rows {
			if !yield(t.slice(r)) {
				return
			}
		}
	}
}

// Busiest returns the n slices with the most records, most first.
func (t *Table) Busiest(n int) []Slice {
	type ranked struct {
		*row
		attempts uint64
	}
	order := func(a, b ranked) int {
		if a.attempts != b.attempts {
			return cmp.Compare(b.attempts, a.attempts)
		}
		return t.compare(a.row, b.row)
	}
	// Sorting a million slices for the first ten would take longer than reading them did.
	var best []ranked
	var bar *ranked
	for i := 0; i < t.slices.count && n > 0; i++ {
		r := t.slices.row(i)
		if next := (ranked{r, r.tally.Attempts()}); bar == nil || order(next, *bar) < 0 {
			best = append(best, next)
		}
		if len(best)/2 >= n {
			slices.SortFunc(best, order)
			best, bar = best[:n], &best[n-1]
		}
	}
	slices.SortFunc(best, order)
	var list []Slice
	for _, r := range best[:min(max(n, 0), len(best))] {
		list = append(list, t.slice(r.row))
	}
	return list
}

// split returns the window's part of a key, and appends the values.
func (t *Table) split(key []byte, values [][]byte) ([]byte, [][]byte) {
	for range t.By {
		end := len(key) - 4
		start := end - int(binary.BigEndian.Uint32(key[end:]))
		key, values = key[:start], append(values, key[start:end])
	}
	slices.Reverse(values)
	return key, values
}

func (t *Table) compare(a, b *row) int {
	var bufferA, bufferB [4][]byte
	windowA, valuesA := t.split(a.key, bufferA[:0])
	windowB, valuesB := t.split(b.key, bufferB[:0])
	return cmp.Or(bytes.Compare(windowA, windowB), slices.CompareFunc(valuesA, valuesB, bytes.Compare))
}

func (t *Table) slice(r *row) Slice {
	s := Slice{Tally: &r.tally}
	window, values := t.split(r.key, nil)
	if t.Window > 0 {
		s.Window = time.UnixMicro(int64(binary.BigEndian.Uint64(window) ^ 1<<63)).UTC()
	}
	for _, v := range values {
		s.Values = append(s.Values, string(v))
	}
	return s
}
