package media

import (
	"net/netip"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

const (
	// linger is how long packets after a BYE still surely belong to its call.
	linger = int64(time.Second)
	// maxSkip bounds the lost packets across which one of several replays is recognised.
	maxSkip = 32
)

// flowKey has no pointers or padding, so that a map hashes it in one go.
type flowKey struct {
	src, dst         [16]byte
	srcPort, dstPort uint16
	ssrc             uint32
}

// A flow is the packets with the same addresses and SSRC. That is one stream, unless a load
// generator replays one recording in every call. Then only the sequence numbers tell them apart.
type flow struct {
	key      flowKey
	src, dst netip.AddrPort
	first    header
	newest   *stream
	streams  int
	// expecting has each stream under its next sequence number, once there are several.
	expecting map[uint16][]*stream
}

// Datagram takes UDP that is not SIP.
func (t *Tracker) Datagram(d dissect.Datagram) {
	h, ok := parseHeader(d.Payload)
	if !ok {
		return
	}
	key := flowKey{d.Src.Addr().As16(), d.Dst.Addr().As16(), d.Src.Port(), d.Dst.Port(), h.ssrc}
	f := t.flows[key]
	var s *stream
	if f != nil {
		s = f.find(h)
	}
	isReplay := f != nil && h.sequence == f.first.sequence && h.timestamp == f.first.timestamp
	if s == nil || isReplay || s.call.ended != 0 && d.Time-s.call.ended > linger {
		if cl := t.owner(&d, s == nil); cl != nil {
			if f == nil {
				f = &flow{key: key, src: d.Src, dst: d.Dst, first: h}
			}
			s = t.open(f, cl)
		} else if s == nil {
			return
		}
	}
	s.flow.withdraw(s)
	sample := s.add(d.Time, h)
	s.flow.expect(s)
	s.call.last = d.Time
	if t.OnSample != nil {
		t.OnSample(sample)
	}
}

// owner returns the claim whose turn it is to get a new stream, or nil. An orphan, which has no
// stream to fall back on, also goes to a call that is not waiting for one.
func (t *Tracker) owner(packet *dissect.Datagram, orphan bool) *claim {
	e, d := t.endpoints[packet.Dst], inbound
	if from := t.endpoints[packet.Src]; from != nil && (e == nil || from.live > 0 && (e.live == 0 || from.live < e.live)) {
		e, d = from, outbound
	}
	if e == nil {
		return nil
	}
	cl := e.next(d, packet.Time)
	if cl == nil && !orphan {
		return nil
	} else if cl == nil {
		cl = e.likeliest()
	}
	c := cl.call
	if len(c.streams) == maxCallStreams || t.streams == maxStreams {
		t.Quality.Note(limitReached, c.origin)
		return nil
	}
	if e.live > 1 {
		t.Quality.Note(sharedAddress, c.origin)
	}
	return cl
}

func (t *Tracker) open(f *flow, cl *claim) *stream {
	c := cl.call
	if sender := c.claimOn(f.src); sender != nil {
		sender.hasStream[outbound] = true
	}
	if receiver := c.claimOn(f.dst); receiver != nil {
		receiver.hasStream[inbound], cl = true, receiver
	}
	if f.streams == 0 {
		t.flows[f.key] = f
	} else if f.expecting == nil {
		f.expecting = map[uint16][]*stream{}
		f.expect(f.newest)
	}
	f.newest = &stream{call: c, flow: f, formats: cl}
	c.streams = append(c.streams, f.newest)
	f.streams++
	t.streams++
	return f.newest
}

// find returns the stream that a packet continues.
func (f *flow) find(h header) *stream {
	if f.expecting == nil {
		return f.newest
	}
	for skipped := range uint16(maxSkip) {
		line := f.expecting[h.sequence-skipped]
		// Streams of calls that are over stay where they stopped, in the way of the others.
		for len(line) > 1 && line[0].call.ended != 0 && line[len(line)-1].arrival-line[0].arrival > linger {
			line = line[1:]
			f.expecting[h.sequence-skipped] = line
		}
		if len(line) > 0 {
			return line[0]
		}
	}
	return f.newest
}

func (f *flow) expect(s *stream) {
	if f.expecting != nil {
		f.expecting[s.nextSequence()] = append(f.expecting[s.nextSequence()], s)
	}
}

func (f *flow) withdraw(s *stream) {
	line := f.expecting[s.nextSequence()]
	switch i := slices.Index(line, s); {
	case i < 0:
	case len(line) == 1:
		delete(f.expecting, s.nextSequence())
	case i == 0:
		f.expecting[s.nextSequence()] = line[1:]
	default:
		f.expecting[s.nextSequence()] = slices.Delete(line, i, i+1)
	}
}

// remove reports whether that was the last stream.
func (f *flow) remove(s *stream) bool {
	if f.withdraw(s); f.newest == s {
		f.newest = nil
	}
	f.streams--
	return f.streams == 0
}
