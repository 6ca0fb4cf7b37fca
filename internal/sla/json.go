package sla

import (
	"bufio"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/jsonout"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// WriteJSON prints the result as one object.
func (r *Result) WriteJSON(out io.Writer) error {
	w := bufio.NewWriter(out)
	b := jsonout.Buffer("{").Count("version", 1)
	b = r.appendMembers(b, func(b jsonout.Buffer) jsonout.Buffer {
		w.Write(b[:len(b)-1]) // the last byte says whether a comma is due
		return append(b[:0], b[len(b)-1])
	})
	w.Write(append(b.Summary(r.summary), "}\n"...))
	return w.Flush()
}

// AppendJSON appends the verdicts as one object, for another report to hold.
func (r *Result) AppendJSON(b []byte) []byte {
	return append(r.appendMembers(append(b, '{'), func(b jsonout.Buffer) jsonout.Buffer { return b }), '}')
}

// appendMembers calls flush after each miss, of which there may be millions.
func (r *Result) appendMembers(b jsonout.Buffer, flush func(jsonout.Buffer) jsonout.Buffer) jsonout.Buffer {
	b = b.Text("verdict", r.Verdict.String()).Open("objectives", '[')
	for _, out := range r.Outcomes {
		b = b.Open("", '{').Text("name", out.Name).Count("line", uint64(out.Line)).Text("metric", out.Key()).Text("unit", string(out.unit())).
			Number("min", out.Min).Number("max", out.Max).Texts("by", out.dimensions()).Seconds("window_s", out.Window).
			Text("where", r.Calls.condition(out.Objective)).Text("view", out.view()).
			Count("min_samples", out.MinSamples).Number("min_share", out.MinShare).
			Text("verdict", out.Verdict.String()).Text("reason", out.Reason).
			Count("judged", out.judged).Count("met", out.met).Count("missed", out.judged-out.met).Number("met_percent", out.percent()).
			Count("too_few_samples", out.tooFew).Count("empty_windows", uint64(out.emptyWindows)).Count("unknown_records", out.unknown)
		if worst := out.overallWorst(); worst != nil {
			b = append(worst.appendMembers(b.Open("worst", '{')), '}')
		} else {
			b = b.Text("worst", "")
		}
		b = b.Open("under_min_share", '[')
		for _, s := range out.shortfalls {
			b = out.appendKey(b.Open("", '{'), s.values).Count("judged", s.judged).Count("met", s.met).Number("met_percent", s.percent())
			b = append(b, '}')
		}
		b = append(b, ']').Open("misses", '[')
		for i := range out.Misses {
			k := &out.Misses[i]
			b = flush(append(k.appendMembers(b.Open("", '{')).Text("command", r.Calls.command(k)), '}'))
		}
		b = append(b, "]}"...)
	}
	return append(b, ']')
}

func (o *Objective) appendKey(b jsonout.Buffer, values []string) jsonout.Buffer {
	return report.AppendKey(b.Name("key"), &metrics.Table{By: o.By}, metrics.Slice{Values: values})
}

// AppendJSON appends a check as one object, which also names its objective.
func (c *Check) AppendJSON(b []byte) []byte {
	o := c.Objective
	object := jsonout.Buffer(append(b, '{')).Text("name", o.Name).Count("line", uint64(o.Line)).Text("metric", o.Key()).
		Text("unit", string(o.unit())).Text("verdict", c.Verdict.String()).Seconds("window_s", o.Window)
	return append(c.appendMembers(object), '}')
}

func (c *Check) appendMembers(b jsonout.Buffer) jsonout.Buffer {
	b = c.Objective.appendKey(b, c.Values).Time("window", c.Window).Number("value", c.Value).Count("samples", c.Samples)
	if c.Objective.Metric.IsRatio() {
		b = b.Count("numerator", c.Numerator).Count("denominator", c.Samples)
	}
	if c.Verdict != Missed {
		return b
	}
	bound := "min"
	if c.isOver() {
		bound = "max"
	}
	return b.Text("bound", bound).Number("limit", c.limit()).Count("offenders", c.Offenders)
}
