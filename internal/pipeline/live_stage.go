package pipeline

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture/hep"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

const (
	// agentHold is how long a packet waits for earlier ones that other agents may still send.
	agentHold = int64(time.Second)
	// interfaceHold is several times as long as the kernel keeps a block from us.
	interfaceHold = int64(250 * time.Millisecond)
	// maxWaiting bounds the blocks that wait so: 64 MiB of packets.
	maxWaiting = 256
)

// liveStage drives an orderedStage by arrival. A file can be read on to see what comes next;
// a line can only be waited for.
type liveStage struct {
	*orderedStage
	timeline timeline
	waiting  []arrival
	hold     int64
	// lead is the timeline's as it was before the packets that are still held.
	lead int64
}

// An arrival says that at due, in elapsed time, all packets up to latest may go on.
type arrival struct{ due, latest, lead int64 }

func newLiveStage(o Options) *liveStage {
	report := o.OnRecord
	o.OnRecord = func(a *dialog.Attempt, legs []dialog.Leg) error {
		restoreStart(a)
		for i := range legs {
			restoreStart(&legs[i])
		}
		return report(a, legs)
	}
	s := &liveStage{orderedStage: newOrderedStage(&o), hold: interfaceHold}
	deliver := s.assembler.OnMessage
	s.assembler.OnMessage = func(m *dissect.Message) {
		// HEP inside a captured TCP stream shows its time only now, too late for the timeline.
		if ahead := (m.Time - s.timeline.reached) / 1000 * 1000; ahead > maxLead {
			s.timeline.quality.Note(clockShifts, m.Origin)
			m.Time, m.Origin = m.Time-ahead, m.Origin.At(uint64(-ahead))
		}
		deliver(m)
	}
	return s
}

// restoreStart gives a record the time that its own agent or interface told.
func restoreStart(a *dialog.Attempt) {
	a.Start = a.Start.Add(-time.Duration(a.Origin.Number))
	a.Origin = a.Origin.At(0)
}

// decodeAsArrived leaves the packets unsorted, since their clocks are yet to be compared.
func (b *batch) decodeAsArrived() {
	b.decoder.Quality.Reset()
	b.packets, b.next = slices.Grow(b.packets[:0], len(b.block.Frames))[:len(b.block.Frames)], 0
	n := 0
	for i := range b.block.Frames {
		if b.decoder.Decode(&b.block.Frames[i], &b.packets[n]) {
			n++
		}
	}
	b.packets = b.packets[:n]
}

// arrive puts a decoded batch on the timeline and holds it.
func (s *liveStage) arrive(b *batch, elapsed int64) {
	s.quality.Merge(&b.decoder.Quality)
	if len(b.packets) == 0 {
		s.pool.put(b)
		return
	}
	relayed := b.block.Frames[0].Link == dissect.LinkHEP
	if relayed {
		s.hold = agentHold // from now on, an interface's packets wait for the agents' too
	}
	if first := b.packets[0].Time; !s.timeline.started() {
		// Start the engine here, and not at an agent that lags and so is sorted first.
		s.lead = first - elapsed
		s.engine.Advance(first)
	}
	latest, sorted := int64(math.MinInt64), true
	for i := range b.packets {
		p := &b.packets[i]
		// In whole microseconds, as a record's start is.
		offset := s.timeline.place(p.Origin, p.Time, elapsed, relayed) / 1000 * 1000
		// A live packet has no number, so its place carries the offset to the record.
		p.Time, p.Origin = p.Time+offset, p.Origin.At(uint64(offset))
		if offset != 0 && relayed {
			hep.SetTime(p.Raw, p.Time) // a compressed packet is still whole, and will be read again
		}
		latest, sorted = max(latest, p.Time), sorted && p.Time >= latest
	}
	if !sorted {
		slices.SortStableFunc(b.packets, func(a, b dissect.Packet) int { return cmp.Compare(a.Time, b.Time) })
	}
	s.held, s.waiting = append(s.held, b), append(s.waiting, arrival{elapsed + s.hold, latest, s.timeline.lead})
	s.letGo(elapsed)
}

// letGo passes on the packets that have waited long enough, and all that precede them.
func (s *liveStage) letGo(elapsed int64) {
	for len(s.waiting) > maxWaiting || len(s.waiting) > 0 && s.waiting[0].due <= elapsed {
		s.timeline.reached = max(s.timeline.reached, s.waiting[0].latest)
		s.release(s.waiting[0].latest)
		s.lead = s.waiting[0].lead
		s.waiting = s.waiting[1:]
	}
}

// runTimers moves the clock on, packets or none.
func (s *liveStage) runTimers(elapsed int64) {
	if !s.timeline.started() {
		return
	}
	s.timeline.reached = max(s.timeline.reached, s.lead+elapsed-agentHold-int64(beat))
	s.assembler.Advance(s.timeline.reached)
	s.engine.Advance(s.timeline.reached)
}

// shrink lets the coldest batch go, so that a backlog does not keep its memory for months.
func (p *batchPool) shrink() {
	const spare = 16
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.free) > spare {
		p.free = slices.Delete(p.free, 0, 1)
	}
}

// flush reports everything that is open, as the end of a file does.
func (s *liveStage) flush(elapsed int64) {
	s.letGo(math.MaxInt64)
	s.runTimers(elapsed)
	s.assembler.Flush()
	s.engine.Flush()
}
