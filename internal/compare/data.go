package compare

import (
	"bufio"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/jsonout"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// WriteJSON prints the comparison as one object.
func (c *Comparison) WriteJSON(out io.Writer) error {
	w := bufio.NewWriter(out)
	b := jsonout.Buffer("{").Count("version", 1).Number("confidence", c.confidence)
	b = append(b.Open("before", '{').Text("input", c.before.Name).Summary(c.before.Summary), '}')
	b = append(b.Open("after", '{').Text("input", c.after.Name).Summary(c.after.Summary), '}')
	b = append(b.Open("tests", '{').Count("total", uint64(c.totalTests)).Count("slices", uint64(c.sliceTests)), '}')
	b = appendChanges(b.Open("total", '{'), c.totalPair(), c.total).Open("slices", '[')
	for i, table := range c.before.Tables {
		for p := range c.pairs(i) {
			b = report.AppendKey(b.Open("", '{').Name("key"), table, metrics.Slice{Values: p.values})
			b = appendChanges(b, p, c.sliceChanges(p))
			if _, err := w.Write(b[:len(b)-1]); err != nil {
				return err
			}
			b = append(b[:0], '}') // which says that a comma is due
		}
	}
	w.Write(append(b, "]}\n"...))
	return w.Flush()
}

// appendChanges ends the object of the total or of a slice.
func appendChanges(b jsonout.Buffer, p pair, list []change) jsonout.Buffer {
	b = append(b.Open("attempts", '{').Count("before", p.before.Attempts()).Count("after", p.after.Attempts()), '}').Open("metrics", '{')
	for i := range list {
		ch := &list[i]
		b = b.Open(ch.key(), '{').Text("unit", string(ch.metric.Unit))
		b = ch.appendFigure(ch.appendFigure(b, "before", ch.before), "after", ch.after)
		b = b.Number("change", ch.difference()).Number("low", ch.low).Number("high", ch.high)
		b = append(b.Bool("significant", ch.verdict.significant()).Text("verdict", string(ch.verdict)).Text("reason", ch.reason), '}')
	}
	return append(b, "}}"...)
}

func (c *change) appendFigure(b jsonout.Buffer, name string, f figure) jsonout.Buffer {
	b = b.Open(name, '{').Number("value", f.value).Count("samples", f.samples)
	if c.metric.IsRatio() {
		b = b.Count("numerator", f.numerator).Count("denominator", f.samples)
	}
	return append(b, '}')
}

// WriteCSV prints one row for each figure of the total and of each slice.
func (c *Comparison) WriteCSV(out io.Writer) error {
	var dimensions []string
	for _, table := range c.before.Tables {
		for _, d := range table.By {
			if !slices.Contains(dimensions, d.Key()) {
				dimensions = append(dimensions, d.Key())
			}
		}
	}
	w := bufio.NewWriter(out)
	w.Write(document.AppendCSVRow(nil, slices.Concat([]string{"by"}, dimensions, []string{"metric", "unit", "before", "after", "change", "low", "high",
		"significant", "verdict", "before_numerator", "before_samples", "after_numerator", "after_samples", "reason"})))
	write := func(key []string, list []change) (err error) {
		for i := 0; i < len(list) && err == nil; i++ {
			_, err = w.Write(document.AppendCSVRow(w.AvailableBuffer(), slices.Concat(key, list[i].cells())))
		}
		return err
	}
	key := append([]string{"total"}, make([]string, len(dimensions))...)
	if err := write(key, c.total); err != nil {
		return err
	}
	for i, table := range c.before.Tables {
		clear(key)
		key[0] = tableName(table)
		for p := range c.pairs(i) {
			for j, d := range table.By {
				key[1+slices.Index(dimensions, d.Key())] = plain.Cell(p.values[j])
			}
			if err := write(key, c.sliceChanges(p)); err != nil {
				return err
			}
		}
	}
	return w.Flush()
}

func (c *change) cells() []string {
	cells := []string{c.key(), string(c.metric.Unit)}
	for _, v := range []float64{c.before.value, c.after.value, c.difference(), c.low, c.high} {
		if cells = append(cells, ""); !math.IsNaN(v) && !math.IsInf(v, 0) {
			cells[len(cells)-1] = strconv.FormatFloat(v, 'f', -1, 64)
		}
	}
	cells = append(cells, strconv.FormatBool(c.verdict.significant()), string(c.verdict))
	for _, f := range []figure{c.before, c.after} {
		numerator := ""
		if c.metric.IsRatio() {
			numerator = strconv.FormatUint(f.numerator, 10)
		}
		cells = append(cells, numerator, strconv.FormatUint(f.samples, 10))
	}
	return append(cells, plain.Cell(c.reason))
}
