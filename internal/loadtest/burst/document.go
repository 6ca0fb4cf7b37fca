package burst

import (
	"fmt"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/report"
)

// Title names the method.
func (r *Result) Title() string { return "Load test: registration bursts" }

// Blocks are the tables and the charts.
func (r *Result) Blocks() []document.Block {
	if len(r.Bursts) == 0 {
		return nil
	}
	measured, counted := loadtest.Measured[*Burst], loadtest.Counted[*Burst]
	index := counted("burst", func(b *Burst) int { return b.Number })
	succeeded := loadtest.Percentage("succeeded", func(b *Burst) number { return b.Succeeded })
	timedOut := loadtest.Percentage("timed out", func(b *Burst) number { return b.TimeoutShare })
	repeats := counted("retransmissions", func(b *Burst) int { return b.Retransmissions })
	mean, p95 := measured("RRD ms", func(b *Burst) number { return b.RRD.Mean }), measured("p95", func(b *Burst) number { return b.RRD.P95 })

	largest := document.Figure{Label: "Largest burst that passed", Value: "none", Tone: r.Tone}
	chart := document.Chart{XLabel: "users in the burst"}
	if r.LargestPassed != nil {
		if largest.Value, largest.Detail = report.Count(*r.LargestPassed), "users, and a lower bound"; !r.LowerBound {
			largest.Detail, chart.Marks = "users", []document.Rule{{Label: "knee " + largest.Value, At: float64(*r.LargestPassed)}}
		}
	}
	d := &document.Document{}
	d.Add(document.Figures{Items: []document.Figure{largest, {Label: "Bursts", Value: report.Count(len(r.Bursts))}}})
	plot := func(title, unit string, limits []document.Rule, lines ...loadtest.Field[*Burst]) {
		chart.Title, chart.YLabel, chart.Limits = title, unit, limits
		d.Add(loadtest.Plot(chart, r.Bursts, func(b *Burst) number { return number(b.Size) }, lines...)...)
	}
	limit := []document.Rule{{Label: "limit " + number(r.options.Timeouts).Percent(), At: r.options.Timeouts}}
	plot("Successes and timeouts against size", "%", limit, succeeded, timedOut)
	plot("RRD against size", "ms", nil, measured("mean", func(b *Burst) number { return b.RRD.Mean }), p95)
	plot("Retransmissions against size", "requests sent again", nil, repeats)
	d.Add(r.overTime("RRD over time", "ms", func(p Point) number { return p.RRD })...)
	d.Add(r.overTime("Users registered over time", "%", func(p Point) number { return p.Registered })...)

	d.Add(document.Heading{Text: "Bursts, with their retries and refreshes"}, loadtest.Table(r.Bursts, index,
		counted("users", func(b *Burst) int { return b.Size }), counted("requests", func(b *Burst) int { return b.Requests }), succeeded,
		counted("timeouts", func(b *Burst) int { return b.Timeouts }), timedOut, counted("5xx", func(b *Burst) int { return b.ServerErrors }),
		loadtest.Worded("result", (*Burst).result)))
	d.Add(document.Heading{Text: "Delay"}, loadtest.Table(r.Bursts, index,
		loadtest.Worded("start", func(b *Burst) (string, document.Tone) { return b.Start.Format(time.TimeOnly), document.Neutral }),
		repeats, mean, p95, measured("max", func(b *Burst) number { return b.RRD.Max }),
		loadtest.Worded("all registered", func(b *Burst) (string, document.Tone) {
			if b.Unregistered > 0 {
				return report.Count(b.Unregistered) + " never did", document.Warning
			}
			return "after " + report.Duration(time.Duration(b.AllRegistered*number(time.Second))), document.Neutral
		})))
	return d.Blocks
}

func (b *Burst) result() (string, document.Tone) {
	switch {
	case b.Passed == nil:
		return "not judged", document.Warning
	case *b.Passed:
		return "passed", document.Good
	}
	return "failed", document.Bad
}

// overTime has a line for each of the last bursts.
func (r *Result) overTime(title, unit string, value func(Point) number) []document.Block {
	const maxLines = 6
	chart := document.Chart{Title: title, XLabel: "seconds since the burst began", YLabel: unit}
	for _, b := range r.Bursts[max(0, len(r.Bursts)-maxLines):] {
		line := document.Series{Name: fmt.Sprintf("burst %d: %s", b.Number, report.Count(b.Size))}
		for _, p := range b.OverTime {
			if value(p).Known() {
				line.X, line.Y = append(line.X, float64(p.At)), append(line.Y, float64(value(p)))
			}
		}
		if len(line.X) > 0 {
			chart.Series = append(chart.Series, line)
		}
	}
	if len(chart.Series) == 0 {
		return nil
	}
	return []document.Block{chart}
}
