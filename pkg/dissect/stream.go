package dissect

import (
	"net/netip"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// maxStreams counts each direction of a connection that carried data within streamIdle.
	maxStreams     = 1 << 17
	maxStreamBytes = 64 << 20
	// maxMessage is 64 times what fits in a datagram. Of a longer one, the headers are read.
	maxMessage = 4 << 20
	// maxRuns is one more than the holes that a stream may have at a time.
	maxRuns = 512
	// maxProbe is how much of a stream is searched for a first message. After that only a
	// segment that starts with one is looked at.
	maxProbe = 64 << 10
	// maxJump is more than a window. A segment further off is of a new connection.
	maxJump = 1 << 24

	// stallTimeout is how long the rest of a message is awaited if nothing shows that it was
	// lost. It allows for a segment that is sent twice more, after 1 s and 3 s.
	stallTimeout = 4 * time.Second
	// holeTimeout is how long a hole may still be filled. Nothing waits for that.
	holeTimeout = 32 * time.Second
	// streamIdle is how long a stream is remembered, to know segments that are sent again.
	streamIdle = 2 * time.Minute
)

type streamTable struct {
	table[*stream]
	bytes int
	// waiting has the streams that hold bytes or have a hole, and some that no longer do.
	waiting []*stream
	spare   []buffer
}

// A stream is one direction of a connection.
//
// It does not wait for a hole to fill. Each stretch of captured bytes is a run that finds
// its own first message, so a loss costs only the messages that it touches.
type stream struct {
	src, dst  netip.AddrPort
	transport Transport
	isRelayed bool
	isWaiting bool
	framing   framing
	// deflates says that the handshake agreed on SIP in compressed WebSocket frames.
	deflates bool
	// other is what the stream carries, once it is known not to be SIP.
	other *quality.Oddity

	runs  []run // in order, and none overlaps another
	bytes int
	last  int64 // when it last had a segment
	began int64

	// The last segment that started with a whole message.
	lastSeq    uint32
	lastDigest uint64

	// Until it has a message, its packets are not known to be SIP or anything else.
	probed   int
	doubtful quality.Tally
}

// offset turns a sequence number into a position that does not wrap.
func (s *stream) offset(seq uint32) int64 {
	if len(s.runs) == 0 {
		return int64(seq)
	}
	end := s.runs[len(s.runs)-1].end
	return end + int64(int32(seq-uint32(end)))
}

func (s *stream) onSIPPort() bool { return isSIPPort(s.src.Port()) || isSIPPort(s.dst.Port()) }

func (a *Assembler) openStream(p *Packet) *stream {
	s := &stream{src: p.Src, dst: p.Dst, transport: p.Transport, isRelayed: p.content == relayedPiece}
	a.streams.put(p.key, s, a.now)
	return s
}

func (a *Assembler) addSegment(p *Packet, trail []part) {
	t := &a.streams
	if p.flags&hasACK != 0 && len(t.waiting) > 0 {
		if peer := t.entries[flowKey(p.Dst, p.Src)]; peer != nil && peer.bytes > 0 {
			a.acknowledge(peer, p, peer.offset(p.ack))
		}
	}
	if p.size == 0 && p.flags&hasSYN == 0 {
		return
	}
	s := t.entries[p.key]
	if s != nil && s.isReplaced(p) {
		a.reset(s)
		s.framing, s.other, s.deflates = unproven, nil, false
	}
	if p.size == 0 {
		return
	}
	if s == nil {
		s = a.openStream(p)
	}
	if s.last = a.now; s.framing == unproven && !a.probe(s, p) {
		return
	}
	if p.flags&scanned != 0 {
		s.lastSeq, s.lastDigest = p.seq, p.digest
	}
	a.place(s, p, s.offset(p.seq), trail)
}

// isReplaced reports whether a segment is of a later connection between the same ports.
func (s *stream) isReplaced(p *Packet) bool {
	if len(s.runs) == 0 {
		return p.flags&hasSYN != 0
	}
	at := s.offset(p.seq)
	if p.flags&hasSYN != 0 {
		return at != s.runs[0].start || elapsed(s.began, p.Time, stallTimeout)
	}
	jump := at - s.runs[len(s.runs)-1].end
	return jump > maxJump || jump < -maxJump || p.flags&scanned != 0 && p.seq == s.lastSeq && s.lastDigest != 0 && p.digest != s.lastDigest
}

// probe judges a segment of a stream that has had no message, and reports whether to read it.
func (a *Assembler) probe(s *stream, p *Packet) bool {
	var other *quality.Oddity
	switch {
	case p.flags&opensTLS != 0 && s.onSIPPort():
		other = tlsOnSIPPort
	case p.flags&opensTLS != 0:
		other = tlsPackets
	case p.flags&opensHTTP != 0:
		other = httpPackets
	case p.flags&opensWrapped != 0, p.flags&opensSIP != 0 && s.other != httpPackets:
		s.other = nil
	case s.other != nil:
	case acceptsDeflate(p.Raw):
		other, s.deflates = httpPackets, true
	case s.probed > maxProbe && !s.onSIPPort() && !slices.ContainsFunc(s.runs, func(r run) bool { return r.framing != unproven }):
		other = notSIP
	}
	if other != nil && other != s.other {
		s.other = other
		a.reset(s)
	}
	switch {
	case s.other == nil:
		if s.probed += int(p.size); s.doubtful.Count == 0 {
			s.doubtful.First = p.Origin
		}
		s.doubtful.Count++
		return true
	case s.deflates && len(p.Raw) > 0 && p.Raw[0]&^3 == wsFinal|wsCompressed:
		a.Quality.Note(compressedWS, p.Origin)
	default:
		a.Quality.Note(s.other, p.Origin)
	}
	return false
}

// addRelayed takes a piece of a stream that has no sequence number. It follows the last one,
// unless it starts a message.
func (a *Assembler) addRelayed(p *Packet, trail []part) {
	t := &a.streams
	if len(t.waiting) > 0 {
		if peer := t.entries[relayKey(p.Dst, p.Src, p.ack)]; peer != nil && peer.bytes > 0 {
			a.acknowledge(peer, p, 0)
		}
	}
	s := t.entries[p.key]
	if p.flags&scanned != 0 && p.length() == int(p.size) && (s == nil || s.bytes == 0) {
		p.Transport = p.viaTransport()
		a.deliver(&p.Message, p.digest, trail)
		return
	}
	if s == nil {
		s = a.openStream(p)
	}
	if s.last = a.now; s.framing == unproven && !a.probe(s, p) {
		return
	}
	var end int64
	if len(s.runs) > 0 {
		r := &s.runs[0]
		if end = r.end; p.flags&opensSIP != 0 && s.framing <= plainSIP && r.framing != webSocket && r.lacks() != len(p.Raw) {
			a.seal(s, r)
		}
	}
	a.place(s, p, end, trail)
}

// acknowledge takes a packet from a stream's receiver. If that has got bytes which the capture
// has not, or answers the request that seems unfinished, there is no use in waiting.
func (a *Assembler) acknowledge(s *stream, p *Packet, received int64) {
	isResponse := p.flags&opensSIP != 0 && hasPrefixFold(p.Raw, "sip/")
	for i := range s.runs {
		r := &s.runs[i]
		if received > r.end || isResponse && r.request != 0 && r.request == p.Hash.CallID+uint64(p.CSeq) {
			a.salvage(s, r)
		}
	}
	a.account(s)
}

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
