package cdr

import (
	"cmp"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// windowBytes bounds the rows that wait for others of their call: about 200,000 rows.
	// Calls that are known to be unfinished may take twice as much again.
	windowBytes = 52 << 20
	// maxRows for one call is a queue that rings 20 agents 50 times.
	maxRows = 1024
	// reuse is the gap after which an id stands for another call. Counters start again
	// when a switch does.
	reuse = day
)

// A call is the rows that share a key.
type call struct {
	stream *stream
	// first is nil in a call that was merged into another.
	first *row
	next  *call
	rows  int32
	bytes int32
	// spared is true where the call has outlived the window.
	spared bool
}

// grouper gathers rows by call. Its window is counted in rows and not in time, so the
// order of a file matters only in how far apart it puts the rows of one call.
type grouper struct {
	byKey          index
	oldest, newest *call
	window         int
	held, spared   int
	// now is the start of the latest row, and patience how long a call may stay unfinished.
	now, patience int64
	judged        judgedSet
	quality       *quality.Counts
	rows          []*row
	// Rows and calls are used again, which spares the collector most of its work.
	freeRows  *row
	freeCalls *call
}

func newGrouper(window int, patience time.Duration, q *quality.Counts) grouper {
	return grouper{window: window, judged: newJudgedSet(window), patience: patience.Microseconds(), quality: q}
}

func (g *grouper) newRow() *row {
	r := g.freeRows
	if r == nil {
		return new(row)
	}
	g.freeRows = r.next
	return r
}

func (g *grouper) add(s *stream, r *row) {
	g.now = r.start
	c := g.byKey.get(s.salted(r.key))
	if r.link != 0 {
		c = g.merge(c, g.byKey.get(s.salted(r.link)))
	}
	switch {
	case c == nil && (g.judged.has(s.salted(r.key), r.start) || r.link != 0 && g.judged.has(s.salted(r.link), r.start)):
		g.quality.Note(lateRows, r.origin)
		return
	case c != nil && c.has(r):
		g.quality.Note(duplicateRows, r.origin)
		return
	case c != nil && c.rows >= maxRows && r.kind != dialog.Invite:
		g.judge(c, false) // a day of refreshes under one Call-ID
		c = nil
	case c != nil && c.rows >= maxRows && (r.outcome != dialog.Success || c.rows >= 2*maxRows):
		g.quality.Note(surplusRows, r.origin)
		return
	}
	if c == nil {
		if c = g.freeCalls; c == nil {
			c = new(call)
		}
		g.freeCalls, *c = c.next, call{stream: s}
		g.push(c)
	}
	g.attach(c, r)
	for g.held-g.spared > g.window {
		g.retire()
	}
}

func (c *call) has(r *row) bool {
	for known := c.first; known != nil; known = known.next {
		if known.self == r.self && known.facts == r.facts && known.packed == r.packed {
			return true
		}
	}
	return false
}

func (g *grouper) attach(c *call, r *row) {
	r.next, c.first = c.first, r
	if g.byKey.put(c.stream.salted(r.key), c); r.link != 0 {
		g.byKey.put(c.stream.salted(r.link), c)
	}
	g.account(c, 1, r.size())
}

func (g *grouper) account(c *call, rows int32, bytes int) {
	c.rows, c.bytes, g.held = c.rows+rows, c.bytes+int32(bytes), g.held+bytes
	if c.spared {
		g.spared += bytes
	}
}

// merge makes one call of two that a row has shown to be the same.
func (g *grouper) merge(a, b *call) *call {
	if a == nil || b == nil || a == b || a.rows+b.rows > maxRows {
		return cmp.Or(a, b)
	}
	for b.first != nil {
		r := b.first
		b.first = r.next
		g.account(b, -1, -r.size())
		g.attach(a, r)
	}
	return a
}

func (g *grouper) push(c *call) {
	if c.next = nil; g.oldest == nil {
		g.oldest = c
	} else {
		g.newest.next = c
	}
	g.newest = c
}

// retire judges the oldest call or, if it is unfinished and there is room, lets it wait again.
func (g *grouper) retire() {
	c := g.oldest
	if g.oldest = c.next; c.spared {
		c.spared, g.spared = false, g.spared-int(c.bytes)
	}
	waits := c.stream.waits
	if c.first != nil && waits != nil && g.spared < 2*g.window && abs(g.now-c.first.start) < g.patience && waits(c.first) {
		c.spared, g.spared = true, g.spared+int(c.bytes)
		g.push(c)
		return
	}
	g.judge(c, true)
	c.next, g.freeCalls = g.freeCalls, c
}

func (g *grouper) flush() {
	for ; g.oldest != nil; g.oldest = g.oldest.next {
		g.judge(g.oldest, false)
	}
}

// judge empties a call and has its format report it.
func (g *grouper) judge(c *call, remember bool) {
	g.rows = g.rows[:0]
	for r := c.first; r != nil; r = r.next {
		g.rows = append(g.rows, r)
		for _, key := range [...]uint64{r.key, r.link} {
			if key == 0 {
				continue
			}
			if g.byKey.remove(c.stream.salted(key)); remember && r.kind == dialog.Invite {
				g.judged.add(c.stream.salted(key), r.start)
			}
		}
	}
	c.first = nil
	g.account(c, -c.rows, -int(c.bytes))

	// The order is by content alone, so that a file gives the same records however it is sorted.
	slices.SortFunc(g.rows, func(a, b *row) int {
		return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.role, b.role), cmp.Compare(a.end, b.end),
			cmp.Compare(a.self, b.self), cmp.Compare(a.key, b.key), cmp.Compare(a.status, b.status))
	})
	for rows := g.rows; len(rows) > 0; {
		n, last := 1, rows[0].last()
		for ; n < len(rows) && (rows[n].start-last <= reuse || rows[n].role == hangUp); n++ {
			last = max(last, rows[n].last())
		}
		c.stream.judge(c.stream, rows[:n])
		rows = rows[n:]
	}
	for _, r := range g.rows {
		r.packed, r.next, g.freeRows = "", g.freeRows, r
	}
}
