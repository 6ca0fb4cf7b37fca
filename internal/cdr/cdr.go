// Package cdr reads call detail records as the attempts that a capture would give.
//
// A row is not a call: a switch writes one for each phone that rang, and a proxy one for
// each transaction. So a format turns its rows into one common form, rows are grouped by
// call in a window of bounded size, and the format then judges each group. What a format
// cannot tell is marked on every record, which keeps it out of the metrics that need it.
//
// A format is one file, which registers it.
package cdr

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"golang.org/x/text/encoding"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Options says how to read call records. The zero value tells everything from the content.
type Options struct {
	// Format is one of FormatNames, or "".
	Format  string
	Mapping *Mapping
	// Zone is that of times that name none. Nil is UTC, and is reported as an assumption.
	Zone      *time.Location
	DateOrder cell.Order
	// CodePage is that of text that is not Unicode.
	CodePage encoding.Encoding

	// window, if set, replaces windowBytes.
	window int
}

// Input is a file or a pipe.
type Input struct {
	Name string
	Open func() (io.ReadCloser, error)
	// Once is true where it cannot be opened again.
	Once bool
	// Optional makes content of no known kind a warning and not an error.
	Optional bool
}

// Output is where a reading goes.
type Output struct {
	// Dialog tunes the engine that reads logs of messages, and says whether legs are wanted.
	Dialog dialog.Config
	// Record gets each attempt and its legs, which are reused after the call.
	Record  func(*dialog.Attempt, []dialog.Leg) error
	Summary *reading.Summary
}

// reader is the state of one reading.
type reader struct {
	Options
	Output
	source  table.Source
	groups  grouper
	streams []*stream
	inputs  int
	// err is the first error of Record.
	err error

	goodRows, badRows uint64
	// ordering is set while files are only asked for their first time.
	ordering bool
	first    int64
	// firstTime and lastTime are the period of the records, in Unix microseconds.
	firstTime, lastTime int64

	attempt dialog.Attempt
	legs    []dialog.Leg
}

// Read reads the inputs as one stream, so a call may have rows in several of them. Where
// ctx ends first, it reports what it has read.
func Read(ctx context.Context, inputs []Input, o Options, out Output) error {
	r := &reader{Options: o, Output: out, inputs: len(inputs)}
	defer r.source.Release()
	r.groups = newGrouper(cmp.Or(o.window, windowBytes), cmp.Or(out.Dialog.MaxSilence, dialog.DefaultMaxSilence), &out.Summary.Quality)
	for _, in := range inOrderOfTime(ctx, inputs, o) {
		err := r.readInput(ctx, in)
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			return err
		}
	}
	if r.badRows > r.goodRows && ctx.Err() == nil {
		return r.mostlyBad()
	}
	r.groups.flush()
	for _, s := range r.streams {
		if s.messages != nil {
			s.messages.flush()
		}
	}
	r.conclude()
	return r.err
}

// errOrdered ends the reading of a file whose first time is known.
var errOrdered = errors.New("the first time is known")

// inOrderOfTime sorts files by their first record. Names would not do: rotation numbers
// them backwards, and FreeSWITCH names them at random.
func inOrderOfTime(ctx context.Context, inputs []Input, o Options) []Input {
	if len(inputs) < 2 {
		return inputs
	}
	type dated struct {
		Input
		first int64
	}
	r := &reader{Options: o, ordering: true}
	defer r.source.Release()
	list := make([]dated, len(inputs))
	for i, in := range inputs {
		if r.first, r.Summary = 0, new(reading.Summary); !in.Once && ctx.Err() == nil {
			_ = r.readInput(ctx, in) // a fault shows again when the file is read in earnest
		}
		list[i] = dated{in, r.first}
	}
	slices.SortStableFunc(list, func(a, b dated) int { return cmp.Compare(a.first, b.first) })
	sorted := make([]Input, len(list))
	for i := range list {
		sorted[i] = list[i].Input
	}
	return sorted
}

// cover widens the period of the reading.
func (r *reader) cover(micros int64) {
	if micros != 0 && (r.firstTime == 0 || micros < r.firstTime) {
		r.firstTime = micros
	}
	r.lastTime = max(r.lastTime, micros)
}
