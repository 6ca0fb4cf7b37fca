package loadtest

import (
	"math"
	"slices"
	"time"
)

const second = int64(time.Second)

// Span is the time from From up to To, in Unix nanoseconds.
type Span struct{ From, To int64 }

// Always holds every time.
var Always = Span{math.MinInt64, math.MaxInt64}

// Length is To less From.
func (s Span) Length() time.Duration { return time.Duration(s.To - s.From) }

// Seconds is the length in seconds.
func (s Span) Seconds() float64 { return s.Length().Seconds() }

// Start is From as a time in UTC.
func (s Span) Start() time.Time { return time.Unix(0, s.From).UTC().Round(time.Millisecond) }

// Middle is the middle two thirds, in which a step is judged.
func (s Span) Middle() Span {
	sixth := (s.To - s.From) / 6
	return Span{s.From + sixth, s.To - sixth}
}

// Overlap is the time that two spans share.
func (s Span) Overlap(other Span) time.Duration {
	return time.Duration(max(0, min(s.To, other.To)-max(s.From, other.From)))
}

// cut returns n spans of equal length.
func (s Span) cut(n int) []Span {
	parts := make([]Span, n)
	edge := func(i int) int64 { return s.From + int64(float64(s.To-s.From)*float64(i)/float64(n)) }
	for i := range parts {
		parts[i] = Span{edge(i), edge(i + 1)}
	}
	return parts
}

// Arrivals are times in Unix nanoseconds, in order.
type Arrivals []int64

// In returns those in a span.
func (a Arrivals) In(s Span) Arrivals {
	from, _ := slices.BinarySearch(a, s.From)
	to, _ := slices.BinarySearch(a, s.To)
	return a[from:max(from, to)]
}

// Span runs from the first arrival to where the one after the last would have come.
func (a Arrivals) Span() Span {
	last := len(a) - 1
	back := max(0, last-max(10, len(a.In(Span{a[last] - 2*second, a[last]}))))
	return Span{a[0], a[last] + max(1, (a[last]-a[back])/int64(max(1, last-back)))}
}

// before counts the arrivals before a time, spreading each over the gap that follows it.
// So an even rate gives the same count in any span of one length, free of rounding.
func (a Arrivals) before(t int64) float64 {
	i, _ := slices.BinarySearch(a, t)
	if i == 0 {
		return 0
	}
	var next int64
	if i < len(a) {
		next = a[i]
	} else {
		next = a.Span().To
	}
	return float64(i-1) + min(1, float64(t-a[i-1])/float64(next-a[i-1]))
}

func (a Arrivals) count(s Span) float64 { return a.before(s.To) - a.before(s.From) }

// Rate is the arrivals a second in a span.
func (a Arrivals) Rate(s Span) float64 {
	if len(a.In(s)) == 0 {
		return 0
	}
	return a.count(s) / s.Seconds()
}

// unevenness is the local variation of the gaps: 0 for a metronome and 1 for Poisson arrivals.
// It compares each gap with the next alone, so a change of rate hardly moves it.
func (a Arrivals) unevenness() float64 {
	var sum, n float64
	for i := 2; i < len(a); i++ {
		if both := float64(a[i] - a[i-2]); both > 0 {
			d := float64(a[i]-2*a[i-1]+a[i-2]) / both
			sum, n = sum+3*d*d, n+1
		}
	}
	if n == 0 {
		return 1
	}
	return sum / n
}
