// Package pipeline wires the stages, from inputs to records, and starts their goroutines.
//
// Decoding needs no state, so it runs on blocks, in parallel. One stage takes the results
// in order of time and owns all the state. That keeps joins across Call-IDs simple, and
// the output the same on any number of cores.
package pipeline

import (
	"context"
	"io"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// Options says what to read, and who gets it. The callbacks run on one goroutine and must
// not keep what they are given.
type Options struct {
	// Inputs are files, directories, or "-" for Stdin.
	Inputs []string
	Stdin  io.Reader
	Dialog dialog.Config
	CDR    CDROptions
	// Since and Until, if set, let a source skip records that start outside them. It may
	// still yield some.
	Since, Until time.Time

	// OnRecord gets each attempt, and its legs where Dialog.Legs is on. It may change them.
	OnRecord func(*dialog.Attempt, []dialog.Leg) error
	// OnMessage, if set, gets each SIP message in order of time, before the engine does.
	OnMessage func(*dissect.Message)
	// OnDatagram, if set, gets the UDP that is not SIP.
	OnDatagram func(dissect.Datagram)
	// OnProgress, if set, gets the bytes read and the total, which is 0 for a pipe.
	OnProgress func(done, total int64)
}

// Run reads the inputs. Where ctx ends first, it reports what is open and marks the summary
// as partial.
func Run(ctx context.Context, o *Options) (*reading.Summary, error) {
	inputs, err := capture.Expand(o.Inputs, o.Stdin)
	if err != nil {
		return nil, err
	}
	var captures, datasets, others []*capture.Input
	for _, in := range inputs {
		switch {
		case in.IsCapture():
			captures = append(captures, in)
		case isDataset(in):
			datasets = append(datasets, in)
		default:
			others = append(others, in)
		}
	}
	sum := &reading.Summary{}
	if err := readCaptures(ctx, captures, o, sum); err != nil {
		return nil, err
	}
	if err := readDatasets(ctx, datasets, o, sum); err != nil {
		return nil, err
	}
	if err := readCDRs(ctx, others, o, sum); err != nil {
		return nil, err
	}
	sum.Partial = ctx.Err() != nil
	return sum, nil
}
