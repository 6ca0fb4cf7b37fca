package steps

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

type field = loadtest.Field[*Step]

var (
	measured   = loadtest.Measured[*Step]
	percentage = loadtest.Percentage[*Step]
	worded     = loadtest.Worded[*Step]
)

func stepNumber() field { return loadtest.Counted("step", func(s *Step) int { return s.Number }) }

// Title names the method.
func (r *Result) Title() string { return "Load test: steps and capacity" }

// Blocks are the tables and the charts.
func (r *Result) Blocks() []document.Block {
	if len(r.Steps) == 0 {
		return nil
	}
	d := &document.Document{}
	d.Add(r.figures())
	d.Add(r.charts()...)
	d.Add(document.Heading{Text: "Steps, each judged in its middle two thirds"}, r.verdicts())
	d.Add(document.Heading{Text: "Load"}, r.loads())
	if t := r.resources(); len(t.Columns) > 1 {
		d.Add(document.Heading{Text: "Media and host"}, t)
	}
	if len(r.ByCriterion) > 0 {
		d.Add(document.Heading{Text: "Capacity by criterion"}, r.capacities())
	}
	if slices.ContainsFunc(r.ByCriterion, func(c Capacity) bool { return criterionOf(c.Criterion).limit == nil }) {
		d.Add(document.Paragraph{Tone: document.Muted, Text: fmt.Sprintf(
			"A delay leaps where it is over %s times the straight line through the earlier steps, %s above it, and stays there in the next step.",
			number(r.limits.LeapFactor).Exact(), report.Duration(r.limits.LeapFloor))})
	}
	d.Add(r.ratings()...)
	return d.Blocks
}

func (r *Result) figures() document.Figures {
	c := r.Capacity
	capacity := document.Figure{Label: "Capacity", Value: "unknown", Detail: r.axis(), Tone: r.Tone}
	limit := document.Figure{Label: "Broke first", Value: "nothing"}
	if c.passed != nil {
		capacity.Value = bound(c) + r.x(c.passed).String()
	}
	if c.failed != nil {
		limit.Value, limit.Detail, limit.Tone = labels(c.LimitedBy), "at "+r.load(c.failed), document.Bad
	}
	return document.Figures{Items: []document.Figure{capacity, limit, {Label: "Steps", Value: report.Count(len(r.Steps))}}}
}

func bound(c Capacity) string {
	if c.LowerBound {
		return "at least "
	}
	return ""
}

func labels(keys []string) string {
	var names []string
	for _, key := range keys {
		names = append(names, strings.TrimPrefix(criterionOf(key).label, "mean "))
	}
	return strings.Join(names, ", ")
}

// marked colours the cells of a column in which a step failed.
func marked(f field, keys ...string) field {
	cell := f.Cell
	f.Cell = func(s *Step) document.Cell {
		c := cell(s)
		if slices.ContainsFunc(keys, func(key string) bool { return slices.Contains(s.FailedOn, key) }) {
			c.Tone = document.Bad
		}
		return c
	}
	return f
}

func (r *Result) verdicts() document.Table {
	return loadtest.Table(r.Steps, stepNumber(),
		measured("offered/s", func(s *Step) number { return s.Offered }),
		measured("completed/s", func(s *Step) number { return s.Completed }),
		marked(measured("SRD ms", meanSRD), "srd", "srd_leap"), marked(measured("RRD ms", meanRRD), "rrd", "rrd_leap"),
		marked(percentage("ISA", isa), "isa"), marked(percentage("IRA", ira), "ira"),
		worded("result", func(s *Step) (string, document.Tone) {
			switch {
			case s.Passed == nil:
				return "not judged", document.Muted
			case *s.Passed:
				return "passed", document.Good
			}
			return "failed: " + labels(s.FailedOn), document.Bad
		}))
}

func (r *Result) loads() document.Table {
	// The first table has the rates of the kind that the load is counted in.
	other, name := dialog.Register, "REGISTER"
	if r.kind == dialog.Register {
		other, name = dialog.Invite, "INVITE"
	}
	ifAny := func(kind dialog.Kind, value func(*Step) number) func(*Step) number {
		return func(s *Step) number {
			if s.traffic(kind).Attempts == 0 {
				return loadtest.None()
			}
			return value(s)
		}
	}
	return loadtest.Table(r.Steps, stepNumber(),
		worded("start", func(s *Step) (string, document.Tone) { return s.Start.Format(time.TimeOnly), document.Neutral }),
		worded("length", func(s *Step) (string, document.Tone) {
			return report.Duration(s.span.Length().Round(time.Second / 10)), document.Neutral
		}),
		loadtest.Counted("attempts", func(s *Step) int { return s.Calls.Attempts + s.Registrations.Attempts }),
		measured("calls up", ifAny(dialog.Invite, func(s *Step) number { return s.Simultaneous })),
		measured(name+"/s", ifAny(other, func(s *Step) number { return s.traffic(other).Offered })),
		measured("done/s", ifAny(other, func(s *Step) number { return s.traffic(other).Completed })),
		field{Title: "retransmissions", Cell: func(s *Step) document.Cell {
			if s.Retransmissions == nil {
				return document.Cell{Text: "-"}
			}
			return report.CountCell(uint64(*s.Retransmissions))
		}},
		marked(percentage("unanswered", func(s *Step) number { return s.Unanswered }), "unanswered"),
		worded("file", func(s *Step) (string, document.Tone) {
			if s.File == "" {
				return "", document.Neutral
			}
			return filepath.Base(s.File), document.Neutral
		}))
}

func core(s *Step) number   { return s.Core }
func memory(s *Step) number { return s.Memory }

func (r *Result) resources() document.Table {
	return loadtest.Table(r.Steps, stepNumber(),
		marked(measured("jitter ms", jitter), "rtp_jitter_leap"), marked(measured("max delta ms", maxDelta), "rtp_delta", "rtp_delta_leap"),
		percentage("RTP lost", func(s *Step) number { return s.Loss }),
		marked(percentage("CPU", cpu), "cpu"), percentage("busiest core", core), percentage("memory", memory))
}

func (r *Result) capacities() document.Table {
	figure := func(title string, value func(*Step) number) loadtest.Field[Capacity] {
		return loadtest.Field[Capacity]{Title: title, Cell: func(c Capacity) document.Cell {
			if c.passed == nil {
				return document.Cell{Text: "none passed", Value: float64(loadtest.None()), Tone: document.Bad}
			}
			return document.Cell{Text: bound(c) + value(c.passed).String(), Value: float64(value(c.passed))}
		}}
	}
	fields := []loadtest.Field[Capacity]{
		loadtest.Worded("criterion", func(c Capacity) (string, document.Tone) {
			if c.Criterion == "" {
				return "overall", document.Neutral
			}
			by := criterionOf(c.Criterion)
			if by.limit == nil {
				return by.label, document.Neutral
			}
			return by.label + " over " + by.limit(&r.limits).Exact() + by.unit, document.Neutral
		}),
		figure(r.Unit+"/s", func(s *Step) number { return s.Offered }),
	}
	if r.Server == B2BUA {
		fields = append(fields, figure("simultaneous calls", r.x))
	}
	fields = append(fields, loadtest.Measured("fails at /s", func(c Capacity) number { return c.FailedAt }))
	return loadtest.Table(append(slices.Clone(r.ByCriterion), r.Capacity), fields...)
}

func (r *Result) x(s *Step) number {
	if r.Server == B2BUA {
		return s.Simultaneous
	}
	return s.Offered
}

func (r *Result) axis() string {
	if r.Server == B2BUA {
		return "simultaneous calls"
	}
	return r.Unit + " a second"
}

// plot draws against the offered rate, even for a B2BUA: its simultaneous calls fall again
// under overload, which would fold the curve back on itself.
func (r *Result) plot(title, unit string, limits []document.Rule, rows []*Step, lines ...field) []document.Block {
	chart := document.Chart{Title: title, XLabel: r.Unit + " offered a second", YLabel: unit, Limits: limits}
	if c := r.Capacity; c.passed != nil && c.failed != nil {
		label := "knee " + c.passed.Offered.String() + "/s"
		if r.Server == B2BUA {
			label += ", " + c.passed.Simultaneous.String() + " calls up"
		}
		chart.Marks = []document.Rule{{Label: label, At: float64(c.passed.Offered)}}
	}
	rows = slices.DeleteFunc(slices.Clone(rows), func(s *Step) bool { return s.Offered == 0 })
	return loadtest.Plot(chart, rows, func(s *Step) number { return s.Offered }, lines...)
}

func (r *Result) charts() []document.Block {
	limits := func(keys ...string) (rules []document.Rule) {
		for _, key := range keys {
			c := criterionOf(key)
			if rule := loadtest.Limit(c.limit(&r.limits), c.unit)[0]; c.applies(r.Steps, &r.limits) && !slices.Contains(rules, rule) {
				rules = append(rules, rule)
			}
		}
		return rules
	}
	return slices.Concat(
		r.plot("Delay against load", "ms", limits("srd", "rrd"), r.Steps, measured("mean SRD", meanSRD), measured("mean RRD", meanRRD)),
		r.plot("Failures against load", "%", limits("isa", "ira"), r.Steps, measured("ISA", isa), measured("IRA", ira),
			measured("with the overdue", func(s *Step) number { return s.Unanswered })),
		r.plot("Throughput against load", "a second", nil, r.Steps,
			measured("completed", func(s *Step) number { return s.Completed }), measured("offered", func(s *Step) number { return s.Offered })),
		r.plot("RTP against load", "ms", limits("rtp_delta"), r.Steps, measured("maximum delta", maxDelta), measured("mean jitter", jitter)),
		r.plot("Host against load", "%", limits("cpu"), r.Steps, measured("CPU", cpu), measured("busiest core", core), measured("memory", memory)),
	)
}

func (r *Result) ratings() []document.Block {
	rated := slices.DeleteFunc(slices.Clone(r.Steps), func(s *Step) bool { return s.Rating == nil })
	if len(rated) == 0 {
		return nil
	}
	factors := []field{
		measured("SRD", func(s *Step) number { return s.Rating.SRD }), measured("RRD", func(s *Step) number { return s.Rating.RRD }),
		measured("jitter", func(s *Step) number { return s.Rating.Jitter }), measured("max delta", func(s *Step) number { return s.Rating.MaxDelta }),
		measured("CPU", func(s *Step) number { return s.Rating.CPU }), measured("memory", func(s *Step) number { return s.Rating.Memory }),
	}
	return append([]document.Block{
		document.Heading{Text: "Rating factor, where the baseline is 100"},
		loadtest.Table(rated, append([]field{
			stepNumber(), measured("offered/s", func(s *Step) number { return s.Offered }),
			measured("baseline/s", func(s *Step) number { return s.Rating.BaselineOffered }),
		}, factors...)...),
		document.Paragraph{Text: "Baseline: " + r.baseline.Verdict, Tone: document.Muted},
	}, r.plot("Rating factor against load", "% of the baseline", []document.Rule{{Label: "baseline", At: 100}}, rated, factors...)...)
}
