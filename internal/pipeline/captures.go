package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/heap"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func readCaptures(ctx context.Context, inputs []*capture.Input, o *Options, sum *reading.Summary) error {
	files := capture.OpenFiles(ctx, inputs)
	if err := readReporting(files, *o, sum); err != nil {
		return err
	}
	sum.Formats = append(sum.Formats, dialog.FormatCapture)
	sum.Merge(&files.Log.Summary)
	if ctx.Err() == nil {
		warnOfContent(inputs, files.Log.Links, sum)
	}
	return nil
}

// readReporting is readSource with a reporter, unless records must keep their place among other
// callbacks, must follow a pipe as it goes, or have legs, which are costly to copy.
func readReporting(source *capture.Files, o Options, sum *reading.Summary) error {
	if o.OnMessage != nil || o.OnDatagram != nil || source.HasPipe() || o.Dialog.Legs {
		return readSource(source, &o, sum)
	}
	r := startReporter(o.OnRecord)
	o.OnRecord = r.add
	err := readSource(source, &o, sum)
	return cmp.Or(r.stop(), err)
}

// earlyRecords leave about as much garbage as the heap has slack for. Until then it fills with open calls.
const earlyRecords = 50_000

// readSource runs a source's blocks through the decoders and the ordered stage. It is for the
// source to end on an interrupt, so that all it has read by then is counted.
func readSource(source *capture.Files, o *Options, sum *reading.Summary) error {
	stage := newOrderedStage(o)
	stage.checkMessageTimes()
	blocks := startDecoders(source, &stage.pool, o.OnDatagram != nil)
	defer blocks.stop()
	heap.Postpone()
	for isFilling := true; stage.err == nil; {
		if isFilling && stage.records > earlyRecords {
			isFilling = false
			heap.Resume()
		}
		b := blocks.next()
		if errors.Is(b.err, io.EOF) {
			stage.latest = max(stage.latest, source.Log.Until)
			return stage.finish(sum)
		}
		if b.err != nil {
			return b.err
		}
		stage.add(b)
	}
	return stage.err
}
