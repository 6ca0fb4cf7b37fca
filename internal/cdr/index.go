package cdr

import (
	"math/bits"
	"slices"
)

// index finds the call of a key, which is already a hash. It probes linearly, so a look-up
// in a full window misses the cache once. A map takes a fifth of a reading's time.
type index struct {
	slots []slot
	used  int
}

type slot struct {
	key  uint64
	call *call
}

// find returns the slot of a key, or the empty one where it would go.
func (x *index) find(key uint64) int {
	mask := len(x.slots) - 1
	i := int(key) & mask
	for x.slots[i].call != nil && x.slots[i].key != key {
		i = (i + 1) & mask
	}
	return i
}

func (x *index) get(key uint64) *call {
	if x.used == 0 {
		return nil
	}
	return x.slots[x.find(key)].call
}

func (x *index) put(key uint64, c *call) {
	if 2*x.used >= len(x.slots) {
		old := x.slots
		x.slots = make([]slot, max(16, 2*len(old)))
		for _, s := range old {
			if s.call != nil {
				x.slots[x.find(s.key)] = s
			}
		}
	}
	s := &x.slots[x.find(key)]
	if s.call == nil {
		x.used++
	}
	*s = slot{key, c}
}

// remove moves later keys back into the gap, so that no search stops short of them.
func (x *index) remove(key uint64) {
	gap, mask := x.find(key), len(x.slots)-1
	if x.slots[gap].call == nil {
		return
	}
	for i := (gap + 1) & mask; x.slots[i].call != nil; i = (i + 1) & mask {
		if (i-int(x.slots[i].key))&mask >= (i-gap)&mask {
			x.slots[gap], gap = x.slots[i], i
		}
	}
	x.slots[gap], x.used = slot{}, x.used-1
}

// judgedSet remembers the calls that have left the window, so that a row that comes later
// still is never counted as a second call. It keeps 52 bits of each key in 64 MiB, which
// is the last ten million calls or so, and is not made until it is needed.
type judgedSet struct {
	buckets [][16]uint32
	// bits of a key pick its bucket. They follow the window: 20 for windowBytes.
	bits int
}

func newJudgedSet(window int) judgedSet { return judgedSet{bits: max(8, bits.Len(uint(window))-6)} }

// mark is the part of a key that is stored. It differs from one period of two days to the next.
func mark(key uint64, at int64) uint32 { return max(1, uint32(key)+uint32(at/(2*reuse))) }

func (s *judgedSet) add(key uint64, at int64) {
	if s.buckets == nil {
		s.buckets = make([][16]uint32, 1<<s.bits)
	}
	if bucket, m := &s.buckets[key>>(64-s.bits)], mark(key, at); bucket[0] != m {
		copy(bucket[1:], bucket[:])
		bucket[0] = m
	}
}

func (s *judgedSet) has(key uint64, at int64) bool {
	if s.buckets == nil {
		return false
	}
	bucket := s.buckets[key>>(64-s.bits)][:]
	return slices.Contains(bucket, mark(key, at-reuse)) || slices.Contains(bucket, mark(key, at+reuse))
}
