// Package pipeline wires the stages, from inputs to records, and starts their goroutines.
//
// Decoding needs no state, so it runs on blocks, in parallel. One stage takes the results
// in order of time and owns all the state. That keeps joins across Call-IDs simple, and
// the output the same on any number of cores.
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/heap"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// Options says what to read, and who gets it. The callbacks run one at a time and must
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
	// OnProgress, if set, is told ten times a second how far the reading is. It alone is called
	// from another goroutine.
	OnProgress func(Progress)
}

// largeInput takes long enough to be worth tuning for.
const largeInput = 32 << 20

// Run reads the inputs. Where ctx ends first, it reports what is open and marks the summary
// as partial.
func Run(ctx context.Context, o *Options) (*reading.Summary, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop() // after an error, this frees a decoder that waits for a silent pipe
	sum := &reading.Summary{}
	inputs, err := capture.Find(ctx, o.Inputs, o.Stdin, sum)
	if err != nil {
		return nil, err
	}
	captures := &kind{name: "captures", read: readCaptures}
	datasets := &kind{name: "Parquet files", read: readDatasets, byRecords: true}
	records := &kind{name: "call records", read: readCDRs}
	var size int64
	for _, in := range inputs {
		if size += in.Size; size > largeInput {
			heap.UseHugePages()
		}
		k := records
		if in.IsCapture() {
			k = captures
		} else if isDataset(in) {
			k = datasets
		}
		k.inputs = append(k.inputs, in)
	}

	// Captures take longest, so they come last: a foreign file is refused before the wait.
	kinds := []*kind{records, datasets, captures}
	for _, k := range kinds {
		if len(k.inputs) == 0 {
			continue
		}
		if err := k.run(ctx, *o); err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
			return nil, err
		}
	}
	for i, k := range kinds {
		for _, other := range kinds[i+1:] {
			k.warnOfOverlap(other, sum)
		}
	}
	for _, k := range slices.Backward(kinds) {
		sum.Merge(&k.sum)
	}
	if ctx.Err() != nil {
		sum.Partial = true
	} else if sum.Files == 0 && len(datasets.inputs) == 0 {
		return nil, nothingToRead(o.Inputs, sum.Warnings)
	}
	return sum, nil
}

// A kind is the inputs that one reader takes, and what it found in them.
type kind struct {
	name   string
	read   func(context.Context, []*capture.Input, *Options, *reading.Summary) error
	inputs []*capture.Input
	sum    reading.Summary
	// byRecords is for a reader that opens its files by itself, so that no bytes are counted.
	byRecords bool
}

// warnOfOverlap warns where two kinds may hold the same calls, since nothing joins them.
func (k *kind) warnOfOverlap(other *kind, sum *reading.Summary) {
	a, b := &k.sum, &other.sum
	if a.First.IsZero() || b.First.IsZero() || a.First.After(b.Last) || b.First.After(a.Last) {
		return
	}
	times := []time.Time{a.First, a.Last, b.First, b.Last}
	slices.SortFunc(times, time.Time.Compare)
	sum.Warn(fmt.Sprintf("the %s and the %s both cover %s to %s UTC: a call that is in both is counted twice",
		other.name, k.name, times[1].Format(time.DateTime), times[2].Format(time.DateTime)))
}

func nothingToRead(args, warnings []string) error {
	text := strings.Join(args, ", ") + ": found no capture, call records or Parquet"
	if len(warnings) > 0 {
		text += " (" + strings.TrimSuffix(warnings[0], "; passed over") + ")"
	}
	return errors.New(text)
}
