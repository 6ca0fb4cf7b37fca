package store

import (
	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	// batchRows of attempts and legs pass between goroutines at a time, and stay in the cache.
	batchRows = 512
	// queuedBatches let one side go on while the other waits for a core, or for the disk.
	queuedBatches = 12
)

// A batch is some attempts and their legs.
type batch struct {
	attempts, legs column.Copies
	legCounts      []int
}

func (b *batch) add(a *dialog.Attempt, legs []dialog.Leg) {
	b.attempts.Keep(a)
	for i := range legs {
		b.legs.Keep(&legs[i])
	}
	b.legCounts = append(b.legCounts, len(legs))
}

func (b *batch) isFull() bool { return len(b.attempts.Records)+len(b.legs.Records) >= batchRows }

func (b *batch) reset() {
	b.attempts.Reset()
	b.legs.Reset()
	b.legCounts = b.legCounts[:0]
}

// each yields each attempt with its legs.
func (b *batch) each(yield func(*dialog.Attempt, []dialog.Leg) error) error {
	legs := b.legs.Records
	for i, n := range b.legCounts {
		if err := yield(&b.attempts.Records[i], legs[:n]); err != nil {
			return err
		}
		legs = legs[n:]
	}
	return nil
}

// exchange sends a batch, and returns an empty one. A new one gets the room that this one needed.
func (b *batch) exchange(send func(*batch), free <-chan *batch) *batch {
	attempts, legs := len(b.attempts.Records), len(b.legs.Records)
	send(b)
	select {
	case next := <-free:
		next.reset()
		return next
	default:
		room := func(n int) column.Copies { return column.Copies{Records: make([]dialog.Attempt, 0, n+n/8)} }
		return &batch{attempts: room(attempts), legs: room(legs)}
	}
}
