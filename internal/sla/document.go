package sla

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

const (
	// maxListed bounds the misses of one objective that are printed for people.
	maxListed = 50
	// maxCharts keeps a page small.
	maxCharts = 24
)

var (
	verdictWords = [...]string{Met: "met", NoData: "NO DATA", Missed: "MISSED"}
	verdictTones = [...]document.Tone{Met: document.Good, NoData: document.Warning, Missed: document.Bad}
)

// Document is the report of check as text or Markdown.
func (r *Result) Document() *document.Document {
	d := &document.Document{Title: "SLA check", Subtitle: report.Period(r.summary.First, r.summary.Last)}
	d.Add(r.blocks(true)...)
	d.Add(report.Quality(r.summary)...)
	return d
}

func (r *Result) count(v Verdict) (n int) {
	for _, out := range r.Outcomes {
		if out.Verdict == v {
			n++
		}
	}
	return n
}

func (r *Result) headline() string {
	all := report.Plural(len(r.Outcomes), "objective")
	switch missed, open := r.count(Missed), r.count(NoData); {
	case missed > 0 && open > 0:
		return fmt.Sprintf("MISSED: %d of %s missed, and %d not judged.", missed, all, open)
	case missed > 0:
		return fmt.Sprintf("MISSED: %d of %s missed.", missed, all)
	case open > 0:
		return fmt.Sprintf("NO DATA: %d of %s could not be judged, which is no pass.", open, all)
	}
	return fmt.Sprintf("MET: %d of %s met.", len(r.Outcomes), all)
}

// title words an objective. A name stands for its condition, which may be long.
func (r *Result) title(o *Objective) string {
	switch {
	case o.Name != "":
		return o.Name + " (" + o.String() + ")"
	case o.Where != nil:
		return o.String() + " where " + r.Calls.condition(o)
	}
	return o.String()
}

// Blocks are the verdicts, then a section for each objective that has more to say.
func (r *Result) Blocks() []document.Block { return r.blocks(false) }

// blocks may keep each command on one line, however long, for a script to pick out.
func (r *Result) blocks(oneLine bool) []document.Block {
	table := document.Table{Columns: []document.Column{{Title: "#", Numeric: true}, {Title: "verdict"}, {Title: "objective"},
		{Title: "worst", Numeric: true}, {Title: "met/judged", Numeric: true}, {Title: "share", Numeric: true}}}
	var details []document.Block
	charts := 0
	for i, out := range r.Outcomes {
		row := []document.Cell{{Text: strconv.Itoa(i + 1)}, {Text: verdictWords[out.Verdict], Tone: verdictTones[out.Verdict]},
			{Text: r.title(out.Objective)}, {}, {}, {}}
		if worst := out.overallWorst(); worst != nil {
			met := metrics.Ratio{Numerator: out.met, Denominator: out.judged}
			row[3].Text, row[4].Text, row[5] = out.format(worst.Value), report.Fraction(met), report.RatioCell(met)
		}
		table.Rows = append(table.Rows, row)
		heading := fmt.Sprintf("%d. %s", i+1, cmp.Or(out.Name, r.title(out.Objective)))
		blocks := r.details(out, oneLine)
		if len(blocks) > 0 {
			details = append(append(details, document.Heading{Text: heading}), blocks...)
		}
		if len(out.worst) > 1 && len(blocks) > 0 && charts < maxCharts {
			details, charts = append(details, out.chart()), charts+1
		}
	}
	return append([]document.Block{document.Heading{Text: "Objectives"},
		document.Paragraph{Text: r.headline(), Tone: verdictTones[r.Verdict]}, table}, details...)
}

// remarks are what a reader must know of an objective, besides its misses.
func (out *Outcome) remarks() (list []string) {
	if out.Reason != "" {
		list = append(list, "Not judged: "+out.Reason+".")
	}
	if out.judged > 1 && out.met < out.judged {
		list = append(list, fmt.Sprintf("Met in %s of %s (%s).", report.Count(out.met), report.Plural(out.judged, out.noun()), report.Percentage(out.percent())))
	}
	for _, s := range out.shortfalls[:min(len(out.shortfalls), maxListed)] {
		if len(out.By) > 0 {
			list = append(list, fmt.Sprintf("%s met it in %d of %d (%s), under %s%%.", out.sliceName(s.values), s.met, s.judged,
				report.Percentage(s.percent()), exact(out.MinShare)))
		}
	}
	if out.judged == 0 {
		return list
	}
	if out.tooFew > 0 {
		list = append(list, fmt.Sprintf("Left out, with fewer than %s: %s.", report.Plural(out.MinSamples, "sample"), report.Plural(out.tooFew, out.noun())))
	}
	if out.emptyWindows > 0 {
		list = append(list, "Left out, with no record: "+report.Plural(out.emptyWindows, "window")+".")
	}
	if out.unknown > 0 && out.Reason == "" {
		list = append(list, "Left out, since the source cannot tell: "+report.Plural(out.unknown, "record")+".")
	}
	if out.Metric.IsRatio() && out.Metric.HigherIsBetter && out.Min > 0 && out.Min < 1 {
		list = append(list, fmt.Sprintf("Ratios are in percent: min is %s%%, not %s%%.", exact(out.Min), report.Number(100*out.Min)))
	}
	return list
}

// listed returns the misses that are printed for people, and a sentence on the rest.
func (out *Outcome) listed() ([]Check, string) {
	if len(out.Misses) <= maxListed {
		return out.Misses, ""
	}
	worst := slices.Clone(out.Misses)
	slices.SortStableFunc(worst, func(a, b Check) int {
		return cmp.Or(cmp.Compare(b.excess(), a.excess()), cmp.Compare(b.Offenders, a.Offenders))
	})
	return worst[:maxListed], fmt.Sprintf("These are the worst %d of %s misses; --format json has them all.", maxListed, report.Count(len(worst)))
}

func (r *Result) details(out *Outcome, oneLine bool) (blocks []document.Block) {
	if remarks := out.remarks(); len(remarks) > 0 {
		blocks = append(blocks, document.Paragraph{Text: strings.Join(remarks, " ")})
	}
	misses, rest := out.listed()
	for i := range misses {
		item := document.Paragraph{Text: misses[i].String(), Tone: document.Bad, Command: r.Calls.command(&misses[i])}
		if out.Verdict != Missed {
			item.Tone = document.Warning
		}
		if command := item.Command; oneLine && command != "" {
			item.Command = ""
			blocks = append(blocks, item, document.Command{Text: command})
		} else {
			blocks = append(blocks, item)
		}
	}
	if rest != "" {
		blocks = append(blocks, document.Paragraph{Text: rest, Tone: document.Muted})
	}
	return blocks
}

func (out *Outcome) chart() document.Chart {
	series := document.Series{Name: out.Key()}
	if len(out.By) > 0 {
		series.Name = "the worst slice"
	}
	for i, k := range out.worst {
		if i > 0 && k.Window.Sub(out.worst[i-1].Window) > out.Window {
			series.X, series.Y = append(series.X, float64(k.Window.Add(-out.Window).UnixMilli())/1000), append(series.Y, math.NaN())
		}
		series.X, series.Y = append(series.X, float64(k.Window.UnixMilli())/1000), append(series.Y, k.Value)
	}
	chart := document.Chart{Title: out.Key() + " by window", YLabel: string(out.unit()), TimeAxis: true, Series: []document.Series{series}}
	for _, limit := range []float64{out.Min, out.Max} {
		if !math.IsInf(limit, 0) {
			chart.Limits = append(chart.Limits, document.Rule{Label: "limit " + out.withUnit(exact(limit)), At: limit})
		}
	}
	return chart
}
