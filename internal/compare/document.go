package compare

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// maxChangedSlices bounds the slices of one table that are shown because they changed.
const maxChangedSlices = 100

// headlines are the figures that a busy slice shows even if they did not change.
var headlines = []string{"ser", "isa", "ira", "im_ser", "srd_success.p50"}

var verdictTones = map[verdict]document.Tone{better: document.Good, worse: document.Bad, changed: document.Warning,
	chance: document.Muted, tooFew: document.Muted, undefined: document.Muted}

// Document is the report for people. Of each table it has the slices that changed, and the top
// busiest ones, or all with 0.
func (c *Comparison) Document(top int) *document.Document {
	d := &document.Document{Title: "Comparison"}
	top = cmp.Or(top, math.MaxInt)
	sides := document.Table{Columns: []document.Column{{}, {Title: "input"}, {Title: "period"}, {Title: "records", Numeric: true}}}
	var remarks document.List
	for name, s := range c.sides {
		sides.Rows = append(sides.Rows, []document.Cell{{Text: name}, {Text: s.Name},
			{Text: report.Period(s.Summary.First, s.Summary.Last)}, report.CountCell(s.Total.Attempts())})
		for _, text := range slices.Concat(s.Summary.Doubts(), s.Summary.Warnings) {
			remarks.Items = append(remarks.Items, document.Paragraph{Text: name + ": " + text, Tone: document.Warning})
		}
		for _, text := range s.Summary.Notes {
			remarks.Items = append(remarks.Items, document.Paragraph{Text: name + ": " + text})
		}
	}
	d.Add(sides, document.Heading{Text: "Total"}, c.headline())
	d.Add(c.totalBlocks()...)
	for i := range c.before.Tables {
		d.Add(c.sliceBlocks(i, top)...)
	}
	d.Add(document.Heading{Text: "How to read this"}, document.Paragraph{Text: c.method()})
	if b, a := c.before.Summary, c.after.Summary; !slices.Equal(b.Formats, a.Formats) && b.First.Before(a.Last) && a.First.Before(b.Last) {
		d.Add(document.Paragraph{Tone: document.Warning, Text: "The two periods overlap. If both inputs record the same calls, " +
			"chance plays no part: every difference is a disagreement between the sources."})
	}
	if len(remarks.Items) > 0 {
		d.Add(remarks)
	}
	return d
}

func (c *Comparison) sides(yield func(string, *Side) bool) {
	_ = yield("before", c.before) && yield("after", c.after)
}

func (c *Comparison) headline() document.Paragraph {
	var sentences []string
	tone := document.Neutral
	for _, v := range []verdict{worse, better, changed} {
		var keys []string
		for _, ch := range c.total {
			if ch.verdict == v {
				keys = append(keys, ch.metric.Key)
			}
		}
		if keys != nil {
			sentences = append(sentences, fmt.Sprintf("%s: %s.", strings.ToUpper(string(v[:1]))+string(v[1:]), strings.Join(slices.Compact(keys), ", ")))
			tone = cmp.Or(tone, verdictTones[v])
		}
	}
	switch {
	case c.totalTests == 0:
		return document.Paragraph{Text: "Nothing could be compared: no metric has enough samples on both sides.", Tone: document.Warning}
	case sentences == nil && slices.ContainsFunc(c.total, func(ch change) bool { return ch.verdict == unclear }):
		return document.Paragraph{Text: "No change clearly exceeds chance, but some are unclear: more calls would tell."}
	case sentences == nil:
		return document.Paragraph{Text: "No change exceeds chance. The intervals say how large a change this much data could hide."}
	}
	return document.Paragraph{Text: strings.Join(sentences, " "), Tone: tone}
}

func (c *Comparison) method() string {
	family := report.Plural(c.totalTests, "figure") + " of the total"
	if len(c.before.Tables) > 0 {
		family += ", or the " + report.Count(c.sliceTests) + " of the slices"
	}
	legs := ""
	if len(c.before.siblings.pairs)+len(c.after.siblings.pairs) > 0 {
		legs = " The legs of one call in one slice weigh only as much as one."
	}
	return fmt.Sprintf(`A ratio's change is in percentage points. "Better", "worse" and "changed" exceed chance at %v%% `+
		`even after allowing for the %s. "Unclear" would do so only if it had been the one figure looked at. `+
		`Calls are taken as independent: one outage, or a change in who calls, counts as a change.%s`, c.confidence, family, legs)
}

func (c *Comparison) columns(first ...document.Column) []document.Column {
	return append(first, document.Column{Title: "before", Numeric: true}, document.Column{Title: "after", Numeric: true},
		document.Column{Title: "change", Numeric: true}, document.Column{Title: fmt.Sprintf("%v%% interval", c.confidence), Numeric: true},
		document.Column{Title: "verdict"})
}

func (c *Comparison) totalBlocks() []document.Block {
	table := document.Table{Columns: c.columns(document.Column{Title: "metric", Whole: true}, document.Column{Title: "samples", Numeric: true})}
	var reasons []string
	keys := map[string][]string{}
	for i := range c.total {
		ch := &c.total[i]
		if ch.reason != "" && !ch.isEmpty() {
			if keys[ch.reason] == nil {
				reasons = append(reasons, ch.reason)
			}
			keys[ch.reason] = append(keys[ch.reason], ch.metric.Key)
		}
		// A delay that cannot be tested gets one row, and p99 is seldom more than noise.
		if ch.isEmpty() || ch.test == nil && strings.HasPrefix(ch.statistic, "p") || ch.statistic == "p99" && !ch.verdict.significant() {
			continue
		}
		samples := document.Cell{Text: report.Count(ch.before.samples) + ", " + report.Count(ch.after.samples), Tone: document.Muted}
		table.Rows = append(table.Rows, ch.row(document.Cell{Text: ch.key()}, samples))
	}
	if len(table.Rows) == 0 {
		return nil
	}
	var list document.List
	for _, reason := range reasons {
		list.Items = append(list.Items, document.Paragraph{Text: strings.Join(slices.Compact(keys[reason]), ", ") + ", " + reason + "."})
	}
	if len(list.Items) == 0 {
		return []document.Block{table}
	}
	return []document.Block{table, list}
}

func (c *change) signed(v float64) string {
	v = math.Round(v*1e9) / 1e9 // the rest is the floats' own error
	text := report.Number(math.Abs(v))
	if c.metric.IsRatio() {
		text = strings.TrimSuffix(report.Percentage(math.Abs(v)), "%")
	}
	switch {
	case math.IsInf(v, 0):
		return "?"
	case v == 0:
		return "0"
	case v < 0:
		return "-" + text
	}
	return "+" + text
}

func (c *change) row(first ...document.Cell) []document.Cell {
	difference, span := document.Cell{Value: c.difference()}, document.Cell{Value: math.NaN()}
	if !math.IsNaN(c.difference()) {
		difference.Text = c.signed(c.difference())
	}
	if c.verdict != undefined && c.verdict != tooFew {
		span = document.Cell{Text: c.signed(c.low) + " to " + c.signed(c.high), Value: c.difference()}
	}
	return append(first, report.ValueCell(c.before.value, c.metric.Unit), report.ValueCell(c.after.value, c.metric.Unit), difference, span,
		document.Cell{Text: strings.ReplaceAll(string(c.verdict), "_", " "), Tone: verdictTones[c.verdict]})
}

func tableName(t *metrics.Table) string {
	names := make([]string, len(t.By))
	for i, d := range t.By {
		names[i] = d.String()
	}
	return strings.Join(names, ",")
}

func (c *Comparison) sliceBlocks(index, top int) []document.Block {
	var moved, steady []pair
	all, oneSided := 0, 0
	for p := range c.pairs(index) {
		all++
		switch {
		case p.before.Attempts() == 0 || p.after.Attempts() == 0:
			oneSided++
		case slices.ContainsFunc(c.sliceChanges(p), func(ch change) bool { return ch.verdict.significant() }):
			moved = append(moved, p)
			continue
		}
		if steady = append(steady, p); len(steady)/2 > top {
			steady = busiest(steady, top)
		}
	}
	name := tableName(c.before.Tables[index])
	table := document.Table{Sortable: true, Columns: c.columns(document.Column{Title: name, Key: true}, document.Column{Title: "metric", Whole: true, Key: true})}
	shown := slices.Concat(busiest(moved, max(top, maxChangedSlices)), busiest(steady, top))
	for _, p := range shown {
		values := slices.Clone(p.values)
		for i := range values {
			values[i] = cmp.Or(values[i], report.None)
		}
		for _, ch := range c.sliceChanges(p) {
			if ch.verdict.significant() || slices.Contains(headlines, ch.key()) {
				table.Rows = append(table.Rows, ch.row(document.Cell{Text: strings.Join(values, ", ")}, document.Cell{Text: ch.key()}))
			}
		}
	}
	text := fmt.Sprintf("%s of %s changed beyond chance.", report.Count(len(moved)), report.Plural(all, "slice"))
	if oneSided > 0 {
		text += " On one side only: " + report.Plural(oneSided, "slice") + "."
	}
	if len(shown) < all {
		text += fmt.Sprintf(" Shown are %s, those that changed and then the busiest; JSON and CSV have all.", report.Count(len(shown)))
	}
	blocks := []document.Block{document.Heading{Text: "By " + name}, document.Paragraph{Text: text}}
	if len(table.Rows) > 0 {
		blocks = append(blocks, table)
	}
	return blocks
}

func busiest(list []pair, n int) []pair {
	slices.SortStableFunc(list, func(a, b pair) int {
		return cmp.Compare(b.before.Attempts()+b.after.Attempts(), a.before.Attempts()+a.after.Attempts())
	})
	return list[:min(n, len(list))]
}
