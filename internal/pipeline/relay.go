package pipeline

import (
	"cmp"
	"slices"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A stamp is the two times of a packet that may have been relayed: the capture's, which has been
// checked, and its own, which has not.
type stamp struct {
	outer, inner int64
	origin       quality.Origin
	// packet is its place in the batch, or -1 where it holds no SIP.
	packet int
	// isPiece is true for a fragment or a segment, whose inner time, if any, is yet to be seen.
	isPiece bool
}

func stampOf(p *dissect.Packet, outer int64, place int) stamp {
	return stamp{outer, p.Time, p.Origin, place, p.Time == outer && p.Hash.CallID == 0}
}

// stamp notes the last of the packets. With the first stamp, those before it get one too.
func (b *batch) stamp(packets []dissect.Packet, outer int64, kept bool) {
	last := len(packets) - 1
	if len(b.stamps) == 0 {
		b.stampPlain(packets[:last])
	}
	s := stampOf(&packets[last], outer, last)
	if !kept {
		s.packet = -1
	}
	b.stamps = append(b.stamps, s)
}

// stampPlain gives stamps to packets that have only the capture's time.
func (b *batch) stampPlain(packets []dissect.Packet) {
	for i := range packets {
		b.stamps = append(b.stamps, stampOf(&packets[i], packets[i].Time, i))
	}
}

// relayClock follows the clock inside a capture of HEP. That may be years from the capture's own,
// as in a replay, so what is wild is not the difference but a difference unlike all the others.
type relayClock struct {
	// offset is the inner time less the outer, as last seen.
	offset int64
	known  bool

	offsets []int64
	sorted  []dissect.Packet
}

// settle mends a batch's wild inner times, and puts its packets and its span on the inner clock.
func (c *relayClock) settle(b *batch, counts *quality.Counts) {
	if len(b.stamps) == 0 && c.offset != 0 {
		b.stampPlain(b.packets)
	}
	outer := b.span
	if len(b.stamps) == 0 {
		c.known = c.known || len(b.packets) > 0
		b.span = span{outer.earliest + c.shift(), outer.latest + c.shift(), outer.reached + c.shift()}
		return
	}
	usual := c.usual(b.stamps)
	if !c.known {
		c.offset = usual
	}
	for i := range b.stamps {
		s := &b.stamps[i]
		if s.isPiece {
			// Where the clocks are far apart, reassembly would time out between the two.
			if s.inner = s.outer + c.offset; s.packet >= 0 {
				b.packets[s.packet].Time += c.shift()
			}
			continue
		}
		if capture.Far(s.inner-s.outer, usual) {
			counts.Note(capture.WildTimes, s.origin)
			s.inner = s.outer + usual
		}
		if c.offset, c.known = s.inner-s.outer, true; s.packet >= 0 {
			b.packets[s.packet].Time = s.inner
		}
		keepPiecesBefore(b.stamps[:i], s.inner)
	}
	b.span = noSpan
	for i, s := range b.stamps {
		b.cover(s.inner, len(b.stamps)-1-i)
	}
	// Frames that follow with no time of their own, such as ARP, still show that time has passed.
	if outer.latest > b.stamps[len(b.stamps)-1].outer {
		b.latest = max(b.latest, outer.latest+c.shift())
	}
	c.sort(b)
}

// keepPiecesBefore keeps a fragmented INVITE ahead of a response that came after it, however the
// time in transit varies. A packet that is itself out of order moves nothing.
func keepPiecesBefore(earlier []stamp, inner int64) {
	from := len(earlier)
	for from > 0 && earlier[from-1].isPiece {
		from--
	}
	if from > 0 && earlier[from-1].inner > inner {
		return
	}
	for i := from; i < len(earlier); i++ {
		earlier[i].inner = min(earlier[i].inner, inner)
	}
}

// sort leaves one stamp for each packet, and both in order of inner time.
func (c *relayClock) sort(b *batch) {
	b.stamps = slices.DeleteFunc(b.stamps, func(s stamp) bool { return s.packet < 0 })
	byInner := func(a, b stamp) int { return cmp.Compare(a.inner, b.inner) }
	if slices.IsSortedFunc(b.stamps, byInner) {
		return
	}
	slices.SortStableFunc(b.stamps, byInner)
	c.sorted = c.sorted[:0]
	for _, s := range b.stamps {
		c.sorted = append(c.sorted, b.packets[s.packet])
	}
	copy(b.packets, c.sorted)
}

// shift leaves frames as they are where the two clocks agree.
func (c *relayClock) shift() int64 {
	if max(c.offset, -c.offset) <= reorderWindow {
		return 0
	}
	return c.offset
}

// usual is the median offset. The last one known has a vote, or else the capture's clock has,
// and a tie goes to the earlier time, which expires no call.
func (c *relayClock) usual(stamps []stamp) int64 {
	c.offsets = append(c.offsets[:0], c.offset)
	if c.known {
		c.offsets = append(c.offsets, c.offset)
	}
	for _, s := range stamps {
		if !s.isPiece {
			c.offsets = append(c.offsets, s.inner-s.outer)
		}
	}
	slices.Sort(c.offsets)
	return c.offsets[(len(c.offsets)-1)/2]
}
