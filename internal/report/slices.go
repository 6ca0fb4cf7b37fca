package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// None stands for a slice's missing value.
const None = "(none)"

func (k *ranking) section(r *Report) []document.Block {
	list := k.entries()
	if len(list) == 0 && k.sketch == nil {
		return nil
	}
	heading := document.Heading{Text: "Busiest " + k.dimension + "s"}
	table := document.Table{Sortable: true, Columns: []document.Column{{Title: k.dimension, Key: true}, {Title: "attempts", Numeric: true}}}
	shown := list[:min(len(list), r.top(5, 10))]
	if k.sketch != nil {
		note := fmt.Sprintf("There are over %s %ss, so these are estimates, of those with more than some %s attempts; --by %[2]s is exact.",
			Count(maxRanked), k.dimension, Count(rounded(k.floor())))
		if len(list) == 0 {
			return []document.Block{heading, document.Paragraph{Text: fmt.Sprintf(
				"Of over %s %ss, none has more than some %s attempts; --by %[2]s ranks them all.", Count(maxRanked), k.dimension, Count(rounded(k.floor())))}}
		}
		for _, e := range shown {
			table.Rows = append(table.Rows, []document.Cell{{Text: e.name}, {Text: "about " + Count(rounded(e.attempts)), Value: float64(e.attempts)}})
		}
		return []document.Block{heading, table, document.Paragraph{Text: note, Tone: document.Muted}}
	}
	if len(shown) < len(list) {
		heading.Text += fmt.Sprintf(" (%s of %s)", Count(len(shown)), Count(len(list)))
	}
	for _, e := range shown {
		table.Rows = append(table.Rows, []document.Cell{{Text: e.name}, CountCell(e.attempts)})
	}
	for i, m := range rankedRatios {
		if r.Total.Ratio(m).Denominator == 0 {
			continue
		}
		table.Columns = append(table.Columns, document.Column{Title: r.label(m), Numeric: true})
		for row, e := range shown {
			v := metrics.Ratio{Numerator: e.ratios[i].numerator, Denominator: e.ratios[i].denominator}
			cell := RatioCell(v)
			if v.Denominator > 0 {
				cell.Text += " (" + Fraction(v) + ")"
			}
			table.Rows[row] = append(table.Rows[row], cell)
		}
	}
	return []document.Block{heading, table}
}

// label marks a metric that is derived for any record, as the notes on the total explain.
func (r *Report) label(m *metrics.Metric) string {
	if m.IsRatio() && r.Total.Ratio(m).Derived > 0 || !m.IsRatio() && r.Total.Delay(m).Derived > 0 {
		return m.Label + "*"
	}
	return m.Label
}

// sliceColumn is one column of figures in a table of slices.
type sliceColumn struct {
	title string
	cell  func(*metrics.Tally) document.Cell
}

// sliceColumns picks what fits a terminal, or a page, of the metrics that the input gives.
func (r *Report) sliceColumns() (columns []sliceColumn) {
	chosen := []*metrics.Metric{metrics.SER, metrics.SEER, metrics.ISA, metrics.SCR, metrics.SRDSuccess,
		metrics.IRA, metrics.RRD, metrics.IMSER}
	if r.Format != "text" {
		chosen = slices.Insert(chosen, 3, metrics.SDF)
	}
	for _, kind := range r.present() {
		columns = append(columns, sliceColumn{[...]string{dialog.Invite: "calls", dialog.Register: "regs", dialog.Message: "msgs"}[kind],
			func(t *metrics.Tally) document.Cell { return CountCell(t.Counts(kind).Attempts) }})
		for _, m := range chosen {
			switch {
			case m.Kind != kind:
			case m.IsRatio() && r.Total.Ratio(m).Denominator > 0:
				columns = append(columns, sliceColumn{r.label(m), func(t *metrics.Tally) document.Cell { return RatioCell(t.Ratio(m)) }})
			case !m.IsRatio() && r.Total.Delay(m).Count > 0:
				columns = append(columns, sliceColumn{r.label(m) + " p95", func(t *metrics.Tally) document.Cell { return ValueCell(percentile(t, m, 95), m.Unit) }})
			}
		}
	}
	return columns
}

// percentile is NaN with no sample.
func percentile(t *metrics.Tally, m *metrics.Metric, p float64) float64 {
	if v, ok := t.Percentile(m, p); ok {
		return v
	}
	return math.NaN()
}

func (r *Report) slicesSection(t *metrics.Table) []document.Block {
	heading := "By " + and(keyNames(t))
	top := r.top(20, 200)
	if t.Window > 0 {
		heading = strings.Replace(heading, "window", "window of "+Duration(t.Window), 1)
		top = r.top(100, 1000)
	}
	if t.Len() == 0 {
		return nil
	}
	shown := t.Busiest(top)
	slices.SortStableFunc(shown, func(a, b metrics.Slice) int { return a.Window.Compare(b.Window) })

	table, columns := document.Table{Sortable: true}, r.sliceColumns()
	for _, name := range keyNames(t) {
		table.Columns = append(table.Columns, document.Column{Title: name, Key: true})
	}
	if t.Window > 0 {
		table.Columns[0] = document.Column{Title: "window (UTC)", Whole: true, Key: true}
	}
	for _, c := range columns {
		table.Columns = append(table.Columns, document.Column{Title: c.title, Numeric: true})
	}
	var notes []string
	for _, s := range shown {
		row := keyCells(t, s)
		for _, c := range columns {
			cell := c.cell(s.Tally)
			if cell.Text == Undefined { // the word would not leave room for the columns
				cell.Text, notes = "-", []string{"A dash is undefined: the slice has nothing to compute it from."}
			}
			row = append(row, cell)
		}
		table.Rows = append(table.Rows, row)
	}
	table = r.media.widen(table, t, shown)
	if rest := t.Len() - len(shown); rest > 0 {
		remedy := "--top 0, or --format csv or json"
		if r.isPage() && r.Top == All { // a page has no room for more
			remedy = "another --format"
		}
		notes = append(notes, fmt.Sprintf("These are the %s busiest of %s slices. For the other %s, use %s.",
			Count(len(shown)), Count(t.Len()), Count(rest), remedy))
	}
	blocks := []document.Block{document.Heading{Text: heading}, table}
	for _, note := range notes {
		blocks = append(blocks, document.Paragraph{Text: note, Tone: document.Muted})
	}
	return blocks
}

// keyCells names a slice in a table: its window, if it has one, and its values.
func keyCells(t *metrics.Table, s metrics.Slice) (row []document.Cell) {
	if t.Window > 0 {
		row = append(row, document.Cell{Text: Window(s.Window, t.Window)})
	}
	for _, value := range s.Values {
		if row = append(row, document.Cell{Text: value}); value == "" {
			row[len(row)-1] = document.Cell{Text: None, Tone: document.Muted}
		}
	}
	return row
}
