package store

import (
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	// batchRows of attempts and legs pass between goroutines at a time, and stay in the cache.
	batchRows = 512
	// queuedBatches let one side go on while the other waits for a core, or for the disk.
	queuedBatches = 12
)

// copies are records that share only their strings with the originals.
type copies struct {
	records []dialog.Attempt
	srds    []time.Duration
}

func (c *copies) keep(a *dialog.Attempt) {
	if ahead := len(c.records) + 2; ahead < cap(c.records) {
		cpu.PrefetchToWrite(&c.records[:ahead+1][ahead], 1)
	}
	c.records = append(c.records, *a)
	r, from := &c.records[len(c.records)-1], len(c.srds)
	if r.DialogSRDs, r.Trace = nil, nil; len(a.DialogSRDs) > 0 {
		c.srds = append(c.srds, a.DialogSRDs...)
		r.DialogSRDs = slices.Clip(c.srds[from:])
	}
}

func (c *copies) reset() { c.records, c.srds = c.records[:0], c.srds[:0] }

// A batch is some attempts and their legs.
type batch struct {
	attempts, legs copies
	legCounts      []int
}

func (b *batch) add(a *dialog.Attempt, legs []dialog.Leg) {
	b.attempts.keep(a)
	for i := range legs {
		b.legs.keep(&legs[i])
	}
	b.legCounts = append(b.legCounts, len(legs))
}

func (b *batch) isFull() bool { return len(b.attempts.records)+len(b.legs.records) >= batchRows }

func (b *batch) reset() {
	b.attempts.reset()
	b.legs.reset()
	b.legCounts = b.legCounts[:0]
}

// each yields each attempt with its legs.
func (b *batch) each(yield func(*dialog.Attempt, []dialog.Leg) error) error {
	legs := b.legs.records
	for i, n := range b.legCounts {
		if err := yield(&b.attempts.records[i], legs[:n]); err != nil {
			return err
		}
		legs = legs[n:]
	}
	return nil
}

// exchange sends a batch, and returns an empty one. A new one gets the room that this one needed.
func (b *batch) exchange(send func(*batch), free <-chan *batch) *batch {
	attempts, legs := len(b.attempts.records), len(b.legs.records)
	send(b)
	select {
	case next := <-free:
		next.reset()
		return next
	default:
		room := func(n int) copies { return copies{records: make([]dialog.Attempt, 0, n+n/8)} }
		return &batch{attempts: room(attempts), legs: room(legs)}
	}
}
