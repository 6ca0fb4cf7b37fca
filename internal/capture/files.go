package capture

import (
	"cmp"
	"container/heap"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
)

const (
	// mergeBlockSize is what each of several overlapping captures reads at a time.
	mergeBlockSize = 64 << 10
	// maxOpenFiles stay open. Further ones that overlap them are opened for each read.
	maxOpenFiles = 64
	// maxMergeMemory is for the buffers and decompressors of the captures that cover one
	// moment: 8,000 plain files, or 120 of xz.
	maxMergeMemory = 1 << 30
)

// Files reads captures as one source, merged by time. A file is opened when the merge reaches
// its first packet and closed after its last, so a ring of any length has one open.
//
// Each file keeps its own order, so the result is no more out of order than the worst of them.
type Files struct {
	// Log is complete once Next has returned an error.
	Log Log

	ctx      context.Context
	inputs   []*Input
	surveyed bool
	// waiting is in order of start.
	waiting []*cursor
	active  cursorHeap
	memory  int64
}

// A cursor is a capture's place in the merge.
type cursor struct {
	in *Input
	// time is that of the next frame, or a time no later while the block is used up.
	time int64
	// rank orders frames of the same time.
	rank   int
	reader *Reader
	block  Block
	next   int
}

// OpenFiles returns a source over capture inputs. Once ctx ends, files yield no more, and
// pipes only what they have received.
func OpenFiles(ctx context.Context, inputs []*Input) *Files { return &Files{ctx: ctx, inputs: inputs} }

// HasPipe reports whether Next may have to wait for a writer.
func (f *Files) HasPipe() bool {
	return slices.ContainsFunc(f.inputs, func(in *Input) bool { return in.Path == "" })
}

// Close releases the files of a source that was not read to its end.
func (f *Files) Close() {
	for _, c := range f.active {
		c.reader.close()
	}
	f.active, f.waiting = nil, nil
}

// survey puts the inputs in order of their first packets.
func (f *Files) survey() {
	var scratch Block
	for _, in := range f.inputs {
		c := &cursor{in: in, time: math.MinInt64}
		if in.Path != "" && len(f.inputs) > 1 && f.ctx.Err() == nil {
			c.time = f.start(in, &scratch)
		}
		f.waiting = append(f.waiting, c)
	}
	slices.SortStableFunc(f.waiting, func(a, b *cursor) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.in.Name, b.in.Name))
	})
	for i, c := range f.waiting {
		c.rank = i
	}
}

// start is the time of a file's first frame. Any trouble is left for the real reading to tell.
func (f *Files) start(in *Input, b *Block) int64 {
	content, err := in.Open()
	if err != nil {
		return math.MinInt64
	}
	defer in.position.Store(0)
	r := newReader(in, content, &Log{})
	defer r.close()
	for r.blockSize = HeadSize; r.Next(b) == nil && f.ctx.Err() == nil; {
		if len(b.Frames) > 0 {
			return b.Frames[0].Time
		}
	}
	return math.MinInt64
}

// Next implements Source.
func (f *Files) Next(b *Block) error {
	if !f.surveyed {
		f.surveyed = true
		f.survey()
	}
	b.reset(BlockSize)
	b.Buffer = b.Buffer[:0]
	for {
		if err := f.admit(); err != nil {
			return err
		}
		if len(f.active) == 0 {
			if len(b.Frames) == 0 {
				return io.EOF
			}
			return nil
		}
		switch c := f.active[0]; {
		case c.next < len(c.block.Frames):
			if !f.copyNext(c, b) {
				return nil
			}
		case f.ctx.Err() != nil && c.in.Path != "":
			// The others stop too: without this one, their calls would look unanswered.
			f.Close()
		case len(f.active) > 1:
			f.refill(c)
		case len(b.Frames) > 0:
			return nil
		case f.readAlone(c, b):
			return nil
		}
	}
}

// admit opens the files that start no later than the next frame.
func (f *Files) admit() error {
	for len(f.waiting) > 0 && (len(f.active) == 0 || f.waiting[0].before(f.active[0]) || f.waiting[0].in.Path == "") {
		c := f.waiting[0]
		f.waiting[0], f.waiting = nil, f.waiting[1:]
		if f.memory+c.memory() > maxMergeMemory {
			return fmt.Errorf("%s: it overlaps %d other captures in time, too many to merge in %d MiB; decompress them, or join some with mergecap",
				c.in.Name, len(f.active), maxMergeMemory>>20)
		}
		content, err := f.open(c.in)
		if err != nil {
			if !c.in.InDirectory {
				return err
			}
			passOver(&f.Log.Summary, c.in.Name, err) // a ring may have dropped it since
			continue
		}
		c.reader = newReader(c.in, content, &f.Log)
		f.memory += c.memory()
		f.Log.Files++
		heap.Push(&f.active, c)
	}
	return nil
}

func (f *Files) open(in *Input) (io.ReadCloser, error) {
	if in.Path == "" || len(f.active) < maxOpenFiles {
		return in.Open()
	}
	var offset int64
	return in.decompress(io.NopCloser(readerFunc(func(b []byte) (int, error) {
		file, err := os.Open(in.Path)
		if err != nil {
			return 0, err
		}
		n, err := file.ReadAt(b, offset)
		offset += int64(n)
		_ = file.Close() // it was only read
		return n, err
	})))
}

// readAlone reads the only open capture straight into the caller's block, and reports whether
// that can go out as it is.
func (f *Files) readAlone(c *cursor, b *Block) bool {
	c.block, c.next, c.reader.blockSize = Block{}, 0, c.fit(BlockSize)
	if c.reader.Next(b) != nil {
		f.retire(c)
		return false
	}
	if len(f.waiting) > 0 {
		for i := range b.Frames {
			if c.time = b.Frames[i].Time; f.waiting[0].before(c) {
				c.block, *b = *b, Block{}
				c.time = c.block.Frames[0].Time
				b.reset(BlockSize)
				b.Buffer = b.Buffer[:0]
				return false
			}
		}
	}
	return true
}

func (f *Files) refill(c *cursor) {
	c.next, c.reader.blockSize = 0, c.fit(mergeBlockSize)
	if cap(c.block.Buffer) > 2*mergeBlockSize {
		c.block = Block{}
	}
	if c.reader.Next(&c.block) != nil {
		f.retire(c)
	} else if len(c.block.Frames) > 0 {
		c.time = c.block.Frames[0].Time
		heap.Fix(&f.active, 0)
	}
}

func (f *Files) retire(c *cursor) {
	f.memory -= c.memory()
	heap.Pop(&f.active)
}

// copyNext moves a cursor's next frame to a block, unless that is full.
func (f *Files) copyNext(c *cursor, b *Block) bool {
	frame := c.block.Frames[c.next]
	// Frames with no data fill a block too.
	if len(b.Frames) > 0 && (len(b.Buffer)+len(frame.Data) > BlockSize || len(b.Frames) >= BlockSize/16) {
		return false
	}
	from := len(b.Buffer)
	b.Buffer = append(b.Buffer, frame.Data...)
	frame.Data = slices.Clip(b.Buffer[from:])
	b.Frames = append(b.Frames, frame)
	if c.next++; c.next < len(c.block.Frames) {
		c.time = c.block.Frames[c.next].Time
		heap.Fix(&f.active, 0)
	}
	return true
}

// fit is a size to read at a time that wastes no memory on a small file.
func (c *cursor) fit(size int) int {
	if c.in.Path == "" || c.in.codec != nil {
		return size
	}
	return int(min(int64(size), max(c.in.Size+1, 4<<10)))
}

// memory allows as much for the frames as for their bytes.
func (c *cursor) memory() int64 { return c.in.memory + 2*int64(c.fit(mergeBlockSize)) }

func (c *cursor) before(other *cursor) bool {
	return c.time < other.time || c.time == other.time && c.rank < other.rank
}

type cursorHeap []*cursor

func (h cursorHeap) Len() int           { return len(h) }
func (h cursorHeap) Less(i, j int) bool { return h[i].before(h[j]) }
func (h cursorHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *cursorHeap) Push(c any)        { *h = append(*h, c.(*cursor)) }

func (h *cursorHeap) Pop() any {
	last := len(*h) - 1
	c := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return c
}
