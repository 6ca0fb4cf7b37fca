package live

import (
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture/afpacket"
	"github.com/sipmetrics/sipmetrics/internal/capture/hep"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A period cuts this host's time into windows that are aligned to UTC.
type period struct {
	length     time.Duration
	start, end time.Time
}

func periodAt(now time.Time, length time.Duration) period {
	start := metrics.WindowOf(now, length)
	return period{length, start, start.Add(length)}
}

// isOver is also true where the clock was set back, or the window would last for as long.
func (p period) isOver(now time.Time) bool { return !now.Before(p.end) || now.Before(p.start) }

// maxSlices bounds each table of a window, and so what a scanner can make us keep.
const maxSlices = 10_000

// tallies are the metrics of some records.
type tallies struct {
	total  metrics.Tally
	tables []*metrics.Table
}

func newTallies(tables [][]metrics.Dimension) *tallies {
	t := &tallies{}
	for _, by := range tables {
		t.tables = append(t.tables, &metrics.Table{By: by, MaxSlices: maxSlices})
	}
	return t
}

func (t *tallies) add(a *dialog.Attempt) {
	t.total.Add(a)
	for _, table := range t.tables {
		table.Add(a)
	}
}

func (t *tallies) dropped() (n uint64) {
	for _, table := range t.tables {
		n += table.Dropped()
	}
	return n
}

var sliceLimit = quality.Define("slice_limit", "records left out of a table because its window had 10,000 slices",
	"Some slices are missing; the totals are whole.")

// since returns what was counted after an earlier copy of the same counts.
func since(now, before *quality.Counts) (q quality.Counts) {
	q.Packets, q.Messages = now.Packets-before.Packets, now.Messages-before.Messages
	for _, o := range quality.Oddities() {
		// The kernel's count of a socket's drops starts again at 2^32.
		if t, earlier := now.Of(o), before.Of(o).Count; t.Count > earlier {
			q.Add(o, t.Count-earlier, t.First)
		}
	}
	return q
}

// dropped counts the packets that were lost for coming too fast.
func dropped(q *quality.Counts) uint64 { return q.Of(afpacket.Drops).Count + q.Of(hep.Drops).Count }

// whole returns a record as it would be with no early report of its setup: nil for that
// report, and all news for the later one.
func whole(a, scratch *dialog.Attempt) *dialog.Attempt {
	switch a.Stage {
	case dialog.SetupOnly:
		return nil
	case dialog.EndingOnly:
		*scratch = *a
		scratch.Stage = dialog.Whole
		return scratch
	}
	return a
}
