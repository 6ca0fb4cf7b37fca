package live

import (
	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// A row is one figure of a tally. It is empty where there is nothing to compute it from.
type row struct {
	label, name string
	value       func(*metrics.Tally) string
}

func countRow(k dialog.Kind, label string) row {
	return row{label, "attempts", func(t *metrics.Tally) string { return nonZero(t.Counts(k).Attempts) }}
}

func nonZero(n uint64) string {
	if n == 0 {
		return ""
	}
	return report.Count(n)
}

func metricRow(m *metrics.Metric) row {
	if m.IsRatio() {
		return row{m.Label, m.Name, func(t *metrics.Tally) string {
			if r := t.Ratio(m); r.Denominator > 0 {
				return report.Percent(r)
			}
			return ""
		}}
	}
	return row{m.Label + " p95", m.Name, func(t *metrics.Tally) string {
		if p, ok := t.Percentile(m, 95); ok {
			return report.Value(p, m.Unit)
		}
		return ""
	}}
}

func (r row) cell(t *metrics.Tally) document.Cell {
	if text := r.value(t); text != "" {
		return document.Cell{Text: text}
	}
	return document.Cell{Text: "-", Tone: document.Muted}
}

func (s *screen) metricTable(total *metrics.Tally, columns int) document.Table {
	rows := []row{countRow(dialog.Invite, "calls"), metricRow(metrics.SER), metricRow(metrics.SEER), metricRow(metrics.ISA), metricRow(metrics.SRDSuccess)}
	incomplete := row{"incomplete", "calls in no metric", func(t *metrics.Tally) string {
		counts := t.Counts(dialog.Invite)
		return nonZero(counts.Outcome(dialog.Incomplete))
	}}
	for _, r := range []row{metricRow(metrics.SCR), metricRow(metrics.SDF), metricRow(metrics.SDDSuccess), incomplete,
		countRow(dialog.Register, "REGISTER"), metricRow(metrics.IRA), metricRow(metrics.RRD),
		countRow(dialog.Message, "MESSAGE"), metricRow(metrics.IMSER)} {
		if r.value(total) != "" {
			rows = append(rows, r)
		}
	}
	table := document.Table{Columns: []document.Column{{}, {Title: "1 min", Numeric: true}, {Title: "5 min", Numeric: true}, {Title: "all", Numeric: true}, {}}}
	for _, r := range rows {
		table.Rows = append(table.Rows, []document.Cell{{Text: r.label}, r.cell(&s.recent.minute), r.cell(&s.recent.span.total), r.cell(total),
			{Text: r.name, Tone: document.Muted}})
	}
	return narrow(table, columns)
}

func worstTable(t *metrics.Table, list []metrics.Slice, columns int) document.Table {
	rows := []row{countRow(dialog.Invite, "calls"), metricRow(metrics.SEER), metricRow(metrics.SER), metricRow(metrics.ISA),
		metricRow(metrics.IRA), metricRow(metrics.SRDSuccess)}
	room := max(12, columns/3)
	table := document.Table{Columns: []document.Column{{Title: "worst " + tableName(t) + ", 5 min"}}}
	if document.Width(table.Columns[0].Title) > room {
		table.Columns[0].Title = "worst, 5 min"
	}
	for _, r := range rows {
		table.Columns = append(table.Columns, document.Column{Title: r.label, Numeric: true})
	}
	for _, s := range list {
		cells := []document.Cell{{Text: document.Shorten(plain.Text(sliceName(s)), room)}}
		for _, r := range rows {
			cells = append(cells, r.cell(s.Tally))
		}
		table.Rows = append(table.Rows, cells)
	}
	return narrow(table, columns)
}

// narrow leaves out the columns that do not fit, since a number cut short is another number.
func narrow(t document.Table, columns int) document.Table {
	const gutter = 2
	used := -gutter
	for i, c := range t.Columns {
		width := document.Width(c.Title)
		for _, cells := range t.Rows {
			width = max(width, document.Width(cells[i].Text))
		}
		if used += gutter + width; used > columns && i > 0 {
			t.Columns = t.Columns[:i]
			break
		}
	}
	return t
}
