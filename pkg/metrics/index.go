package metrics

import (
	"bytes"
	"hash/maphash"
)

// sliceIndex finds a table's rows by key. With a million users, a Go map of strings to
// pointers costs two more objects a row for the collector to visit, and twice the memory.
type sliceIndex struct {
	// A slot has the top half of a key's hash above one more than its row's number.
	slots  []uint64
	chunks [][]row
	count  int
	keys   []byte // room for the next keys
}

type row struct {
	key   []byte
	tally Tally
}

const (
	chunkRows = 128
	keysBlock = 4096
)

var seed = maphash.MakeSeed()

func (x *sliceIndex) row(i int) *row { return &x.chunks[i/chunkRows][i%chunkRows] }

// find returns nil where the key is new and may not be added.
func (x *sliceIndex) find(key []byte, mayAdd bool) *Tally {
	if 2*x.count >= len(x.slots) {
		x.grow()
	}
	hash, mask := maphash.Bytes(seed, key)>>32, uint64(len(x.slots)-1)
	i := hash & mask
	for ; x.slots[i] != 0; i = (i + 1) & mask {
		if x.slots[i]>>32 != hash {
			continue
		}
		if r := x.row(int(uint32(x.slots[i]) - 1)); bytes.Equal(r.key, key) {
			return &r.tally
		}
	}
	if !mayAdd {
		return nil
	}
	if x.count%chunkRows == 0 {
		x.chunks = append(x.chunks, make([]row, chunkRows))
	}
	if len(key) > len(x.keys) {
		x.keys = make([]byte, max(len(key), keysBlock))
	}
	r := x.row(x.count)
	n := copy(x.keys, key)
	r.key, x.keys = x.keys[:n:n], x.keys[n:]
	x.count++
	x.slots[i] = hash<<32 | uint64(x.count)
	return &r.tally
}

func (x *sliceIndex) grow() {
	old := x.slots
	x.slots = make([]uint64, max(16, 2*len(old)))
	mask := uint64(len(x.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot >> 32 & mask
		for x.slots[i] != 0 {
			i = (i + 1) & mask
		}
		x.slots[i] = slot
	}
}
