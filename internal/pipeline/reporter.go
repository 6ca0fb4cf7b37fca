package pipeline

import (
	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	// A parcel of attempts stays in the cache, and those that wait are a second of a busy network.
	parcelAttempts = 256
	queuedParcels  = 8
)

// A reporter takes Options.OnRecord off the ordered stage, which sets the pace where there are cores to
// spare: at the end of any reading, and all through it on a larger machine. It takes no legs.
type reporter struct {
	filling    *parcel
	full, free chan *parcel
	// stopped is closed after the last parcel, or the first error.
	stopped chan struct{}
	err     error
}

// A parcel is the attempts that are handed over at a time.
type parcel = column.Copies

func startReporter(onRecord func(*dialog.Attempt, []dialog.Leg) error) *reporter {
	r := &reporter{
		filling: &parcel{}, stopped: make(chan struct{}),
		full: make(chan *parcel, queuedParcels), free: make(chan *parcel, queuedParcels+2),
	}
	go func() {
		defer close(r.stopped)
		for p := range r.full {
			for i := range p.Records {
				if r.err = onRecord(&p.Records[i], nil); r.err != nil {
					return
				}
			}
			p.Reset()
			r.free <- p
		}
	}()
	return r
}

// add is an OnRecord. Its error is that of an earlier attempt.
func (r *reporter) add(a *dialog.Attempt, _ []dialog.Leg) error {
	if r.filling.Keep(a); len(r.filling.Records) < parcelAttempts {
		return nil
	}
	select {
	case <-r.stopped:
		return r.err
	case r.full <- r.filling:
	}
	select {
	case r.filling = <-r.free:
	default:
		r.filling = &parcel{Records: make([]dialog.Attempt, 0, parcelAttempts)}
	}
	return nil
}

// stop waits until every attempt has been reported.
func (r *reporter) stop() error {
	select {
	case <-r.stopped:
	case r.full <- r.filling:
	}
	close(r.full)
	<-r.stopped
	return r.err
}
