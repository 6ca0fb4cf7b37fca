// Package sla judges records against the objectives of a service level agreement.
//
// A job acts on the verdict unseen, so a pass has to be earned: an objective is met only where
// there was data to judge, all of it was read, and nothing that the source leaves untold could
// turn the verdict. Each miss comes with the condition that selects the records behind it.
package sla

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Objective is a limit on one metric, which every slice must keep in every window.
type Objective struct {
	// Name is the user's, or "". Line is where the objective starts in its file.
	Name string
	Line int

	Metric *metrics.Metric
	// Statistic is that of a delay, such as "p95" or "mean", and "" for a ratio.
	Statistic string
	// Min and Max are in the metric's unit, and infinite where there is no limit. A value
	// that equals a limit keeps it.
	Min, Max float64

	By []metrics.Dimension
	// Window is 0 where the whole period is judged at once.
	Window time.Duration
	Where  *filter.Filter
	Legs   bool
	// MinSamples is the least that a slice needs in a window to be judged. It is 1 or more.
	MinSamples uint64
	// MinShare is the percentage of its judged windows that each slice must meet.
	MinShare float64

	// percentile is from 0 to 100 where the statistic is one, and else NaN.
	percentile float64
}

// Key is the metric as the file spells it, such as "srd_success.p95".
func (o *Objective) Key() string { return strings.TrimSuffix(o.Metric.Key+"."+o.Statistic, ".") }

func (o *Objective) unit() metrics.Unit {
	if o.Statistic == "count" {
		return ""
	}
	return o.Metric.Unit
}

func (o *Objective) view() string {
	if o.Legs {
		return "legs"
	}
	return "attempts"
}

func exact(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

func (o *Objective) withUnit(number string) string {
	if unit := o.unit(); unit != metrics.Percent && unit != "" {
		return number + " " + string(unit)
	}
	return number + string(o.unit())
}

// format writes a value with as many digits as it takes to show on which side of a limit it is.
func (o *Objective) format(v float64) string {
	text := report.Number(v)
	switch {
	case math.IsNaN(v):
		return text
	case o.Metric.IsRatio():
		text = strings.TrimSuffix(report.Percentage(v), "%")
	case v == math.Trunc(v):
		text = report.Count(int64(v))
	}
	for decimals := 2; decimals < 12; decimals++ {
		shown, _ := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64)
		if o.holds(shown) == o.holds(v) {
			break
		}
		text = strconv.FormatFloat(v, 'f', decimals, 64)
	}
	return o.withUnit(text)
}

func (o *Objective) holds(v float64) bool { return v >= o.Min && v <= o.Max }

// limits words the limits, as in "at most 6 s".
func (o *Objective) limits() string {
	switch {
	case math.IsInf(o.Min, 0):
		return "at most " + o.withUnit(exact(o.Max))
	case math.IsInf(o.Max, 0):
		return "at least " + o.withUnit(exact(o.Min))
	}
	return "from " + exact(o.Min) + " to " + o.withUnit(exact(o.Max))
}

// String words the objective, but for its name and its condition.
func (o *Objective) String() string {
	text := o.Key() + " " + o.limits()
	if o.Legs {
		text += " on legs"
	}
	if len(o.By) > 0 {
		text += " by " + strings.Join(o.dimensions(), ",")
	}
	switch {
	case o.Window > 0 && o.MinShare < 100:
		text += fmt.Sprintf(" in %s%% of windows of %s", exact(o.MinShare), report.Duration(o.Window))
	case o.Window > 0:
		text += " in each " + report.Duration(o.Window)
	}
	return text
}

func (o *Objective) dimensions() []string {
	names := make([]string, len(o.By))
	for i, d := range o.By {
		names[i] = d.String()
	}
	return names
}

// offenders is the condition on the records that pull a value over its maximum, or else under
// its minimum.
func (o *Objective) offenders(over bool) string {
	key := filter.Quote(o.Metric.Key)
	switch {
	case o.Metric.IsRatio() && over:
		return "numerator(" + key + ")"
	case o.Metric.IsRatio():
		return "denominator(" + key + ") && !numerator(" + key + ")"
	case !o.limitsSamples():
		return "sample(" + key + ")"
	}
	beyond := " < " + decimal(o.Min)
	if over {
		beyond = " > " + decimal(o.Max)
	}
	if o.Metric == metrics.SRDDialog {
		return "sample(" + key + ") && any(" + o.Metric.Column + ", #" + beyond + ")"
	}
	return "sample(" + key + ") && " + o.Metric.Column + beyond
}

// decimal is exact, but for numbers too large for an integer of the language.
func decimal(v float64) string {
	if v >= 1e15 {
		return strconv.FormatFloat(v, 'e', -1, 64)
	}
	return exact(v)
}

// limitsSamples reports whether one sample can be said to be beyond the limit.
func (o *Objective) limitsSamples() bool { return o.Statistic != "count" && o.Statistic != "stddev" }
