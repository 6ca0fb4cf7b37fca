package pipeline

import (
	"bytes"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// messageClock is relayClock for the inner times that only reassembly brings to light, as in HEP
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
