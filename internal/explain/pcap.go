package explain

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// Extract is the original packets of the cases that were found.
type Extract struct {
	frames []dissect.Frame
	// until is set where a timer decided a case: the packets alone do not show that it fired.
	until time.Time
}

// Len is the number of packets.
func (x *Extract) Len() int { return len(x.frames) }

// Extract reads the inputs again. pathOf gives the file that holds an input of some name,
// and end is when the capture ended.
func (s *Search) Extract(ctx context.Context, pathOf func(name string) string, end time.Time) (*Extract, error) {
	x := &Extract{}
	wanted := map[string][]uint64{}
	for _, c := range s.Cases {
		for _, e := range eventsOf(&c.Attempt) {
			for _, p := range e.Packets {
				wanted[p.File()] = append(wanted[p.File()], p.Number)
			}
		}
		if timedOut(c.Attempt) || slices.ContainsFunc(c.Legs, timedOut) {
			x.until = end
		}
	}
	if len(wanted) == 0 {
		return nil, errors.New("this input holds the record and not its packets")
	}
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		if err := x.read(ctx, pathOf(name), slices.Compact(slices.Sorted(slices.Values(wanted[name])))); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	if len(wanted) > 1 { // one file keeps its own order
		slices.SortStableFunc(x.frames, func(a, b dissect.Frame) int { return cmp.Compare(a.Time, b.Time) })
	}
	return x, nil
}

func timedOut(a dialog.Attempt) bool {
	return a.Outcome == dialog.Timeout || a.Ending == dialog.ByeTimeout
}

func (x *Extract) read(ctx context.Context, path string, numbers []uint64) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return errors.New("it cannot be read a second time; save it as a file, or give it on standard input")
	}
	inputs, err := capture.Find(ctx, []string{path}, nil, nil)
	if err != nil || len(inputs) == 0 {
		return cmp.Or(err, ctx.Err())
	}
	if !inputs[0].IsCapture() {
		return errors.New("it is a log, and holds no packets")
	}
	for f, err := range inputs[0].Frames() {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if f.Origin.Number != numbers[0] {
			continue
		}
		kept := *f
		kept.Data = bytes.Clone(f.Data)
		if x.frames, numbers = append(x.frames, kept), numbers[1:]; len(numbers) == 0 {
			return nil
		}
	}
	return fmt.Errorf("packet %d is no longer there", numbers[0])
}

// Write writes the packets as a capture.
func (x *Extract) Write(w io.Writer) error {
	_, err := w.Write(capture.AppendExtract(nil, x.frames, x.until))
	return err
}
