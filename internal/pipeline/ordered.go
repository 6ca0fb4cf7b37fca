package pipeline

import (
	"math"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// reorderWindow is how far out of order a packet may be stored and still be put right.
	reorderWindow = int64(time.Second)
	// maxHeld bounds the bytes that wait for that: a second of SIP at about 650 Mbit/s.
	maxHeld = 128 << 20
	// lookahead is how many packets early the engine is told of one.
	lookahead = 16
)

var stragglers = quality.Define("out_of_order", "packets stored too far out of order to be put right",
	"Some packets came after later ones had been counted, so their attempts may be split, lack a delay or look unanswered.")

// orderedStage merges batches by time and owns all the state that follows.
type orderedStage struct {
	assembler dissect.Assembler
	engine    *dialog.Engine
	pool      batchPool
	held      []*batch
	quality   quality.Counts
	relay     relayClock
	messages  messageClock

	earliest, latest int64
	// now is the time of the packet that is going on, and passed the latest such time.
	now, passed int64
	records     uint64
	// err is the first error of Options.OnRecord.
	err error
}

func newOrderedStage(o *Options) *orderedStage {
	s := &orderedStage{earliest: math.MaxInt64, latest: math.MinInt64}
	s.engine = dialog.NewEngine(o.Dialog, func(a *dialog.Attempt, legs []dialog.Leg) {
		if s.records++; s.err == nil {
			s.err = o.OnRecord(a, legs)
		}
	})
	s.assembler.OnDatagram, s.assembler.OnMessage = o.OnDatagram, s.engine.Add
	if o.OnMessage != nil {
		s.assembler.OnMessage = func(m *dissect.Message) {
			o.OnMessage(m)
			s.engine.Add(m)
		}
	}
	return s
}

// checkMessageTimes is for a source that has not laid its senders' clocks over one another.
func (s *orderedStage) checkMessageTimes() {
	s.messages = messageClock{deliver: s.assembler.OnMessage, counts: &s.quality, span: noSpan}
	s.assembler.OnMessage = func(m *dissect.Message) { s.messages.add(m, s.now) }
}

// add takes a decoded batch, and passes on all that no later one can precede.
func (s *orderedStage) add(b *batch) {
	s.quality.Merge(&b.decoder.Quality)
	if b.isEmpty() {
		s.pool.put(b)
		return
	}
	s.relay.settle(b, &s.quality)
	s.earliest, s.latest = min(s.earliest, b.earliest), max(s.latest, b.latest)
	for i := 0; i < len(b.packets) && b.place(i) < s.passed; i++ {
		s.quality.Note(stragglers, b.packets[i].Origin)
	}
	safe := b.reached - reorderWindow
	if len(b.packets) == 0 {
		s.pool.put(b)
	} else {
		s.held = append(s.held, b)
	}
	s.release(safe)
	for s.heldSize() > maxHeld {
		oldest := s.held[0]
		s.release(oldest.place(len(oldest.packets) - 1))
	}
}

func (s *orderedStage) heldSize() (size int) {
	for _, b := range s.held {
		size += b.size()
	}
	return size
}

// release passes on the packets up to a time, and moves the clock there.
func (s *orderedStage) release(until int64) {
	for len(s.held) > 0 {
		// Batches seldom overlap, so take a whole run from the first, up to the second.
		first, limit := 0, until
		for i, b := range s.held {
			if b.head() < s.held[first].head() {
				first = i
			}
		}
		for i, b := range s.held {
			if i < first {
				limit = min(limit, b.head()-1) // equal times keep the order of the input
			} else if i > first {
				limit = min(limit, b.head())
			}
		}
		b := s.held[first]
		if b.head() > until {
			break
		}
		var following []dissect.Packet
		if first+1 < len(s.held) {
			following = s.held[first+1].packets
		}
		s.pass(b, limit, following)
		if b.next == len(b.packets) {
			s.held = slices.Delete(s.held, first, first+1)
			s.pool.put(b)
		}
	}
	s.assembler.Advance(until)
	s.messages.advance(until)
	// Before the first message, it is unknown which clock the engine is to run on.
	if s.messages.deliver == nil || !s.messages.isEmpty() {
		s.engine.Advance(until + s.messages.lead)
	}
}

// pass hands on a batch's next packets, up to a time. Those of the following batch are only looked ahead at.
func (s *orderedStage) pass(b *batch, limit int64, following []dissect.Packet) {
	packets, i := b.packets, b.next
	ahead := func(i int) *dissect.Packet {
		if i < len(packets) {
			return &packets[i]
		}
		if i -= len(packets); i < len(following) {
			return &following[i]
		}
		return &packets[len(packets)-1]
	}
	for ; i < len(packets); i++ {
		at := b.place(i)
		if at > limit {
			break
		}
		if at-s.now > maxAssembly {
			s.assembler.Advance(at) // what it gives up belongs to the time before the pause
		}
		cpu.Prefetch(ahead(i+lookahead+lookahead/2), 1)
		s.engine.Expect(&ahead(i + lookahead).Message)
		s.now, s.passed = at, max(s.passed, at)
		s.assembler.Add(&packets[i])
	}
	b.next = i
}

// finish ends the input and adds what was found to the summary.
func (s *orderedStage) finish(sum *reading.Summary) error {
	if s.earliest <= s.latest {
		s.release(s.latest)
		if s.messages.lead == 0 {
			sum.Cover(time.Unix(0, s.earliest))
		}
		sum.Cover(time.Unix(0, s.latest+s.messages.lead))
	}
	s.assembler.Flush()
	if s.messages.flush(); s.messages.deliver != nil && !s.messages.isEmpty() {
		sum.Cover(time.Unix(0, s.messages.earliest))
		sum.Cover(time.Unix(0, s.messages.latest))
	}
	s.pool.giveUp()
	s.engine.Flush()
	sum.Quality.Merge(&s.quality)
	sum.Quality.Merge(&s.assembler.Quality)
	sum.Quality.Merge(&s.engine.Quality)
	return s.err
}
