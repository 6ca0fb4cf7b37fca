package hep

import (
	"io"
	"sync"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	blockSize = 256 << 10
	// maxFrames is what a block holds of the shortest real packets. Empty ones cost no more.
	maxFrames = 1024
	// maxBlocks is 32 MiB: a second at 50,000 packets a second.
	maxBlocks = 128
	// gather is how long a block that is not full waits for more.
	gather = 20 * time.Millisecond
)

// queue gathers the packets of all readers into blocks, in order of arrival.
type queue struct {
	mu           sync.Mutex
	filled, room sync.Cond
	// blocks are the full ones and, last, the one being filled.
	blocks []capture.Block
	spare  capture.Block
	ended  bool
}

func newQueue() *queue {
	q := &queue{}
	q.filled.L, q.room.L = &q.mu, &q.mu
	return q
}

// put copies a packet in. Where the queue is full it waits, which slows a TCP sender down,
// or reports false.
func (q *queue) put(packet []byte, from quality.Origin, wait bool) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.fits(len(packet)) {
		switch {
		case len(q.blocks) < maxBlocks:
			if cap(q.spare.Buffer) < blockSize {
				q.spare.Buffer = make([]byte, 0, blockSize)
			}
			q.blocks = append(q.blocks, capture.Block{Buffer: q.spare.Buffer[:0], Frames: q.spare.Frames[:0]})
			q.spare = capture.Block{}
			q.filled.Signal()
		case !wait || q.ended:
			return false
		default:
			q.room.Wait()
		}
	}
	b := &q.blocks[len(q.blocks)-1]
	b.Buffer = append(b.Buffer, packet...)
	b.Frames = append(b.Frames, dissect.Frame{
		Time: time.Now().UnixNano(), Data: b.Buffer[len(b.Buffer)-len(packet):], Length: len(packet),
		Origin: from, Link: dissect.LinkHEP,
	})
	return true
}

func (q *queue) fits(size int) bool {
	if len(q.blocks) == 0 {
		return false
	}
	b := &q.blocks[len(q.blocks)-1]
	return len(b.Buffer)+size <= blockSize && len(b.Frames) < maxFrames
}

// take swaps a block for the oldest one.
func (q *queue) take(b *capture.Block) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.blocks) == 0 {
		if q.ended {
			return io.EOF
		}
		q.filled.Wait()
	}
	if len(q.blocks) == 1 {
		q.mu.Unlock()
		time.Sleep(gather)
		q.mu.Lock()
	}
	q.spare, *b = *b, q.blocks[0]
	q.blocks[0], q.blocks = capture.Block{}, q.blocks[1:]
	q.room.Broadcast()
	return nil
}

func (q *queue) end() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.ended = true
	q.filled.Broadcast()
	q.room.Broadcast()
}
