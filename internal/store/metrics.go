package store

import (
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// sliceRows bounds a row group of metrics, whose rows are four times as wide as a record.
const sliceRows = 8192

// The first columns of the metrics table. One for each dimension and the figures follow.
const (
	runColumn = iota
	viewColumn
	sliceColumn
	windowColumn
	windowSizeColumn
	firstDimension
)

// metricsWriter writes one row for each slice.
type metricsWriter struct {
	file    fileWriter
	group   *group
	scratch *scratch
	// key holds the columns before the figures, and columnOf finds a dimension among them.
	key      []column.Value
	columnOf map[string]int
	figures  []column.Value
	vectors  []column.Vector
}

func metricsFields() (fields []field, dimensions map[string]int) {
	fields = []field{
		runColumn: {"run_id", column.Text}, viewColumn: {"view", column.Text}, sliceColumn: {"slice", column.Text},
		windowColumn: {"window_start", column.Time}, windowSizeColumn: {"window_s", column.Float},
	}
	dimensions = map[string]int{}
	for _, name := range metrics.DimensionNames() {
		f := field{dimensionColumn(name), column.Text}
		if f.name == "status" {
			f.typ = column.Int
		}
		dimensions[f.name], fields = len(fields), append(fields, f)
	}
	for _, f := range column.Figures() {
		fields = append(fields, field{f.Name, f.Type})
	}
	return fields, dimensions
}

// dimensionColumn gives every length of prefix one column.
func dimensionColumn(name string) string {
	name, _, _ = strings.Cut(name, ":")
	return strings.ReplaceAll(name, "-", "_")
}

func writeMetrics(path string, r run, view string, total *metrics.Tally, tables []*metrics.Table, s *scratch) error {
	fields, columnOf := metricsFields()
	w := metricsWriter{
		file: fileWriter{path: path, fields: fields}, group: newGroup(fields), scratch: s,
		key: make([]column.Value, firstDimension+len(columnOf)), columnOf: columnOf, vectors: make([]column.Vector, len(fields)),
	}
	w.key[runColumn], w.key[viewColumn], w.key[sliceColumn] = text(r.ID), text(view), text("total")
	if total != nil {
		w.addRow(total)
	}
	type shape struct {
		dimensions string
		window     int64
	}
	seen := map[shape]bool{{"total", 0}: true}
	for _, t := range tables {
		if this := (shape{sliceName(t), int64(t.Window)}); !seen[this] {
			seen[this] = true
			if err := w.addTable(t); err != nil {
				return err
			}
		}
	}
	if err := w.flush(); err != nil {
		return err
	}
	return w.file.finish(contents{Table: metricsTable, Run: r})
}

func text(s string) column.Value { return column.Value{Valid: s != "", Text: s} }

func sliceName(t *metrics.Table) string {
	var keys []string
	for _, d := range t.By {
		keys = append(keys, d.Key())
	}
	switch {
	case len(keys) > 0:
		return strings.Join(keys, ",")
	case t.Window > 0:
		return "window"
	}
	return "total"
}

func (w *metricsWriter) addTable(t *metrics.Table) error {
	var columns []int
	for _, d := range t.By {
		columns = append(columns, w.columnOf[dimensionColumn(d.String())])
	}
	w.key[sliceColumn] = text(sliceName(t))
	w.key[windowSizeColumn] = column.Value{Valid: t.Window > 0, Float: t.Window.Seconds()}
	for s := range t.Slices() {
		w.key[windowColumn] = column.Value{Valid: t.Window > 0, Int: s.Window.UnixMicro()}
		clear(w.key[firstDimension:])
		for i, value := range s.Values {
			switch cell := &w.key[columns[i]]; {
			case w.file.fields[columns[i]].typ == column.Int:
				n, err := strconv.ParseInt(value, 10, 64)
				*cell = column.Value{Valid: err == nil, Int: n}
			case len(value) > len(cell.Text): // of two prefixes, the longer tells the other
				*cell = text(value)
			}
		}
		if w.addRow(s.Tally); w.group.rows == sliceRows {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *metricsWriter) addRow(t *metrics.Tally) {
	w.figures = column.AppendFigures(append(w.figures[:0], w.key...), t)
	for i := range w.figures {
		cell, v := &w.figures[i], &w.vectors[i]
		if !cell.Valid {
			v.Valid = append(v.Valid, 0)
			continue
		}
		switch v.Valid = append(v.Valid, 1); w.file.fields[i].typ {
		case column.Text:
			v.Texts = append(v.Texts, cell.Text)
		case column.Float:
			v.Floats = append(v.Floats, cell.Float)
		default:
			v.Ints = append(v.Ints, cell.Int)
		}
	}
	if w.group.rows++; w.group.rows%pendingRows == 0 {
		w.encodePending()
	}
}

func (w *metricsWriter) encodePending() {
	for i := range w.vectors {
		v := &w.vectors[i]
		w.group.chunks[i].add(v)
		*v = column.Vector{Valid: v.Valid[:0], Ints: v.Ints[:0], Floats: v.Floats[:0], Texts: v.Texts[:0]}
	}
}

func (w *metricsWriter) flush() error {
	w.encodePending()
	return w.file.writeGroup(w.group, w.scratch)
}
