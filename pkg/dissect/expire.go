package dissect

import (
	"slices"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// account brings the count of a stream's bytes up to date.
func (a *Assembler) account(s *stream) {
	const runSize = 192
	t := &a.streams
	size := max(0, len(s.runs)-1) * runSize
	for i := range s.runs {
		size += s.runs[i].head.cost() + s.runs[i].tail.cost()
	}
	if t.bytes, s.bytes = t.bytes+size-s.bytes, size; size > 0 && !s.isWaiting {
		t.waiting, s.isWaiting = append(t.waiting, s), true
	}
}

// reset reads what it still can of a stream, counts the rest, and forgets its position.
func (a *Assembler) reset(s *stream) {
	for len(s.runs) > 1 {
		a.closeHole(s)
	}
	if len(s.runs) == 1 {
		a.seal(s, &s.runs[0])
		a.dropHead(s)
	}
	if s.framing == unproven {
		why := s.other
		if why == nil {
			why = notSIP
		}
		a.Quality.Add(why, s.doubtful.Count, s.doubtful.First)
	}
	s.runs, s.probed, s.doubtful, s.lastDigest = nil, 0, quality.Tally{}, 0
	a.account(s)
}

func (a *Assembler) sweepStreams() {
	t := &a.streams
	for i := 0; i < len(t.waiting); i++ { // HEP in one stream may add another
		s := t.waiting[i]
		for j := range s.runs {
			if elapsed(s.runs[j].grown, a.now, stallTimeout) {
				a.salvage(s, &s.runs[j])
			}
		}
		for len(s.runs) > 1 && elapsed(s.runs[1].opened, a.now, holeTimeout) {
			a.closeHole(s)
		}
		if len(s.runs) > 0 && elapsed(s.began, a.now, holeTimeout) {
			a.dropHead(s)
		}
		if a.account(s); s.framing == unproven && elapsed(s.last, a.now, holeTimeout) {
			a.reset(s)
		}
	}
	for t.due(a.now, streamIdle) {
		if key, s := t.pop(); elapsed(s.last, a.now, streamIdle) {
			a.reset(s)
		} else {
			t.put(key, s, a.now)
		}
	}
	t.pruneWaiting()
}

func (t *streamTable) pruneWaiting() {
	t.waiting = slices.DeleteFunc(t.waiting, func(s *stream) bool {
		s.isWaiting = s.bytes > 0
		return !s.isWaiting
	})
}

// evictStreams frees an eighth of the table, so that it runs seldom. Of the bytes, those of
// streams that have had no message go first.
func (a *Assembler) evictStreams() {
	t := &a.streams
	evict := func(s *stream) {
		if s.bytes > 0 && (s.framing != unproven || s.onSIPPort()) {
			a.Quality.Note(overLimit, s.firstHeld())
		}
		a.reset(s)
	}
	if len(t.queue) > maxStreams {
		for len(t.queue) > maxStreams/8*7 {
			_, s := t.pop()
			evict(s)
		}
	}
	for _, evenSIP := range [...]bool{false, true} {
		for i := 0; i < len(t.waiting) && t.bytes > maxStreamBytes/8*7; i++ {
			if s := t.waiting[i]; s.bytes > 0 && (evenSIP || s.framing == unproven) {
				evict(s)
			}
		}
	}
	t.pruneWaiting()
}

// firstHeld is a packet that the stream still holds on to.
func (s *stream) firstHeld() quality.Origin {
	for i := range s.runs {
		if parts := s.runs[i].tail.parts; len(parts) > 0 {
			return parts[0].origin
		}
	}
	return s.runs[len(s.runs)-1].origin
}
