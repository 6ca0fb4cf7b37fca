package dissect

import (
	"sort"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A buffer is bytes of a stream with the packets that brought them.
type buffer struct {
	data  []byte
	parts []part
}

func (b *buffer) cost() int { return cap(b.data) + cap(b.parts)*partSize }

// trail returns the parts that brought the bytes between two offsets.
func (b *buffer) trail(from, to int) []part {
	parts := b.parts
	if len(parts) == 1 {
		return parts
	}
	parts = parts[sort.Search(len(parts), func(i int) bool { return int(parts[i].end) > from }):]
	return parts[:sort.Search(len(parts), func(i int) bool { return int(parts[i].start) >= to })]
}

// origin is the packet that brought the byte at an offset.
func (b *buffer) origin(at int) quality.Origin { return b.trail(at, at+1)[0].origin }

// append adds the bytes of another buffer between two offsets. That may be the same storage.
func (b *buffer) append(o buffer, from, to int) {
	if from >= to {
		return
	}
	shift := len(b.data) - from
	for _, p := range o.trail(from, to) {
		p.start, p.end = int32(max(int(p.start), from)+shift), int32(min(int(p.end), to)+shift)
		b.parts = append(b.parts, p)
	}
	b.data = append(b.data, o.data[from:to]...)
}

// take returns an empty buffer, a used one if there is any.
func (t *streamTable) take() (b buffer) {
	if n := len(t.spare); n > 0 {
		b, t.spare = t.spare[n-1], t.spare[:n-1]
	}
	return b
}

// release empties a buffer. An idle stream holds no storage.
func (t *streamTable) release(b *buffer) {
	const maxSpare, maxCost = 64, 8 << 10
	if b.data != nil && len(t.spare) < maxSpare && b.cost() <= maxCost {
		t.spare = append(t.spare, buffer{b.data[:0], b.parts[:0]})
	}
	*b = buffer{}
}
