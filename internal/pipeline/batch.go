package pipeline

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/cpu"
	"github.com/sipmetrics/sipmetrics/internal/heap"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// A batch is a block and what a decoder made of it.
type batch struct {
	block   capture.Block
	err     error
	ready   chan struct{}
	decoder dissect.Decoder

	// packets are in order of time, and next is the first that has not gone on.
	packets []dissect.Packet
	next    int
	// kept has the packets' bytes once they have been moved out of the block.
	kept []byte
	// span is that of the frames. Where there are stamps, it is by the capture's clock alone.
	span
	// stamps is empty unless a packet told a time of its own, as HEP does.
	stamps []stamp
}

// A span is the times of a run of frames, SIP or not.
type span struct {
	earliest, latest int64
	// reached is the earliest of the last few. One frame that is ahead does not move it.
	reached int64
}

const lastFew = 4

var noSpan = span{math.MaxInt64, math.MinInt64, math.MaxInt64}

// cover adds a time that has so many more after it.
func (s *span) cover(t int64, left int) {
	s.earliest, s.latest = min(s.earliest, t), max(s.latest, t)
	if left < lastFew {
		s.reached = min(s.reached, t)
	}
}

func (s *span) isEmpty() bool { return s.earliest > s.latest }

func (b *batch) decode(datagrams bool) {
	b.decoder.Quality.Reset()
	b.decoder.Datagrams = datagrams
	b.next, b.stamps = 0, b.stamps[:0]
	frames, times := b.block.Frames, noSpan
	packets, n, sorted := b.packets[:cap(b.packets)], 0, true
	for i := range frames {
		if n == len(packets) {
			// Expect the rest of the block to be like its start, to grow once and not often.
			packets = slices.Grow(packets, 16+(len(frames)-i)*n/(i+1)*9/8)
			packets = packets[:cap(packets)]
		}
		f, p := &frames[i], &packets[n]
		cpu.PrefetchToWrite(&packets[min(n+6, len(packets)-1)], 1)
		p.Hash.CallID = 0 // it stays so unless the frame holds a whole message
		keep := b.decoder.Decode(f, p)
		if p.Time != f.Time || keep && len(b.stamps) > 0 {
			b.stamp(packets[:n+1], f.Time, keep)
		}
		if keep {
			sorted = sorted && p.Time >= times.latest
			n++
		}
		times.cover(f.Time, len(frames)-1-i)
	}
	if b.packets, b.span = packets[:n], times; !sorted && len(b.stamps) == 0 {
		slices.SortStableFunc(b.packets, func(a, b dissect.Packet) int { return cmp.Compare(a.Time, b.Time) })
	}
}

// place is the time by which a packet is ordered.
func (b *batch) place(i int) int64 {
	if len(b.stamps) > 0 {
		return b.stamps[i].inner
	}
	return b.packets[i].Time
}

func (b *batch) head() int64 { return b.place(b.next) }

// compact moves the packets out of a block that holds little else of use, and reports whether
// it did. Otherwise a second of RTP would wait in memory for the sake of the SIP within it.
func (b *batch) compact() bool {
	size := 0
	for i := range b.packets {
		if size += len(b.packets[i].Raw); size > capture.BlockSize/4 {
			return false
		}
	}
	b.kept = slices.Grow(b.kept[:0], size)
	for i := range b.packets {
		from := len(b.kept)
		b.kept = append(b.kept, b.packets[i].Raw...)
		b.packets[i].Raw = slices.Clip(b.kept[from:])
	}
	return true
}

// size is about the memory that a batch holds, by what it was given and not by what it has
// kept from earlier use: that depends on the number of cores, and results must not.
func (b *batch) size() int {
	const perPacket, least = 336, 16 << 10
	if b.block.Buffer == nil {
		return least + len(b.kept) + perPacket*len(b.packets)
	}
	return max(capture.BlockSize, len(b.block.Buffer)) + perPacket*len(b.packets)
}

// batchPool hands out the batch that was used last, whose memory is the warmest.
type batchPool struct {
	mu   sync.Mutex
	free []*batch
	// blocks were given up by batches that are compact.
	blocks []capture.Block
}

func (p *batchPool) get() *batch {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.free) - 1
	if last < 0 {
		return &batch{ready: make(chan struct{}, 1)}
	}
	b := p.free[last]
	p.free = p.free[:last]
	return b
}

// equip gives a batch a block, where it has none and one is spare.
func (p *batchPool) equip(b *batch) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := len(p.blocks) - 1; last >= 0 && b.block.Buffer == nil {
		b.block, p.blocks[last] = p.blocks[last], capture.Block{}
		p.blocks = p.blocks[:last]
	}
}

// relieve takes back the block of a batch that is compact.
func (p *batchPool) relieve(b *batch) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.blocks, b.block = append(p.blocks, b.block), capture.Block{}
}

func (p *batchPool) put(b *batch) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = append(p.free, b)
}

// giveUp frees the batches, for what the end of a reading allocates.
func (p *batchPool) giveUp() {
	const worthwhile = 16
	p.mu.Lock()
	defer p.mu.Unlock()
	many := len(p.free) >= worthwhile
	if p.free, p.blocks = nil, nil; many {
		heap.Reclaim()
	}
}
