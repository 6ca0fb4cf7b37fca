package document

import (
	"math"
	"strconv"
	"time"

	"github.com/go-analyze/charts/chartdraw"
)

// extent is the least and the most of some values.
type extent struct {
	least, most float64
	any         bool
}

func (e *extent) add(v float64) {
	switch {
	case !isFinite(v):
	case e.any:
		e.least, e.most = min(e.least, v), max(e.most, v)
	default:
		*e = extent{v, v, true}
	}
}

func isFinite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// roundStep is the least of 1, 2 or 5 times a power of ten that is no less than v.
func roundStep(v float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(v)))
	for _, factor := range []float64{1, 2, 5} {
		if v <= factor*power*(1+1e-9) {
			return factor * power
		}
	}
	return 10 * power
}

// multiples labels the multiples of a step within an extent.
func multiples(e extent, step float64, label func(float64) string) (ticks []chartdraw.Tick) {
	const maxTicks = 20 // where a step is lost in a float's precision
	for i := math.Ceil(e.least/step - 1e-9); i*step <= e.most+step*1e-9 && len(ticks) < maxTicks; i++ {
		ticks = append(ticks, chartdraw.Tick{Value: i * step, Label: label(i * step)})
	}
	return ticks
}

func numberLabel(v float64) string {
	suffix := ""
	switch {
	case v == 0:
		return "0"
	case math.Abs(v) >= 1e6:
		v, suffix = v/1e6, "M"
	case math.Abs(v) >= 1e4:
		v, suffix = v/1e3, "k"
	}
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 6, 64), 64)
	return strconv.FormatFloat(v, 'f', -1, 64) + suffix
}

// valueTicks run from zero to a round number, so that a small change looks small.
func valueTicks(e extent) []chartdraw.Tick {
	if e.add(0); e.least == e.most {
		e.most = 1
	}
	step := roundStep((e.most - e.least) / 5)
	e.least, e.most = math.Floor(e.least/step)*step, math.Ceil(e.most/step-1e-9)*step
	return multiples(e, step, numberLabel)
}

// logTicks are for an extent of common logarithms.
func logTicks(e extent) (ticks []chartdraw.Tick) {
	factors := []float64{1}
	if e.most-e.least <= 3 {
		factors = []float64{1, 2, 5}
	}
	for power := math.Floor(e.least); power <= e.most; power++ {
		for _, factor := range factors {
			if at := power + math.Log10(factor); at >= e.least && at <= e.most {
				ticks = append(ticks, chartdraw.Tick{Value: at, Label: numberLabel(factor * math.Pow(10, power))})
			}
		}
	}
	return ticks
}

// timeTicks are for an extent of Unix seconds.
func timeTicks(e extent) []chartdraw.Tick {
	const minute, hour, day = 60, 3600, 86400
	least := (e.most - e.least) / 7
	step := roundStep(max(least/day, 1)) * day
	for _, round := range []float64{1, 2, 5, 10, 15, 30, minute, 2 * minute, 5 * minute, 10 * minute, 15 * minute, 30 * minute,
		hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour} {
		if round >= least {
			step = round
			break
		}
	}
	return multiples(e, step, func(v float64) string {
		layout := "15:04"
		switch {
		case step < minute:
			layout = time.TimeOnly
		case step >= 50*day:
			layout = time.DateOnly
		case math.Mod(v, day) == 0:
			layout = "Jan 2"
		}
		return time.Unix(int64(v), 0).UTC().Format(layout)
	})
}

// horizontalTicks starts and ends with blank ticks, from which the library takes the range.
func (c *Chart) horizontalTicks(e extent) []chartdraw.Tick {
	if e.least == e.most {
		e.least, e.most = e.least-1, e.most+1
	}
	ticks := []chartdraw.Tick{{Value: e.least}, {Value: e.most}}
	switch {
	case c.TimeAxis:
		return append(ticks, timeTicks(e)...)
	case c.LogX:
		return append(ticks, logTicks(e)...)
	}
	return append(ticks, multiples(e, roundStep((e.most-e.least)/7), numberLabel)...)
}
