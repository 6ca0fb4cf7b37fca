package pipeline

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Progress is how far the inputs of one kind have been read.
type Progress struct {
	// What names the kind, such as "captures".
	What string
	// Done and Total are bytes as stored, or else records. Total is 0 where it is unknown.
	Done, Total int64
	InRecords   bool
}

const progressInterval = 100 * time.Millisecond

// run reads the kind's inputs, and reports its progress meanwhile.
func (k *kind) run(ctx context.Context, o Options) error {
	if o.OnProgress == nil {
		return k.read(ctx, k.inputs, &o, &k.sum)
	}
	var records atomic.Int64
	if each := o.OnRecord; k.byRecords {
		o.OnRecord = func(a *dialog.Attempt, legs []dialog.Leg) error {
			records.Add(1)
			return each(a, legs)
		}
	}
	stop := make(chan struct{})
	defer func() { stop <- struct{}{} }() // so no report comes after the return
	go func() {
		for tick := time.Tick(progressInterval); ; {
			select {
			case <-stop:
				return
			case <-tick:
				o.OnProgress(k.progress(records.Load()))
			}
		}
	}()
	return k.read(ctx, k.inputs, &o, &k.sum)
}

func (k *kind) progress(records int64) Progress {
	if k.byRecords {
		return Progress{What: k.name, Done: records, InRecords: true}
	}
	p, hasPipe := Progress{What: k.name}, false
	for _, in := range k.inputs {
		p.Done, p.Total, hasPipe = p.Done+in.Position(), p.Total+in.Size, hasPipe || in.Path == ""
	}
	if hasPipe {
		p.Total = 0
	}
	return p
}
