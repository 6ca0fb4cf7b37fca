package store

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A mark says which attempt a record is of, and how much of it was seen.
type mark struct {
	id    uint64
	start int64
	// seen is 0 for an incomplete attempt, 1 for a call that is still up, and else 2.
	seen uint8
}

func markOf(a *dialog.Attempt) mark {
	m := mark{id: a.ID, start: a.Start.UnixMicro()}
	switch {
	case a.Outcome == dialog.Incomplete:
	case a.Ending == dialog.Open:
		m.seen = 1
	default:
		m.seen = 2
	}
	return m
}

func (m mark) hash() xxh3.Uint128 {
	var b [17]byte
	binary.LittleEndian.PutUint64(b[:], m.id)
	binary.LittleEndian.PutUint64(b[8:], uint64(m.start))
	b[16] = m.seen
	return xxh3.Hash128(b[:])
}
