package sla

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Result is the verdict on a whole reading.
type Result struct {
	Verdict  Verdict
	Outcomes []*Outcome
	// Calls words the commands that list offenders. Set it before the result is printed.
	Calls Calls

	summary *reading.Summary
}

// Outcome is the verdict on one objective.
type Outcome struct {
	*Objective
	Verdict Verdict
	// Reason says why there is no verdict.
	Reason string
	// Misses are in order of window, then of slice. With a MinShare, an objective that is
	// met may have some.
	Misses []Check

	share
	tooFew, inDoubt, unknown uint64
	// emptyWindows counts those of the period in which no slice had a record.
	emptyWindows int64
	// worst has the judged check that is furthest from the limits' good side, for each window.
	worst []Check
	// shortfalls are the slices that met too few of their windows.
	shortfalls []sliceShare
}

// share counts slices in windows.
type share struct{ judged, met uint64 }

func (s share) percent() float64 { return percent(s.met, s.judged) }

type sliceShare struct {
	values []string
	share
}

// Result judges all that was added and is not closed.
func (e *Evaluator) Result(sum *reading.Summary) *Result {
	r, loss := &Result{summary: sum}, e.loss(sum)
	for _, g := range e.gatherers {
		out := g.outcome(sum, loss)
		r.Outcomes, r.Verdict = append(r.Outcomes, out), max(r.Verdict, out.Verdict)
	}
	return r
}

func (g *gatherer) outcome(sum *reading.Summary, loss string) *Outcome {
	out := &Outcome{Objective: g.Objective}
	shares := map[string]*sliceShare{}
	for _, window := range slices.Sorted(maps.Keys(g.windows)) {
		var worst *Check
		checks := g.checks(window)
		for i := range checks {
			k := &checks[i]
			if out.count(k); k.Verdict == NoData {
				continue
			}
			if worst == nil || k.excess() > worst.excess() {
				worst = k
			}
			if g.MinShare < 100 {
				key := fmt.Sprintf("%q", k.real)
				if shares[key] == nil {
					shares[key] = &sliceShare{values: k.Values}
				}
				shares[key].add(k)
			}
		}
		if worst != nil {
			out.worst = append(out.worst, *worst)
		}
	}
	for _, s := range shares {
		if s.percent() < g.MinShare {
			out.shortfalls = append(out.shortfalls, *s)
		}
	}
	slices.SortFunc(out.shortfalls, func(a, b sliceShare) int {
		return cmp.Or(cmp.Compare(a.percent(), b.percent()), slices.Compare(a.values, b.values))
	})
	if g.Window > 0 && sum.First.Before(sum.Last) {
		span := metrics.WindowOf(sum.Last.Add(-1), g.Window).Sub(metrics.WindowOf(sum.First, g.Window))
		out.emptyWindows = max(0, int64(span/g.Window)+1-int64(len(g.windows)))
	}
	if len(out.shortfalls) > 0 || g.MinShare == 100 && len(out.Misses) > 0 {
		out.Verdict = Missed
	} else if out.Reason = cmp.Or(loss, g.obstacle(out, sum)); out.Reason != "" {
		out.Verdict = NoData
	}
	return out
}

func (s *share) add(k *Check) {
	if s.judged++; k.Verdict == Met {
		s.met++
	}
}

func (out *Outcome) count(k *Check) {
	out.unknown += k.Unknown
	switch {
	case k.inDoubt:
		out.inDoubt++
	case k.Verdict == NoData:
		out.tooFew++
	default:
		if out.add(k); k.Verdict == Missed {
			out.Misses = append(out.Misses, *k)
		}
	}
}

// lossOddities name the counters which say that calls in the input were not followed.
var lossOddities = []string{"open_limit", "damaged_places", "unreadable_files", "bad_rows", "late_rows", "surplus_rows"}

// loss says why the reading is only part of the input, or gives "".
func (e *Evaluator) loss(sum *reading.Summary) string {
	if sum.Partial {
		return "the reading was interrupted"
	}
	for _, name := range lossOddities {
		if o := quality.Lookup(name); o != nil && !e.AllowLoss && sum.Quality.Of(o).Count > 0 {
			return fmt.Sprintf("part of the input was not read (%s: %s); check --allow-loss judges the rest", o.Text, report.Count(sum.Quality.Of(o).Count))
		}
	}
	return ""
}

// obstacle says why an objective that was not missed is not met either, or gives "".
func (g *gatherer) obstacle(out *Outcome, sum *reading.Summary) string {
	switch {
	case g.dropped > 0:
		return fmt.Sprintf("%s found no room among %s; use fewer dimensions or longer windows",
			report.Plural(g.dropped, "record"), report.Plural(g.cells, "slice"))
	case g.legless > 0:
		return "it is on legs, and the source shows none for " + report.Plural(g.legless, "attempt")
	case out.inDoubt > 0, out.judged == 0 && out.unknown > 0:
		return report.WhyUnknown(g.Metric, sum.Formats) + ", for " + report.Plural(out.unknown, "record")
	case out.judged > 0:
		return ""
	case report.WhyAbsent(g.Metric, sum.Formats) != "":
		return report.WhyAbsent(g.Metric, sum.Formats)
	case out.tooFew > 0 && g.MinSamples > 1:
		return fmt.Sprintf("no %s has the %s that min_samples asks for", g.noun(), report.Plural(g.MinSamples, "sample"))
	case g.Where != nil:
		return "no record that meets its condition gives a sample"
	}
	return "no record gives a sample"
}

// noun is what one check of the objective is called.
func (o *Objective) noun() string {
	switch {
	case o.Window > 0 && len(o.By) > 0:
		return "slice window"
	case o.Window > 0:
		return "window"
	case len(o.By) > 0:
		return "slice"
	}
	return "period"
}

// overallWorst is nil where nothing was judged.
func (out *Outcome) overallWorst() *Check {
	if len(out.worst) == 0 {
		return nil
	}
	worst := slices.MaxFunc(out.worst, func(a, b Check) int { return cmp.Compare(a.excess(), b.excess()) })
	return &worst
}

func (o *Objective) sliceName(values []string) string {
	words := make([]string, len(values))
	for i, v := range values {
		words[i] = o.By[i].String() + " " + cmp.Or(v, "(none)")
	}
	return strings.Join(words, ", ")
}

// counts words what a value was computed from.
func (c *Check) counts() string {
	switch o := c.Objective; {
	case o.Metric.IsRatio():
		return report.Fraction(metrics.Ratio{Numerator: c.Numerator, Denominator: c.Samples})
	case o.Statistic == "count":
		return "among " + report.Plural(c.Samples, "record")
	case c.Verdict == Missed && o.limitsSamples():
		return report.Plural(c.Samples, "sample") + ", " + report.Count(c.Offenders) + " past the limit"
	}
	return report.Plural(c.Samples, "sample")
}

// String words a check on one line. It may hold text from the wire.
func (c *Check) String() string {
	o := c.Objective
	var place []string
	if len(o.By) > 0 {
		place = append(place, o.sliceName(c.Values))
	}
	if o.Window > 0 {
		place = append(place, report.Duration(o.Window)+" from "+report.Window(c.Window, o.Window)+" UTC")
	}
	text := fmt.Sprintf("%s is %s (%s)", o.Key(), o.format(c.Value), c.counts())
	if c.Verdict == Missed {
		text += map[bool]string{true: ", over ", false: ", under "}[c.isOver()] + o.withUnit(exact(c.limit()))
	}
	if place == nil {
		return text
	}
	return strings.Join(place, ", ") + ": " + text
}
