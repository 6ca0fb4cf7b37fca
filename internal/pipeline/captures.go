package pipeline

import (
	"context"
	"errors"
	"io"
	"runtime"
	"sync"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// maxDecoders is as many as the one ordered stage can keep up with.
const maxDecoders = 4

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
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	stage := newOrderedStage(o)
	stage.checkMessageTimes()
	decoders := min(runtime.GOMAXPROCS(0), maxDecoders)
	inOrder := make(chan *batch, 4*decoders)

	// Each decoder reads its own next block, so that it decodes what is in its cache.
	var turn sync.Mutex
	var ended bool
	next := func() *batch {
		turn.Lock()
		defer turn.Unlock()
		if ended = ended || ctx.Err() != nil; ended {
			source.Close()
			return nil
		}
		b := stage.pool.get()
		stage.pool.equip(b)
		b.err = source.Next(&b.block)
		ended = b.err != nil
		select {
		case inOrder <- b:
			return b
		case <-ctx.Done():
			source.Close()
			return nil
		}
	}
	for range decoders {
		go func() {
			for b := next(); b != nil; b = next() {
				if b.err == nil {
					if b.decode(o.OnDatagram != nil); b.compact() {
						stage.pool.relieve(b)
					}
				}
				b.ready <- struct{}{}
			}
		}()
	}

	for stage.err == nil {
		b := <-inOrder
		<-b.ready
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
