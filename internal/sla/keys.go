package sla

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/yamlfile"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// keys are those of an objective. They are read in this order: the metric gives the limits
// their unit, and min_share needs the window.
var keys = []string{"metric", "min", "max", "name", "by", "window", "where", "view", "min_samples", "min_share"}

func parseObjective(n *yaml.Node, legs bool) (*Objective, error) {
	if n.Kind != yaml.MappingNode {
		return nil, yamlfile.Errorf(n, "an objective is a map, such as {metric: ser, min: 55}")
	}
	members, err := membersOf(n, keys)
	if err != nil {
		return nil, err
	}
	if members[0] == nil {
		return nil, yamlfile.Errorf(n, "the objective has no metric")
	}
	o := &Objective{Line: n.Line, Min: math.Inf(-1), Max: math.Inf(1), Legs: legs, MinSamples: 1, MinShare: 100, percentile: math.NaN()}
	for i, key := range keys {
		var values []*yaml.Node
		if member := members[i]; member != nil && key == "by" && member.Kind == yaml.SequenceNode {
			values = member.Content
		} else if member != nil {
			values = []*yaml.Node{member}
		}
		for _, v := range values {
			text, err := yamlfile.Value(key, v)
			if err != nil {
				return nil, err
			}
			if err := o.set(key, text); err != nil {
				return nil, yamlfile.Errorf(v, "%s: %w", key, err)
			}
		}
	}
	switch {
	case math.IsInf(o.Min, 0) && math.IsInf(o.Max, 0):
		return nil, yamlfile.Errorf(n, "the objective has neither min nor max")
	case o.Min > o.Max:
		return nil, yamlfile.Errorf(n, "min is above max, so nothing could meet the objective")
	}
	return o, nil
}

func (o *Objective) set(key, text string) (err error) {
	switch key {
	case "metric":
		return o.setMetric(text)
	case "min":
		o.Min, err = o.parseLimit(text)
	case "max":
		o.Max, err = o.parseLimit(text)
	case "name":
		o.Name = text
	case "by":
		return o.addDimensions(text)
	case "window":
		if o.Window, err = filter.ParseDuration(text); err != nil || o.Window < time.Millisecond {
			return fmt.Errorf("%q is no length of time; write for example 15m, 1h or 1d", text)
		}
	case "where":
		o.Where, err = filter.Compile(text)
	case "view":
		views := []string{"attempts", "legs"}
		if o.Legs = strings.EqualFold(text, "legs"); !slices.Contains(views, strings.ToLower(text)) {
			return fmt.Errorf("unknown view %q%s", text, plain.Suggest(text, views))
		}
	case "min_samples":
		if o.MinSamples, err = strconv.ParseUint(strings.ReplaceAll(text, "_", ""), 10, 63); err != nil {
			return fmt.Errorf("%q is no whole number", text)
		}
		o.MinSamples = max(o.MinSamples, 1)
	case "min_share":
		if o.MinShare, err = parsePercent(text); err == nil && (o.Window == 0 || o.MinShare == 0) {
			return errors.New("it is a percentage of the windows, so it needs a window and must be above 0")
		}
	}
	return err
}

var statistics = []string{"p50", "p95", "p99", "mean", "min", "max", "stddev", "count"}

func (o *Objective) setMetric(text string) (err error) {
	key, statistic, _ := strings.Cut(strings.ToLower(text), ".")
	if o.Metric, err = filter.Metric(key); err != nil {
		return err
	}
	switch {
	case o.Metric.IsRatio() && (statistic == "" || statistic == "percent"):
		return nil
	case o.Metric.IsRatio():
		return fmt.Errorf("%s is a ratio, and has no %s", o.Metric.Key, statistic)
	case statistic == "":
		return fmt.Errorf("%s needs a statistic, as in %[1]s.p95 or %[1]s.mean", o.Metric.Key)
	case statistic == "median":
		statistic = "p50"
	case statistic == "avg":
		statistic = "mean"
	}
	o.Statistic = statistic
	if p, ok := parseNumber(strings.TrimPrefix(statistic, "p")); ok && statistic[0] == 'p' {
		if o.percentile = p; p == 0 || p > 100 {
			return fmt.Errorf("%s is no percentile; write for example p95 or p99.9", statistic)
		}
	} else if !slices.Contains(statistics, statistic) {
		return fmt.Errorf("unknown statistic %q%s", statistic, plain.Suggest(statistic, statistics))
	}
	return nil
}

// parseNumber takes a finite number that is not negative.
func parseNumber(text string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return v, err == nil && v >= 0 && !math.IsInf(v, 0)
}

func parsePercent(text string) (float64, error) {
	v, ok := parseNumber(strings.TrimSuffix(text, "%"))
	if !ok || v > 100 {
		return 0, fmt.Errorf("%q is no percentage from 0 to 100; write for example 99.5", text)
	}
	return v, nil
}

func (o *Objective) parseLimit(text string) (float64, error) {
	unit := time.Second
	switch o.unit() {
	case metrics.Percent:
		return parsePercent(text)
	case metrics.Milliseconds:
		unit = time.Millisecond
	case metrics.Seconds:
	default:
		if v, ok := parseNumber(strings.TrimSuffix(text, "hops")); ok {
			return v, nil
		}
		return 0, fmt.Errorf("%q is no plain number", text)
	}
	d, err := filter.ParseDuration(text)
	if _, isBare := parseNumber(text); err != nil && isBare {
		return 0, fmt.Errorf("a delay needs a unit, as in %ss or %[1]sms", text)
	} else if err != nil || d < 0 {
		return 0, fmt.Errorf("%q is no delay; write for example 6s or 250ms", text)
	}
	return float64(d) / float64(unit), nil
}

func (o *Objective) addDimensions(list string) error {
	for name := range strings.SplitSeq(list, ",") {
		d, err := metrics.ParseDimension(name)
		switch {
		case err != nil && strings.Contains(name, ":"):
			return err
		case err != nil:
			return fmt.Errorf("%w%s", err, plain.Suggest(strings.TrimSpace(name), metrics.DimensionNames()))
		case slices.Contains(o.dimensions(), d.String()):
			return fmt.Errorf("%s is given twice", d)
		}
		o.By = append(o.By, d)
	}
	return nil
}
