package pipeline

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/sipmetrics/sipmetrics/internal/capture"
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
	// earliest and latest are over all frames, SIP or not.
	earliest, latest int64
}

func (b *batch) decode(datagrams bool) {
	b.decoder.Quality.Reset()
	b.decoder.Datagrams = datagrams
	b.next, b.earliest, b.latest = 0, math.MaxInt64, math.MinInt64
	packets, n, sorted := b.packets[:cap(b.packets)], 0, true
	for i := range b.block.Frames {
		if n == len(packets) {
			packets = append(packets, dissect.Packet{})
			packets = packets[:cap(packets)]
		}
		p := &packets[n]
		if b.decoder.Decode(&b.block.Frames[i], p) {
			sorted = sorted && p.Time >= b.latest
			n++
		}
		b.earliest, b.latest = min(b.earliest, p.Time), max(b.latest, p.Time)
	}
	if b.packets = packets[:n]; !sorted {
		slices.SortStableFunc(b.packets, func(a, b dissect.Packet) int { return cmp.Compare(a.Time, b.Time) })
	}
}

// batchPool hands out the batch that was used last, whose memory is the warmest.
type batchPool struct {
	mu   sync.Mutex
	free []*batch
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

func (p *batchPool) put(b *batch) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.free = append(p.free, b)
}
