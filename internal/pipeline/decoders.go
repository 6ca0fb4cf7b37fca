package pipeline

import (
	"runtime"
	"sync"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

const (
	// maxDecoders is as many as the one ordered stage can keep up with.
	maxDecoders = 4
	// queuedBlocks let the decoders go on while the ordered stage has a burst of timers.
	queuedBlocks = 16
)

// decoders turn a source's blocks into batches. Each reads its own next block, so that it
// decodes what is in its cache. They leave one core to the ordered stage, which lends a hand
// where it would wait: with more goroutines than cores, its state moved from cache to cache.
type decoders struct {
	pool      *batchPool
	datagrams bool
	// helped is false for a pipe, whose silence would hold up the batches that are ready.
	helped bool
	frames []dissect.Frame // the ordered stage's own
	// inOrder has the batches as they were read, each ready or about to be.
	inOrder chan *batch
	stopped chan struct{}

	turn   sync.Mutex // for source and ended
	source *capture.Files
	ended  bool
}

func startDecoders(source *capture.Files, pool *batchPool, datagrams bool) *decoders {
	d := &decoders{
		source: source, pool: pool, datagrams: datagrams, helped: !source.HasPipe(),
		inOrder: make(chan *batch, queuedBlocks), stopped: make(chan struct{}),
	}
	cores := runtime.GOMAXPROCS(0)
	if d.helped {
		cores = max(cores-1, 1)
	}
	for range min(cores, maxDecoders) {
		go func() {
			var frames []dissect.Frame
			for more := true; more; {
				d.turn.Lock()
				more = d.work(&frames)
			}
		}()
	}
	return d
}

// stop does not wait, since a decoder may be reading a silent pipe.
func (d *decoders) stop() { close(d.stopped) }

// next returns the next batch, decoded. It must not be called after one that has an error.
func (d *decoders) next() *batch {
	b := <-d.inOrder
	for d.helped && len(b.ready) == 0 && d.turn.TryLock() {
		if len(d.inOrder) == cap(d.inOrder) {
			d.turn.Unlock()
			break
		}
		if !d.work(&d.frames) {
			break
		}
	}
	<-b.ready
	return b
}

// work reads a block, gives up the turn and decodes. It reports whether there was a block.
// The frames are room that the caller keeps, since no batch needs them once it is decoded.
func (d *decoders) work(frames *[]dissect.Frame) bool {
	b := d.read(*frames)
	if d.turn.Unlock(); b == nil {
		return false
	}
	if b.err == nil {
		b.decode(d.datagrams)
		if *frames, b.block.Frames = b.block.Frames, nil; b.compact() {
			d.pool.relieve(b)
		}
	}
	b.ready <- struct{}{}
	return true
}

func (d *decoders) read(frames []dissect.Frame) *batch {
	if d.ended {
		return nil
	}
	b := d.pool.get()
	d.pool.equip(b)
	b.block.Frames = frames
	b.err = d.source.Next(&b.block)
	select {
	case <-d.stopped:
		b = nil
	case d.inOrder <- b:
	}
	if d.ended = b == nil || b.err != nil; d.ended {
		d.source.Close()
	}
	return b
}
