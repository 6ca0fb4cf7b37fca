package store

import (
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	// batchRows of attempts and legs pass between goroutines at a time, and stay in the cache.
	batchRows = 512
	// queuedBatches let one side go on while the other is busy with a row group's pages.
	queuedBatches = 32
)

// A batch is some attempts, each followed by its legs.
type batch struct {
	records []dialog.Attempt
	legs    []int // for each attempt
	srds    []time.Duration
}

// newBatch leaves room for the legs of the attempt that fills it.
func newBatch() *batch { return &batch{records: make([]dialog.Attempt, 0, batchRows+16)} }

func (b *batch) add(a *dialog.Attempt, legs []dialog.Leg) {
	b.keep(a)
	for i := range legs {
		b.keep(&legs[i])
	}
	b.legs = append(b.legs, len(legs))
}

// keep appends a copy of a record, which shares only its strings.
func (b *batch) keep(a *dialog.Attempt) {
	b.records = append(b.records, *a)
	r, from := &b.records[len(b.records)-1], len(b.srds)
	if r.DialogSRDs, r.Trace = nil, nil; len(a.DialogSRDs) > 0 {
		b.srds = append(b.srds, a.DialogSRDs...)
		r.DialogSRDs = slices.Clip(b.srds[from:])
	}
}

func (b *batch) reset() { b.records, b.legs, b.srds = b.records[:0], b.legs[:0], b.srds[:0] }

// drain yields each attempt with its legs, and empties the batch.
func (b *batch) drain(each func(*dialog.Attempt, []dialog.Leg) error) error {
	rest, counts := b.records, b.legs
	b.reset()
	for _, n := range counts {
		if err := each(&rest[0], rest[1:1+n]); err != nil {
			return err
		}
		rest = rest[1+n:]
	}
	return nil
}

func recycled(free <-chan *batch) *batch {
	select {
	case b := <-free:
		return b
	default:
		return newBatch()
	}
}
