package store

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

const (
	// sliceRows bounds a row group of metrics, whose rows are four times as wide as a record.
	sliceRows = 8192
	// sheetRows pass between goroutines at a time.
	sheetRows = 128
)

// metricsFields are the key of a row, and then its figures.
func metricsFields() (fields []field, keys int) {
	fields = []field{
		{"run_id", column.Text}, {"view", column.Text}, {"slice", column.Text}, {"window_start", column.Time}, {"window_s", column.Float},
	}
	for _, name := range metrics.DimensionNames() {
		f := field{dimensionColumn(name), column.Text}
		if f.name == "status" {
			f.typ = column.Int
		}
		fields = append(fields, f)
	}
	keys = len(fields)
	for _, f := range column.Figures() {
		fields = append(fields, field{f.Name, f.Type})
	}
	return fields, keys
}

// dimensionColumn gives every length of prefix one column.
func dimensionColumn(name string) string {
	name, _, _ = strings.Cut(name, ":")
	return strings.ReplaceAll(name, "-", "_")
}

// A shape is what a table slices by.
type shape struct {
	name   string
	window time.Duration
}

func shapeOf(t *metrics.Table) shape {
	var keys []string
	for _, d := range t.By {
		keys = append(keys, d.Key())
	}
	switch {
	case len(keys) > 0:
		return shape{strings.Join(keys, ","), t.Window}
	case t.Window > 0:
		return shape{"window", t.Window}
	}
	return shape{name: "total"}
}

// A sheet is some slices of one table, with their figures row by row.
type sheet struct {
	table   *metrics.Table
	slices  []metrics.Slice
	figures []float64
}

// computeSheets sends the total's row and then each table's, and closes the channel.
func computeSheets(total *metrics.Tally, tables []*metrics.Table, full chan<- *sheet, free <-chan *sheet) {
	defer close(full)
	var s *sheet
	send := func() {
		if s != nil {
			full <- s
			s = nil
		}
	}
	add := func(t *metrics.Table, slice metrics.Slice) {
		if s == nil {
			s = <-free
			*s = sheet{t, s.slices[:0], s.figures[:0]}
		}
		if s.slices, s.figures = append(s.slices, slice), column.AppendFigures(s.figures, slice.Tally); len(s.slices) == sheetRows {
			send()
		}
	}
	whole := &metrics.Table{}
	if total != nil {
		add(whole, metrics.Slice{Tally: total})
		send()
	}
	seen := map[shape]bool{shapeOf(whole): true}
	for _, t := range tables {
		if seen[shapeOf(t)] {
			continue
		}
		seen[shapeOf(t)] = true
		for slice := range t.Slices() {
			add(t, slice)
		}
		send()
	}
}

// writeMetrics computes the figures on another goroutine, since with a slice for each user
// that takes as long as encoding them.
func writeMetrics(path string, r run, view string, total *metrics.Tally, tables []*metrics.Table) (err error) {
	full, free := make(chan *sheet, queuedBatches), make(chan *sheet, queuedBatches)
	for range queuedBatches {
		free <- &sheet{}
	}
	go computeSheets(total, tables, full, free)

	fields, keys := metricsFields()
	f, g := fileWriter{path: path, fields: fields}, newGroup(fields, newPacker())
	v := &g.vector
	for next := range full {
		for i := 0; i < len(fields) && err == nil; i++ {
			*v = column.Vector{Valid: v.Valid[:0], Ints: v.Ints[:0], Floats: v.Floats[:0], Texts: v.Texts[:0]}
			if i < keys {
				next.gatherKey(v, fields[i], r.ID, view)
			} else {
				next.gatherFigure(v, fields[i].typ, i-keys)
			}
			g.chunks[i].add(v, g.packer)
		}
		if g.rows += len(next.slices); g.rows >= sliceRows && err == nil {
			err = f.writeGroup(g)
		}
		free <- next
	}
	if err == nil {
		err = f.writeGroup(g)
	}
	if err != nil {
		return err
	}
	return f.finish(contents{Table: metricsTable, Run: r})
}

func (s *sheet) gatherFigure(v *column.Vector, typ column.Type, index int) {
	for at, width := index, len(s.figures)/len(s.slices); at < len(s.figures); at += width {
		switch figure := s.figures[at]; {
		case math.IsNaN(figure):
			v.Valid = append(v.Valid, 0)
		case typ == column.Int:
			v.Valid, v.Ints = append(v.Valid, 1), append(v.Ints, int64(figure))
		default:
			v.Valid, v.Floats = append(v.Valid, 1), append(v.Floats, figure)
		}
	}
}

func (s *sheet) gatherKey(v *column.Vector, f field, run, view string) {
	fixed, window := map[string]string{"run_id": run, "view": view, "slice": shapeOf(s.table).name}[f.name], s.table.Window
	var dimensions []int
	for i, d := range s.table.By {
		if dimensionColumn(d.String()) == f.name {
			dimensions = append(dimensions, i)
		}
	}
	for _, slice := range s.slices {
		text, valid := fixed, uint8(1)
		for _, i := range dimensions {
			if len(slice.Values[i]) > len(text) { // of two prefixes, the longer tells the other
				text = slice.Values[i]
			}
		}
		switch {
		case f.typ == column.Time && window > 0:
			v.Ints = append(v.Ints, slice.Window.UnixMicro())
		case f.typ == column.Float && window > 0:
			v.Floats = append(v.Floats, window.Seconds())
		case text == "":
			valid = 0
		case f.typ == column.Int:
			status, _ := strconv.ParseInt(text, 10, 64) // the dimension printed it from one
			v.Ints = append(v.Ints, status)
		default:
			v.Texts = append(v.Texts, text)
		}
		v.Valid = append(v.Valid, valid)
	}
}
