package capture

import "github.com/sipmetrics/sipmetrics/pkg/dissect"

// BlockSize is small enough that a block is still in the core's cache when it is decoded.
const BlockSize = 256 << 10

// Block is a run of frames, which borrow from its Buffer.
type Block struct {
	Frames []dissect.Frame
	Buffer []byte
}

// reset empties the block and gives it a buffer of that size. One that grew for a huge
// record is not kept.
func (b *Block) reset(size int) {
	if cap(b.Buffer) < size || cap(b.Buffer) > max(size, BlockSize) {
		b.Buffer = make([]byte, size)
		clear(b.Frames[:cap(b.Frames)]) // they would pin the old buffer
	}
	b.Frames, b.Buffer = b.Frames[:0], b.Buffer[:size]
}

// Source yields blocks. It is used by one goroutine at a time.
type Source interface {
	// Next fills a block, reusing its storage. It returns io.EOF after the last one.
	Next(*Block) error
}
