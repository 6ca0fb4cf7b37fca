package pipeline

import (
	"context"
	"errors"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func readCaptures(ctx context.Context, inputs []*capture.Input, o *Options, sum *reading.Summary) error {
	files := capture.OpenFiles(ctx, inputs)
	if err := readSource(files, o, sum); err != nil {
		return err
	}
	sum.Formats = append(sum.Formats, dialog.FormatCapture)
	sum.Merge(&files.Log.Summary)
	if ctx.Err() == nil {
		warnOfContent(inputs, files.Log.Links, sum)
	}
	return nil
}

// readSource runs a source's blocks through the decoders and the ordered stage. It is for the
// source to end on an interrupt, so that all it has read by then is counted.
func readSource(source *capture.Files, o *Options, sum *reading.Summary) error {
	stage := newOrderedStage(o)
	stage.checkMessageTimes()
	blocks := startDecoders(source, &stage.pool, o.OnDatagram != nil)
	defer blocks.stop()
	for stage.err == nil {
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
