package store

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A mark says which attempt a record is of, and how far it was seen.
type mark struct {
	id       uint64
	start    int64
	row      uint32
	progress progress
}

// progress only ever rises as more of a capture is read: a challenge or a redirect may
// still lead to an answer.
type progress uint8

const (
	incomplete progress = iota
	unanswered
	stillUp
	over
)

var markColumns = []string{"attempt_id", "start", "outcome", "ending"}

func markOf(a *dialog.Attempt) mark {
	m := mark{id: a.ID, start: a.Start.UnixMicro(), progress: over}
	switch {
	case a.Outcome == dialog.Incomplete:
		m.progress = incomplete
	case a.Outcome != dialog.Success:
		m.progress = unanswered
	case a.Ending == dialog.Open:
		m.progress = stillUp
	}
	return m
}

func (m mark) hash() xxh3.Uint128 {
	var b [17]byte
	binary.LittleEndian.PutUint64(b[:], m.id)
	binary.LittleEndian.PutUint64(b[8:], uint64(m.start))
	b[16] = byte(m.progress)
	return xxh3.Hash128(b[:])
}

func byAttempt(a, b mark) int {
	if a.id != b.id {
		return cmp.Compare(a.id, b.id)
	}
	return cmp.Compare(a.start, b.start)
}

// maxMarks are held at once: 48 MiB. A larger day is compared a part at a time.
const maxMarks = 2 << 20

// eachMark yields the marks of the row groups that overlap a span.
func (f *stored) eachMark(within span, each func(mark)) error {
	r, err := f.open()
	if err != nil {
		return err
	}
	defer r.close()
	var columns []*column.Column
	for _, name := range markColumns {
		columns = append(columns, column.ByName(name))
	}
	row := 0
	for i, g := range f.Groups {
		if g.overlaps(within) {
			if err := r.seek(i, columns); err != nil {
				return err
			}
			for n := range g.Rows {
				a, err := r.peek()
				if err != nil {
					return err
				}
				m := markOf(a)
				m.row = uint32(row + n)
				each(m)
				r.skip()
			}
		}
		row += g.Rows
	}
	return nil
}

// match yields each two records of one attempt, one in a file and one in a rival's. A rival
// that cannot be read gets its error and yields no more.
func match(f *stored, rivals []*rivalFile, limit int, each func(mine mark, r *rivalFile, theirs mark)) error {
	var marks []mark
	within := span{always.last, always.first}
	compare := func() {
		slices.SortFunc(marks, byAttempt)
		for _, r := range rivals {
			if r.err != nil || !r.overlaps(within) {
				continue
			}
			r.err = r.eachMark(within, func(theirs mark) {
				i, _ := slices.BinarySearchFunc(marks, theirs, byAttempt)
				for ; i < len(marks) && byAttempt(marks[i], theirs) == 0; i++ {
					each(marks[i], r, theirs)
				}
			})
		}
		marks, within = marks[:0], span{always.last, always.first}
	}
	if len(rivals) == 0 {
		return nil
	}
	err := f.eachMark(always, func(m mark) {
		marks, within = append(marks, m), span{min(within.first, m.start), max(within.last, m.start)}
		if len(marks) == limit {
			compare()
		}
	})
	if err == nil && len(marks) > 0 {
		compare()
	}
	return err
}

// rowSet is a set of a file's rows.
type rowSet struct {
	words []uint64
	count int
}

func (s *rowSet) has(row uint32) bool {
	return int(row/64) < len(s.words) && s.words[row/64]&(1<<(row%64)) != 0
}

func (s *rowSet) add(row uint32) {
	if s.has(row) {
		return
	}
	s.words = append(s.words, make([]uint64, max(0, int(row/64)+1-len(s.words)))...)
	s.words[row/64] |= 1 << (row % 64)
	s.count++
}
