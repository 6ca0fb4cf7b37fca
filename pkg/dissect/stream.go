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
	// maxProbe is how much of a stream on another port than SIP's is searched for a first
	// message. After that only a segment that starts with one is looked at.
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

	// Storage that is reused.
	spare                      []buffer
	segmentParts, relayedParts []part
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

// hasStart reports whether the stream has had a message, or has the start of one.
func (s *stream) hasStart() bool {
	return s.framing != unproven || slices.ContainsFunc(s.runs, func(r run) bool { return r.framing != unproven })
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
		if p.flags&opensBulk != 0 && !isSIPPort(p.Src.Port()) && !isSIPPort(p.Dst.Port()) {
			a.Quality.Note(notSIP, p.Origin)
			return
		}
		s = a.openStream(p)
	}
	if s.framing == unproven && s.other == nil {
		// Without a mask, the payload of a frame would pass for plain SIP.
		if peer := t.entries[flowKey(p.Dst, p.Src)]; peer != nil && peer.framing == webSocket {
			s.framing = webSocket
		}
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
	if p.flags&scanned != 0 && s.lastDigest != 0 && p.seq == s.lastSeq && p.digest != s.lastDigest {
		return true
	}
	jump := at - s.runs[len(s.runs)-1].end
	return jump > maxJump || jump < -maxJump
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
	case s.probed > 2*maxMessage,
		(s.probed > maxProbe || p.flags&opensBulk != 0) && !s.onSIPPort() && !s.hasStart():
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
		if end = r.end; p.flags&opensSIP != 0 && r.framing == plainSIP && r.exchange != 0 && r.lacks() != len(p.Raw) {
			a.seal(s, r)
		}
	}
	a.place(s, p, end, trail)
}

// acknowledge takes a packet from a stream's receiver. If that has got bytes which the capture
// has not, or reacts to the message that seems unfinished, there is no use in waiting.
func (a *Assembler) acknowledge(s *stream, p *Packet, received int64) {
	var reactsTo uint64
	if p.flags&scanned != 0 {
		reactsTo = p.exchange() ^ 1
	}
	for i := range s.runs {
		r := &s.runs[i]
		if received > r.end && received < r.end+maxJump || reactsTo != 0 && reactsTo == r.exchange {
			a.salvage(s, r)
		}
	}
	a.account(s)
}
