package dialog

import (
	"math/bits"
	"math/rand/v2"
)

// table maps hashes to pointers, by linear probing. Every message costs a look-up and
// every INVITE several insertions, and a Go map would hash the hash again for each.
type table[T any] struct {
	slots []slot[T]
	used  int
	shift uint
	// salt keeps a sender who knows the hash from choosing Call-IDs that crowd one slot.
	salt uint64
}

type slot[T any] struct {
	key   uint64
	value *T
}

func (t *table[T]) home(key uint64) int { return int(key * t.salt >> (t.shift & 63)) }

// find returns the slot of a key, or the empty one where it would go.
func (t *table[T]) find(key uint64) int {
	i := t.home(key)
	for t.slots[i].value != nil && t.slots[i].key != key {
		i = (i + 1) & (len(t.slots) - 1)
	}
	return i
}

func (t *table[T]) get(key uint64) *T {
	if t.used == 0 {
		return nil
	}
	return t.slots[t.find(key)].value
}

// put returns the value that it replaced, or nil.
func (t *table[T]) put(key uint64, value *T) *T {
	if 2*t.used >= len(t.slots) {
		t.grow()
	}
	s := &t.slots[t.find(key)]
	old := s.value
	if old == nil {
		t.used++
	}
	*s = slot[T]{key, value}
	return old
}

func (t *table[T]) remove(key uint64) {
	if t.used == 0 {
		return
	}
	hole, mask := t.find(key), len(t.slots)-1
	if t.slots[hole].value == nil {
		return
	}
	t.used--
	// Move back each later entry that the hole would cut off from its home.
	for i := (hole + 1) & mask; t.slots[i].value != nil; i = (i + 1) & mask {
		if (i-t.home(t.slots[i].key))&mask >= (i-hole)&mask {
			t.slots[hole], hole = t.slots[i], i
		}
	}
	t.slots[hole] = slot[T]{}
}

func (t *table[T]) grow() {
	old := t.slots
	t.slots = make([]slot[T], max(64, 2*len(old)))
	t.shift = uint(bits.LeadingZeros64(uint64(len(t.slots) - 1)))
	if t.salt == 0 {
		t.salt = rand.Uint64() | 1
	}
	for _, s := range old {
		if s.value != nil {
			t.slots[t.find(s.key)] = s
		}
	}
}

// recentSet remembers at least the last maxRecent hashes.
type recentSet struct {
	young, old map[uint64]struct{}
}

const maxRecent = 1 << 17

// add reports whether the hash was there already.
func (r *recentSet) add(key uint64) bool {
	if _, known := r.young[key]; known {
		return true
	}
	_, known := r.old[key]
	if r.young == nil || len(r.young) >= maxRecent {
		r.old, r.young = r.young, map[uint64]struct{}{}
	}
	r.young[key] = struct{}{}
	return known
}

// mix makes one key of several values, in order.
func mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xc2b2ae3d27d4eb4f)
	return hi ^ lo
}
