package sipstone

import (
	"fmt"
	"strconv"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/report"
)

// Title names the method.
func (r *Result) Title() string { return "Load test: SIPstone" }

// Blocks are the table of rates, and each test's steps and curves.
func (r *Result) Blocks() []document.Block {
	if len(r.Tests) == 0 {
		return nil
	}
	score := "none"
	if r.Score.Known() {
		score = atLeast(r.LowerBound) + r.Score.String()
	}
	d := &document.Document{}
	d.Add(document.Figures{Items: []document.Figure{
		{Label: "SIPstone-A", Value: score, Tone: r.Tone}, {Label: "Tests with a rate", Value: fmt.Sprintf("%d of 10", 10-len(r.Missing))},
	}})
	d.Add(document.Heading{Text: "Rates"}, loadtest.Table(r.Tests,
		loadtest.Worded("test", func(s *Series) (string, document.Tone) { return s.String(), document.Neutral }),
		loadtest.Field[*Series]{Title: "RPS or CPS", Cell: func(s *Series) document.Cell {
			if !s.Rate.Known() {
				return document.Cell{Text: "none passed", Value: float64(s.Rate), Tone: document.Bad}
			}
			return document.Cell{Text: atLeast(s.LowerBound) + s.Rate.String(), Value: float64(s.Rate)}
		}},
		loadtest.Measured("fails at /s", func(s *Series) number { return s.FailedAt }),
		loadtest.Field[*Series]{Title: "weight", Cell: func(s *Series) document.Cell {
			return document.Cell{Text: strconv.FormatFloat(s.Weight, 'f', 2, 64), Value: s.Weight}
		}},
		loadtest.Counted("steps", func(s *Series) int { return len(s.Steps) })))
	d.Add(document.Paragraph{Tone: document.Muted, Text: fmt.Sprintf(
		"A step passes where at most %s%% of its transactions are late, unanswered or get a 5xx. Late is over %s to a first 1xx, "+
			"%s to a 200 through a proxy, and %s to any other final response.", number(r.limits.Failures).Exact(),
		report.Duration(r.limits.Provisional), report.Duration(r.limits.Answer), report.Duration(r.limits.Final))})
	for _, s := range r.Tests {
		d.Add(s.blocks(&r.limits)...)
	}
	return d.Blocks
}

func (s *Series) blocks(limits *Limits) []document.Block {
	measured := loadtest.Measured[*Step]
	offered := func(s *Step) number { return s.Offered }
	mean := measured("TRT ms", func(s *Step) number { return s.Response.Mean })
	p95 := measured("p95", func(s *Step) number { return s.Response.P95 })
	failures := loadtest.Percentage("failed", func(s *Step) number { return s.Failures })
	blocks := []document.Block{document.Heading{Text: s.String()}, loadtest.Table(s.Steps,
		measured("offered/s", offered), measured(s.unit(), func(s *Step) number { return s.Completed }), mean, p95,
		measured("1xx p95", func(s *Step) number { return s.Provisional.P95 }), failures,
		loadtest.Percentage("CPU", func(s *Step) number { return s.CPU }), loadtest.Percentage("memory", func(s *Step) number { return s.Memory }),
		loadtest.Worded("result", (*Step).result))}

	chart := document.Chart{Title: "Response time: " + s.String(), XLabel: "requests offered a second", YLabel: "ms"}
	if s.best != nil && !s.LowerBound {
		chart.Marks = []document.Rule{{Label: "knee " + s.best.Offered.String() + "/s", At: float64(s.best.Offered)}}
	}
	chart.Limits, mean.Title, p95.Title = loadtest.Limit(loadtest.Millis(limits.final(s.Test)), " ms"), "mean", "95th percentile"
	blocks = append(blocks, loadtest.Plot(chart, s.Steps, offered, mean, p95)...)
	chart.Title, chart.YLabel, chart.Limits = "Failure probability: "+s.String(), "%", loadtest.Limit(number(limits.Failures), "%")
	return append(blocks, loadtest.Plot(chart, s.Steps, offered, failures)...)
}

// result names the commonest kind of failure.
func (s *Step) result() (string, document.Tone) {
	switch {
	case s.Passed == nil:
		return "not judged", document.Muted
	case *s.Passed:
		return "passed", document.Good
	case s.Late >= max(s.Unanswered, s.ServerErrors):
		return "failed: late", document.Bad
	case s.Unanswered >= s.ServerErrors:
		return "failed: unanswered", document.Bad
	}
	return "failed: 5xx", document.Bad
}
