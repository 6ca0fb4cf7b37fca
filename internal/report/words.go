package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Undefined stands for a figure that has nothing to be computed from.
const Undefined = "undefined"

// Count writes a number with commas between the thousands.
func Count[T ~int | ~int64 | ~uint64](n T) string { return group(fmt.Sprint(n)) }

func group(number string) string {
	whole := len(number)
	if i := strings.IndexByte(number, '.'); i >= 0 {
		whole = i
	}
	for i := whole - 3; i > 0 && number[i-1] != '-'; i -= 3 {
		number = number[:i] + "," + number[i:]
	}
	return number
}

// Plural writes a count with its noun, as in "1 call" and "1,200 calls".
func Plural[T ~int | ~int64 | ~uint64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Percent writes a ratio as 63.6%, or as undefined.
func Percent(r metrics.Ratio) string {
	p, ok := r.Percent()
	if !ok {
		return Undefined
	}
	return Percentage(p)
}

// Percentage writes a value with one decimal, or as many as tell it from 0 and from 100.
func Percentage(p float64) string {
	if math.IsNaN(p) {
		return Undefined
	}
	decimals := 1
	if gap := min(math.Abs(p), math.Abs(100-p)); gap > 0 && gap < 0.095 {
		decimals = int(math.Ceil(-math.Log10(gap) - 1e-6))
	}
	return strconv.FormatFloat(p, 'f', decimals, 64) + "%"
}

// Fraction writes a ratio's counts, as 28/44.
func Fraction(r metrics.Ratio) string { return Count(r.Numerator) + "/" + Count(r.Denominator) }

// Number writes a measurement to three significant digits, and keeps all whole ones.
func Number(v float64) string { return number(v, 6) }

func number(v float64, maxDecimals int) string {
	switch {
	case math.IsNaN(v):
		return Undefined
	case v == 0:
		return "0"
	case v > 0 && v < math.Pow10(-maxDecimals)/2:
		return "<." + strings.Repeat("0", maxDecimals-1) + "1"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(math.Abs(v), 'e', 2, 64), 64)
	decimals := min(max(0, 2-int(math.Floor(math.Log10(rounded)+1e-9))), maxDecimals)
	return group(strconv.FormatFloat(v, 'f', decimals, 64))
}

// Value writes a value with its unit, as 0.0860 s, 2 hops or 63.6%. NaN is undefined.
func Value(v float64, unit metrics.Unit) string {
	switch {
	case math.IsNaN(v):
		return Undefined
	case unit == metrics.Percent:
		return Percentage(v)
	}
	return bare(v, unit, 6) + " " + string(unit)
}

// bare is a delay for a table that names the unit elsewhere.
func bare(v float64, unit metrics.Unit, maxDecimals int) string {
	if unit == metrics.Hops && v == math.Trunc(v) {
		return Count(int(v))
	}
	return number(v, maxDecimals)
}

// Duration writes a length of time in its two largest units, as 1h 5m, 42.5s or 10ms.
func Duration(d time.Duration) string {
	const day = 24 * time.Hour
	two := func(large, small time.Duration, largeName, smallName string) string {
		d = d.Round(small)
		if d%large == 0 {
			return fmt.Sprintf("%d%s", d/large, largeName)
		}
		return fmt.Sprintf("%d%s %d%s", d/large, largeName, d%large/small, smallName)
	}
	switch {
	case d >= day:
		return two(day, time.Hour, "d", "h")
	case d >= time.Hour:
		return two(time.Hour, time.Minute, "h", "m")
	case d >= time.Minute:
		return two(time.Minute, time.Second, "m", "s")
	case d >= time.Second:
		return d.Round(time.Second / 10).String()
	case d >= time.Millisecond:
		return d.Round(time.Millisecond / 10).String()
	}
	return d.String()
}

// Period writes a span of time in UTC, with its length.
func Period(first, last time.Time) string {
	if first.IsZero() {
		return "no period"
	}
	first, last = first.UTC(), last.UTC()
	layout := time.DateTime
	if first.Format(time.DateOnly) == last.Format(time.DateOnly) {
		layout = time.TimeOnly
	}
	return fmt.Sprintf("%s to %s UTC (%s)", first.Format(time.DateTime), last.Format(layout), Duration(last.Sub(first)))
}

// Window writes the start of a window in UTC, as finely as its length calls for.
func Window(start time.Time, length time.Duration) string {
	layout := "2006-01-02 15:04:05.000"
	switch {
	case length%(24*time.Hour) == 0:
		layout = time.DateOnly
	case length%time.Minute == 0:
		layout = "2006-01-02 15:04"
	case length%time.Second == 0:
		layout = time.DateTime
	case length%time.Millisecond != 0:
		layout += "000"
	}
	return start.UTC().Format(layout)
}

// CountCell is a count in a table.
func CountCell(n uint64) document.Cell { return document.Cell{Text: Count(n), Value: float64(n)} }

// RatioCell is a ratio in a table.
func RatioCell(r metrics.Ratio) document.Cell {
	if p, ok := r.Percent(); ok {
		return ValueCell(p, metrics.Percent)
	}
	return ValueCell(math.NaN(), metrics.Percent)
}

// ValueCell is a value with its unit in a table. NaN is undefined.
func ValueCell(v float64, unit metrics.Unit) document.Cell {
	cell := document.Cell{Text: Value(v, unit), Value: v}
	if math.IsNaN(v) {
		cell.Tone = document.Muted
	}
	return cell
}
