package dissect

import (
	"slices"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A run is a stretch of a stream with no hole in it.
//
//	start                                                         end
//	| head: the rest of something | messages, passed on | tail: unread |
type run struct {
	start, end int64
	opened     int64
	origin     quality.Origin // of its first packet
	head       buffer
	reader
}

// reader is how far the reading of a run has come.
type reader struct {
	tail buffer
	// at is the offset in tail where reading goes on.
	at int
	// framing is that of the message that starts there, or unproven if one is being sought.
	framing framing
	// anchored says that the run has had a message. Until then all its bytes stay in tail,
	// since the run before may yet grow up to them and make sense of them.
	anchored bool
	// need is the size of the message at at, where that is known, and searched is how much
	// of it has no blank line. They keep a long message from being read again and again.
	need, searched int
	// exchange identifies the message whose end is awaited.
	exchange uint64
	// hopeless says that salvage has failed on these very bytes.
	hopeless bool
	grown    int64
}

// lacks is how many bytes the unfinished message is known to lack.
func (r *reader) lacks() int { return max(0, r.at+r.need-len(r.tail.data)) }

// skip moves on to another message.
func (r *reader) skip(n int) { r.at, r.need, r.searched, r.exchange = r.at+n, 0, 0, 0 }

// place puts a segment at its position in the stream, and reads the bytes that are new.
func (a *Assembler) place(s *stream, p *Packet, start int64, trail []part) {
	if len(s.runs) == 0 {
		s.began = a.now
	}
	end, isNew := start+int64(p.size), false
	for at := start; at < end; {
		i := len(s.runs) // the runs before i start at or before at
		for i > 0 && s.runs[i-1].start > at {
			i--
		}
		if i > 0 && s.runs[i-1].end > at {
			at = s.runs[i-1].end
			continue
		}
		to := end
		if i < len(s.runs) {
			to = min(to, s.runs[i].start)
		}
		if i > 0 && s.runs[i-1].end == at {
			i--
		} else {
			s.openRun(i, at, a.now, p.Origin)
		}
		a.extend(s, &s.runs[i], p, int(at-start), int(to-start), trail)
		a.joinNext(s, i)
		at, isNew = to, true
	}
	if !isNew && s.framing != unproven {
		a.Quality.Note(resent, p.Origin)
	}
	for a.account(s); len(s.runs) > maxRuns || len(s.runs) > 1 && s.bytes > 4*maxMessage; a.account(s) {
		a.closeHole(s)
	}
}

func (s *stream) openRun(i int, at, now int64, origin quality.Origin) {
	r := run{start: at, end: at, opened: now, origin: origin}
	if i > 0 { // a message that the body of the one before the hole quotes is none
		before := &s.runs[i-1]
		r.at = int(max(0, before.end+int64(before.lacks())-at))
	}
	s.runs = slices.Insert(s.runs, i, r)
}

// extend adds the bytes of a segment between two offsets to the end of a run.
func (a *Assembler) extend(s *stream, r *run, p *Packet, from, to int, trail []part) {
	r.end += int64(to - from)
	captured := min(to, len(p.Raw))
	if from == 0 && p.flags&scanned != 0 && p.length() <= to && s.framing <= plainSIP {
		if r.framing == plainSIP && r.lacks() > 0 && r.lacks() < p.length() {
			a.seal(s, r) // its Content-Length was wrong, as the body cannot end inside this
		}
		if len(r.tail.data) == 0 && r.at == 0 {
			from = p.length()
			r.anchored, r.framing, s.framing = true, plainSIP, plainSIP
			a.deliverScanned(s, p, trail)
		}
	}
	if from == 0 && to > captured && p.flags&opensSIP != 0 && len(r.tail.data) == 0 && s.framing <= plainSIP {
		r.framing = plainSIP // so that it is counted even if its first line is cut
	}
	if from < captured {
		parts := &a.streams.segmentParts
		if s.isRelayed { // it may lie inside a segment that is being read
			parts = &a.streams.relayedParts
		}
		*parts = append((*parts)[:0], trail...)
		b := buffer{p.Raw[from:captured], *parts}
		for i := range b.parts {
			b.parts[i].start, b.parts[i].end = 0, int32(len(b.data))
		}
		a.feed(s, r, b)
	}
	if to > captured {
		a.seal(s, r)
	}
}

func (a *Assembler) deliverScanned(s *stream, p *Packet, trail []part) {
	all := p.Raw
	if p.Raw = all[:p.length()]; s.isRelayed {
		p.Transport = p.viaTransport()
	}
	a.deliver(&p.Message, p.digest, trail)
	p.Raw = all
}

// feed reads bytes that follow a run's tail. It copies only what it cannot read yet.
func (a *Assembler) feed(s *stream, r *run, b buffer) {
	r.grown, r.hopeless = a.now, false
	if len(r.tail.data) > 0 {
		r.tail.append(b, 0, len(b.data))
		a.readTail(s, r)
		return
	}
	a.read(s, r, b)
	if done := r.done(len(b.data)); done < len(b.data) {
		r.tail = a.streams.take()
		r.tail.append(b, done, len(b.data))
		r.at -= done
	} else {
		r.at -= len(b.data)
	}
}

// done is how many of so many bytes are no longer needed.
func (r *run) done(n int) int {
	if r.anchored {
		return min(r.at, n)
	}
	return 0
}

func (a *Assembler) readTail(s *stream, r *run) {
	a.read(s, r, r.tail)
	if !r.anchored && r.tail.cost() > 2*maxMessage {
		r.anchored = true // nothing before it can be so long
	}
	old := r.tail
	done := r.done(len(old.data))
	if r.at -= done; done == len(old.data) {
		a.streams.release(&r.tail)
	} else if done > 0 {
		r.tail = buffer{old.data[:0], old.parts[:0]}
		r.tail.append(old, done, len(old.data))
	}
}

// joinNext merges a run with those that it has grown up to.
func (a *Assembler) joinNext(s *stream, i int) {
	for i+1 < len(s.runs) && s.runs[i].end == s.runs[i+1].start {
		r, next := &s.runs[i], &s.runs[i+1]
		switch {
		case next.anchored:
			a.feed(s, r, next.head)
			if a.seal(s, r) && s.framing != unproven {
				a.Quality.Note(streamGaps, next.origin)
			}
			r.reader = next.reader
		case r.framing == unproven && next.tail.cost() > maxProbe:
			return // a long message that comes backwards is copied once its start is there
		default:
			a.feed(s, r, next.tail)
		}
		r.end = next.end
		s.runs = slices.Delete(s.runs, i+1, i+2)
	}
}

// closeHole gives up the first hole of a stream.
func (a *Assembler) closeHole(s *stream) {
	r, next := &s.runs[0], &s.runs[1]
	if a.seal(s, r); s.framing != unproven && r.end < next.start {
		a.Quality.Note(streamGaps, next.origin)
	}
	r.end, r.reader = next.end, next.reader
	r.anchored = true
	s.runs = slices.Delete(s.runs, 1, 2)
}

// seal ends the reading of a run's tail, which nothing will follow. It reports whether that
// left a message unfinished.
func (a *Assembler) seal(s *stream, r *run) (unfinished bool) {
	for a.salvage(s, r) {
		unfinished = true
	}
	if r.framing != unproven && r.at < len(r.tail.data) {
		a.Quality.Note(unreadable, r.tail.origin(r.at))
		r.anchored = r.anchored || r.at == 0
	}
	if r.anchored {
		a.streams.release(&r.tail)
	} else {
		r.head = r.tail
	}
	r.reader = reader{anchored: true}
	return unfinished
}

// dropHead gives up what came before a stream's first message. In a WebSocket that is the
// handshake; otherwise the capture began inside a message.
func (a *Assembler) dropHead(s *stream) {
	r := &s.runs[0]
	if head := trim(r.head.data); len(head) > 0 && s.framing != unproven && s.framing != webSocket && !isProxyHeader(head) {
		a.Quality.Note(streamGaps, r.head.parts[0].origin)
	}
	a.streams.release(&r.head)
}
