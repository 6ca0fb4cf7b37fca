package pipeline

import (
	"bytes"
	"slices"
	"time"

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
}

// stamp notes the last of the packets. With the first stamp, those before it get one too.
func (b *batch) stamp(packets []dissect.Packet, outer int64, kept bool) {
	last := len(packets) - 1
	if len(b.stamps) == 0 {
		for i := range last {
			b.stamps = append(b.stamps, stamp{packets[i].Time, packets[i].Time, packets[i].Origin, i})
		}
	}
	s := stamp{outer, packets[last].Time, packets[last].Origin, last}
	if !kept {
		s.packet = -1
	}
	b.stamps = append(b.stamps, s)
}

// relayClock follows the clock inside a capture of HEP. That may be years from the capture's own,
// as in a replay, so what is wild is not the difference but a difference unlike all the others.
type relayClock struct {
	// offset is the inner time less the outer, as last seen.
	offset  int64
	known   bool
	offsets []int64
}

// settle mends a batch's wild inner times, and puts its span on the inner clock.
func (c *relayClock) settle(b *batch, counts *quality.Counts) {
	outer := b.span
	if len(b.stamps) == 0 {
		if len(b.packets) > 0 {
			c.offset, c.known = 0, true
		}
		b.span = span{outer.earliest + c.shift(), outer.latest + c.shift(), outer.reached + c.shift()}
		return
	}
	usual := c.usual(b.stamps)
	b.span = noSpan
	for i, s := range b.stamps {
		if capture.Far(s.inner-s.outer, usual) {
			counts.Note(capture.WildTimes, s.origin)
			s.inner = s.outer + usual
		}
		if c.offset, c.known = s.inner-s.outer, true; s.packet >= 0 {
			b.packets[s.packet].Time = s.inner
		}
		b.cover(s.inner, len(b.stamps)-1-i)
	}
	// Frames that follow with no time of their own, such as ARP, still show that time has passed.
	if outer.latest > b.stamps[len(b.stamps)-1].outer {
		b.latest = max(b.latest, outer.latest+c.shift())
	}
	b.sort()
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
		c.offsets = append(c.offsets, s.inner-s.outer)
	}
	slices.Sort(c.offsets)
	return c.offsets[(len(c.offsets)-1)/2]
}

// messageClock does the same for inner times that only reassembly brings to light, as in HEP
// over TCP. Such packets are ordered by the capture's clock, and the engine must run on theirs.
type messageClock struct {
	deliver func(*dissect.Message)
	counts  *quality.Counts
	// lead is how far the last message was ahead of its packet, or 0 where that was little.
	lead int64
	// span is that of the messages.
	span
	// doubtful waits for the next message to show whether its time is wild. It came at outer.
	doubtful *dissect.Message
	outer    int64
}

// maxAssembly is longer than any message waits for its parts.
const maxAssembly = int64(2 * time.Minute)

// add takes a message that came out of the packet of time outer.
func (c *messageClock) add(m *dissect.Message, outer int64) {
	lead := m.Time - outer
	if c.doubtful != nil {
		c.judge(capture.Far(c.doubtful.Time-c.outer, lead), lead)
	}
	if capture.Far(lead, c.lead) {
		kept := *m
		kept.Raw, kept.Parts = bytes.Clone(m.Raw), slices.Clone(m.Parts)
		c.doubtful, c.outer = &kept, outer
		return
	}
	c.pass(m, outer)
}

// advance gives up waiting for a second witness.
func (c *messageClock) advance(outer int64) {
	if c.doubtful != nil && outer > c.outer && !c.isEmpty() {
		c.judge(true, c.lead)
	}
}

func (c *messageClock) flush() {
	if c.doubtful != nil {
		c.judge(!c.isEmpty(), c.lead)
	}
}

func (c *messageClock) judge(isWild bool, lead int64) {
	m := c.doubtful
	if c.doubtful = nil; isWild {
		if !c.isEmpty() {
			lead = c.lead
		}
		m.Time = c.outer + lead
		c.counts.Note(capture.WildTimes, m.Origin)
	}
	c.pass(m, c.outer)
}

func (c *messageClock) pass(m *dissect.Message, outer int64) {
	if c.lead = m.Time - outer; max(c.lead, -c.lead) < maxAssembly {
		c.lead = 0
	}
	c.cover(m.Time, lastFew)
	c.deliver(m)
}
