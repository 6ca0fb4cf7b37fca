package loadtest

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/report"
)

// Number is a measurement, or NaN for none, which is null in JSON.
type Number float64

// None is no measurement.
func None() Number { return Number(math.NaN()) }

// Known reports whether there is a measurement.
func (n Number) Known() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

// MarshalJSON keeps seven significant digits.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Known() {
		return []byte("null"), nil
	}
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(float64(n), 'e', 6, 64), 64)
	return strconv.AppendFloat(nil, rounded, 'f', -1, 64), err
}

func (n Number) String() string {
	if !n.Known() {
		return "-"
	}
	return report.Number(float64(n))
}

// Percent writes a number that is a percentage.
func (n Number) Percent() string {
	if !n.Known() {
		return "-"
	}
	return report.Percentage(float64(n))
}

// Exact writes a limit as the user gave it.
func (n Number) Exact() string {
	return strconv.FormatFloat(math.Round(float64(n)*1e3)/1e3, 'f', -1, 64)
}

// Share is a part of a whole, in percent.
func Share[T int | int64 | float64](part, whole T) Number {
	if whole == 0 {
		return None()
	}
	return Number(100 * float64(part) / float64(whole))
}

// Millis is a time in milliseconds.
func Millis(d time.Duration) Number { return Number(d) / Number(time.Millisecond) }

// Mean is the mean of some times.
type Mean struct {
	N   int
	sum float64
}

// Add takes one time.
func (m *Mean) Add(d time.Duration) { m.N, m.sum = m.N+1, m.sum+float64(d) }

// Merge takes all the times of another.
func (m *Mean) Merge(other Mean) { m.N, m.sum = m.N+other.N, m.sum+other.sum }

// Millis is the mean in milliseconds.
func (m Mean) Millis() Number { return Number(m.sum / float64(m.N) / float64(time.Millisecond)) }

// Delay sums up some delays, in milliseconds. Percentiles are by nearest rank.
type Delay struct {
	Count int    `json:"count"`
	Mean  Number `json:"mean"`
	P50   Number `json:"p50"`
	P95   Number `json:"p95"`
	Max   Number `json:"max"`
}

// DelayOf sorts the delays and sums them up.
func DelayOf(delays []Micros) Delay {
	if len(delays) == 0 {
		return Delay{0, None(), None(), None(), None()}
	}
	slices.Sort(delays)
	var mean Mean
	for _, d := range delays {
		mean.Add(d.Duration())
	}
	at := func(percent int) Number { return Millis(delays[(len(delays)*percent+99)/100-1].Duration()) }
	return Delay{len(delays), mean.Millis(), at(50), at(95), at(100)}
}
