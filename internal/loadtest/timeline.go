package loadtest

import (
	"time"

	"github.com/sipmetrics/sipmetrics/internal/media"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const mediaBin = int64(250 * time.Millisecond)

// Timeline has RTP by the time of each packet. A call outlasts a short step, so its totals
// would blame one step for what happened in the next.
type Timeline struct {
	bins    map[int64]*MediaTotals
	current *MediaTotals
	index   int64
}

// MediaTotals is the RTP of a span of time, over all streams.
type MediaTotals struct {
	Packets, Lost int64
	Jitter        Mean
	MaxDelta      time.Duration
}

func (t *Timeline) bin(at int64) *MediaTotals {
	if index := at / mediaBin; t.current == nil || index != t.index {
		if t.bins == nil {
			t.bins = map[int64]*MediaTotals{}
		}
		if t.bins[index] == nil {
			t.bins[index] = &MediaTotals{}
		}
		t.index, t.current = index, t.bins[index]
	}
	return t.current
}

// Add takes one packet.
func (t *Timeline) Add(s media.Sample) {
	b := t.bin(s.Time)
	b.Packets, b.Lost, b.MaxDelta = b.Packets+1, b.Lost+int64(s.Lost), max(b.MaxDelta, s.Delta)
	if s.HasJitter {
		b.Jitter.Add(s.Jitter)
	}
}

func (t *Timeline) addCall(start int64, m dialog.Media) {
	b := t.bin(start)
	b.Packets, b.Lost, b.MaxDelta = b.Packets+m.Packets, b.Lost+m.Lost, max(b.MaxDelta, m.MaxDelta)
	b.Jitter.Add(m.MeanJitter)
}

// In sums up a span.
func (t *Timeline) In(s Span) (total MediaTotals) {
	for index := (s.From + mediaBin - 1) / mediaBin; len(t.bins) > 0 && index < s.To/mediaBin; index++ {
		if b := t.bins[index]; b != nil {
			total.Packets, total.Lost, total.MaxDelta = total.Packets+b.Packets, total.Lost+b.Lost, max(total.MaxDelta, b.MaxDelta)
			total.Jitter.Merge(b.Jitter)
		}
	}
	return total
}
