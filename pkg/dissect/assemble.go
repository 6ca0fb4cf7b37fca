package dissect

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Datagram is a UDP payload that is not SIP, such as RTP. Payload is borrowed.
type Datagram struct {
	Time     int64
	Src, Dst netip.AddrPort
	Payload  []byte
}

// Assembler turns packets, given in time order, into messages. Set OnMessage before use.
//
// A message is passed on as soon as its last byte is there. One whose end was lost is passed
// on once that is plain, so its Time may be a few seconds before that of the one before it.
type Assembler struct {
	// OnMessage gets each message that is no capture duplicate. It must not keep it.
	OnMessage func(*Message)
	// OnDatagram, if set, gets what a Decoder with Datagrams kept.
	OnDatagram func(Datagram)
	// Quality counts the messages, and what could not be put together.
	Quality quality.Counts

	now, swept int64
	recent     recentDigests
	fragments  fragmentTable
	streams    streamTable
	sctp       sctpTable

	// Storage that is reused from one message to the next.
	framedPacket, relayedPacket Packet
	unmasked                    []byte
	origins                     []quality.Origin
	sorted                      []part
	inflater                    *inflater
}

// A part is one captured packet's share in something larger. A list of them is a trail.
type part struct {
	time   int64
	origin quality.Origin
	// start and end are the offsets in a stream's buffer of the bytes that it brought.
	start, end int32
}

// sweepInterval is how often, in capture time, the tables are checked for what is overdue.
const sweepInterval = 250 * time.Millisecond

// Add takes the next packet.
func (a *Assembler) Add(p *Packet) {
	a.Advance(p.Time)
	if p.content == wholeMessage {
		a.deliver(&p.Message, p.digest, nil)
		return
	}
	a.add(p, []part{{time: p.Time, origin: p.Origin}})
	a.enforceLimits()
}

// add takes a packet that came in the frames of a trail.
func (a *Assembler) add(p *Packet, trail []part) {
	if p.flags&ownTime != 0 {
		var few [4]part
		trail = append(few[:0], trail...)
		for i := range trail {
			trail[i].time = p.Time
		}
	}
	switch p.content {
	case wholeMessage:
		a.deliver(&p.Message, p.digest, trail)
	case datagram:
		if a.OnDatagram != nil {
			a.OnDatagram(Datagram{p.Time, p.Src, p.Dst, p.Raw})
		}
	case fragment:
		a.addFragment(p, trail)
	case segment:
		a.addSegment(p, trail)
	case relayedPiece:
		a.addRelayed(p, trail)
	case sctpChunks:
		a.addChunks(p, trail)
	case hepPackets:
		a.addHEP(p.Raw, trail)
	}
}

// Advance moves capture time on, and gives up on parts that have waited too long.
func (a *Assembler) Advance(now int64) {
	if a.now = now; elapsed(a.swept, now, sweepInterval) {
		a.sweep()
	}
}

func (a *Assembler) sweep() {
	a.swept = a.now
	for a.fragments.due(a.now, fragmentTimeout) {
		a.dropDatagram(lostFragments)
	}
	a.sweepSCTP()
	a.sweepStreams()
	a.enforceLimits()
}

// enforceLimits runs between packets, when no entry that it may evict is in use.
func (a *Assembler) enforceLimits() {
	for len(a.fragments.queue) > maxDatagrams || a.fragments.bytes > maxFragmentBytes {
		a.dropDatagram(overLimit)
	}
	for len(a.sctp.queue) > maxDatagrams || a.sctp.bytes > maxFragmentBytes {
		a.dropChunks(overLimit)
	}
	if len(a.streams.queue) > maxStreams || a.streams.bytes > maxStreamBytes {
		a.evictStreams()
	}
}

// Flush ends the input: it delivers what can still be read and counts the rest.
func (a *Assembler) Flush() {
	for len(a.fragments.queue) > 0 {
		a.dropDatagram(lostFragments)
	}
	for len(a.sctp.queue) > 0 {
		a.dropChunks(lostFragments)
	}
	for len(a.streams.queue) > 0 {
		_, s := a.streams.pop()
		a.reset(s)
	}
}

// walker returns a walker for bytes that were put together, with the time of their last part.
func (a *Assembler) walker(p *Packet, trail []part) walker {
	last := slices.MaxFunc(trail, byTime)
	p.Time, p.Origin, p.Parts, p.flags = last.time, last.origin, nil, 0
	return walker{p: p, counts: &a.Quality, datagrams: a.OnDatagram != nil}
}

func byTime(a, b part) int {
	return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.origin.Number, b.origin.Number))
}

// deliver passes on a message. With a trail, it takes its time and origin from that.
func (a *Assembler) deliver(m *Message, digest uint64, trail []part) {
	if len(a.fragments.byCall) > 0 {
		a.salvageCall(m.Hash.CallID)
	}
	if len(trail) == 1 {
		m.Time, m.Origin = trail[0].time, trail[0].origin
	} else if len(trail) > 1 {
		a.date(m, trail)
	}
	a.Quality.Messages++
	if a.recent.seen(digest, m.Time) {
		a.Quality.Note(duplicates, m.Origin)
		return
	}
	a.OnMessage(m)
}

// date gives a request the time of its first bit, and a response that of its last (RFC 6076 3).
func (a *Assembler) date(m *Message, trail []part) {
	a.sorted = append(a.sorted[:0], trail...)
	slices.SortFunc(a.sorted, byTime)
	at := a.sorted[0]
	if !m.IsRequest() {
		at = a.sorted[len(trail)-1]
	}
	a.origins = a.origins[:0]
	for _, p := range a.sorted {
		a.origins = append(a.origins, p.origin)
	}
	m.Time, m.Origin = at.time, at.origin
	if origins := slices.Compact(a.origins); len(origins) > 1 {
		m.Parts = origins
	}
}
