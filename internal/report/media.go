package report

import (
	"cmp"
	"math"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// mediaSum is the RTP of some calls. It sums integers, so their order does not matter.
type mediaSum struct {
	calls, streams, packets, lost int64
	jitter, maxDelta              time.Duration // jitter is summed over the streams
}

// mediaTotals has the sum of all calls, and that of each slice with RTP.
type mediaTotals struct {
	total  mediaSum
	slices map[*metrics.Table]map[string]*mediaSum
}

func (s *mediaSum) add(m *dialog.Media) {
	s.calls, s.streams, s.packets, s.lost = s.calls+1, s.streams+int64(m.Streams), s.packets+m.Packets, s.lost+m.Lost
	s.jitter, s.maxDelta = s.jitter+m.MeanJitter*time.Duration(m.Streams), max(s.maxDelta, m.MaxDelta)
}

var mediaKeys = [...]string{"calls", "streams", "packets", "lost", "loss_percent", "jitter_ms", "max_delta_ms"}

// values are what mediaKeys names, with NaN for undefined.
func (s *mediaSum) values() [len(mediaKeys)]float64 {
	const ms = float64(time.Millisecond)
	if s.streams == 0 {
		return [...]float64{float64(s.calls), 0, 0, 0, math.NaN(), math.NaN(), math.NaN()}
	}
	return [...]float64{float64(s.calls), float64(s.streams), float64(s.packets), float64(s.lost),
		100 * float64(s.lost) / float64(s.packets+s.lost), float64(s.jitter) / float64(s.streams) / ms, float64(s.maxDelta) / ms}
}

func (m *mediaTotals) add(a *dialog.Attempt, tables []*metrics.Table) {
	m.total.add(&a.Media.Value)
	if m.slices == nil {
		m.slices = map[*metrics.Table]map[string]*mediaSum{}
	}
	for _, t := range tables {
		if t.Dropped() > 0 { // which slices a full table has cannot be told from here
			delete(m.slices, t)
			continue
		}
		if m.slices[t] == nil {
			m.slices[t] = map[string]*mediaSum{}
		}
		for _, key := range SliceKeys(t, a) {
			if m.slices[t][key] == nil {
				m.slices[t][key] = &mediaSum{}
			}
			m.slices[t][key].add(&a.Media.Value)
		}
	}
}

// of returns a slice's sum, or the total for a nil table. It is nil where no call has RTP,
// and for a table that met its limit.
func (m *mediaTotals) of(t *metrics.Table, s metrics.Slice) *mediaSum {
	switch {
	case m.total.calls == 0 || t != nil && t.Dropped() > 0:
		return nil
	case t == nil:
		return &m.total
	}
	return cmp.Or(m.slices[t][SliceKey(s)], &mediaSum{})
}

var mediaColumns = []document.Column{{Title: "RTP loss", Numeric: true}, {Title: "mean jitter", Numeric: true}, {Title: "longest gap", Numeric: true}}

// cells are for mediaColumns.
func (s *mediaSum) cells() []document.Cell {
	v := s.values()
	return []document.Cell{ValueCell(v[4], metrics.Percent), ValueCell(v[5], metrics.Milliseconds), ValueCell(v[6], metrics.Milliseconds)}
}

func (m *mediaTotals) section() []document.Block {
	if m.total.calls == 0 {
		return nil
	}
	var table document.Table
	var row []document.Cell
	for i, n := range []int64{m.total.calls, m.total.streams, m.total.packets, m.total.lost} {
		table.Columns = append(table.Columns, document.Column{Title: mediaKeys[i], Numeric: true})
		row = append(row, document.Cell{Text: Count(n)})
	}
	table.Columns, table.Rows = append(table.Columns, mediaColumns...), [][]document.Cell{append(row, m.total.cells()...)}
	return []document.Block{document.Heading{Text: "Media (RTP)"}, table}
}

// widen adds loss and jitter to a table of slices.
func (m *mediaTotals) widen(table document.Table, t *metrics.Table, shown []metrics.Slice) document.Table {
	if m.total.calls > 0 && t.Dropped() == 0 {
		table.Columns = append(table.Columns, mediaColumns[:2]...)
		for i, s := range shown {
			table.Rows[i] = append(table.Rows[i], m.of(t, s).cells()[:2]...)
		}
	}
	return table
}
