package pipeline

import (
	"math"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// reorderWindow is how far out of order a packet may be stored and still be put right.
	reorderWindow = int64(time.Second)
	// maxHeld bounds the blocks that wait for that: 64 MiB, a second at 500 Mbit/s.
	maxHeld = 128
)

// orderedStage merges batches by time and owns all the state that follows.
type orderedStage struct {
	assembler dissect.Assembler
	engine    *dialog.Engine
	pool      batchPool
	held      []*batch
	quality   quality.Counts

	earliest, latest int64
	// err is the first error of Options.OnRecord.
	err error
}

func newOrderedStage(o *Options) *orderedStage {
	s := &orderedStage{earliest: math.MaxInt64, latest: math.MinInt64}
	s.engine = dialog.NewEngine(o.Dialog, func(a *dialog.Attempt, legs []dialog.Leg) {
		if s.err == nil {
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

// add takes a decoded batch, and passes on all that no later one can precede.
func (s *orderedStage) add(b *batch) {
	s.quality.Merge(&b.decoder.Quality)
	s.earliest, s.latest = min(s.earliest, b.earliest), max(s.latest, b.latest)
	if len(b.block.Frames) == 0 {
		s.pool.put(b)
		return
	}
	safe := min(b.latest, b.block.Horizon) - reorderWindow
	if len(b.packets) == 0 {
		s.pool.put(b)
	} else if s.held = append(s.held, b); len(s.held) > maxHeld {
		safe = max(safe, s.held[0].latest)
	}
	s.release(safe)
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
		for ; b.next < len(b.packets) && b.head() <= limit; b.next++ {
			s.assembler.Add(&b.packets[b.next])
		}
		if b.next == len(b.packets) {
			s.held = slices.Delete(s.held, first, first+1)
			s.pool.put(b)
		}
	}
	s.assembler.Advance(until)
	s.engine.Advance(until)
}

func (b *batch) head() int64 { return b.packets[b.next].Time }

// finish ends the input and adds what was found to the summary.
func (s *orderedStage) finish(sum *reading.Summary) error {
	if s.earliest <= s.latest {
		s.release(s.latest)
		sum.Cover(time.Unix(0, s.earliest))
		sum.Cover(time.Unix(0, s.latest))
	}
	s.assembler.Flush()
	s.engine.Flush()
	sum.Quality.Merge(&s.quality)
	sum.Quality.Merge(&s.assembler.Quality)
	sum.Quality.Merge(&s.engine.Quality)
	return s.err
}
