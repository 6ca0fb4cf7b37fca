package compare

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// An interval holds a true value but for a risk that is called alpha. An end that the data
// cannot bound is infinite.
type interval struct{ low, high float64 }

func (i interval) excludesZero() bool { return i.low > 0 || i.high < 0 }

// A test compares one figure of two sides.
type test interface {
	// interval is that of after minus before.
	interval(alpha float64) interval
	// confirms guards the far tails, where the approximation behind an interval fails.
	confirms(alpha float64) bool
}

// squareAndAdd makes the interval of a difference from those of its two sides, as in Newcombe's
// method 10 (Statistics in Medicine 17, 1998).
func squareAndAdd(before, after float64, b, a interval) interval {
	change := after - before
	return interval{change - math.Hypot(after-a.low, b.high-before), change + math.Hypot(a.high-after, before-b.low)}
}

// ratioTest is in percent.
type ratioTest struct{ before, after metrics.Ratio }

func wilson(r metrics.Ratio, alpha float64) (float64, interval) {
	z, n := -distuv.UnitNormal.Quantile(alpha/2), float64(r.Denominator)
	p := float64(r.Numerator) / n
	centre, half := p+z*z/(2*n), z*math.Sqrt(p*(1-p)/n+z*z/(4*n*n))
	scale := 100 / (1 + z*z/n)
	return 100 * p, interval{(centre - half) * scale, (centre + half) * scale}
}

func (t ratioTest) interval(alpha float64) interval {
	before, b := wilson(t.before, alpha)
	after, a := wilson(t.after, alpha)
	i := squareAndAdd(before, after, b, a)
	return interval{max(i.low, -100), min(i.high, 100)}
}

// confirms is Fisher's exact test, with the smaller tail doubled.
func (t ratioTest) confirms(alpha float64) bool {
	high, low := t.before, t.after
	if float64(high.Numerator)*float64(low.Denominator) < float64(low.Numerator)*float64(high.Denominator) {
		high, low = low, high
	}
	n, m := float64(high.Denominator), float64(low.Denominator)
	k, all := float64(high.Numerator), float64(high.Numerator+low.Numerator)
	logChoose := combin.LogGeneralizedBinomial
	term, tail := math.Exp(logChoose(n, k)+logChoose(m, all-k)-logChoose(n+m, all)), 0.0
	for ; term > tail*1e-12; k++ {
		tail += term
		term *= (n - k) * (all - k) / ((k + 1) * (m - all + k + 1))
	}
	return 2*tail <= alpha
}

type meanTest struct{ before, after metrics.Delay }

func studentWidth(variance, freedom, alpha float64) float64 {
	const normalFrom = 1e5 // here the two agree to four digits, and Student's gets slow
	switch {
	case variance == 0:
		return 0
	case freedom > normalFrom:
		return -distuv.UnitNormal.Quantile(alpha/2) * math.Sqrt(variance)
	}
	return -distuv.StudentsT{Sigma: math.Sqrt(variance), Nu: freedom}.Quantile(alpha / 2)
}

// interval is Welch's. StdDev is a population's, so a mean's variance is its square over n-1.
func (t meanTest) interval(alpha float64) interval {
	n, m := float64(t.before.Count)-1, float64(t.after.Count)-1
	v, w := t.before.StdDev*t.before.StdDev/n, t.after.StdDev*t.after.StdDev/m
	change, half := t.after.Mean-t.before.Mean, studentWidth(v+w, (v+w)*(v+w)/(v*v/n+w*w/m), alpha)
	return interval{change - half, change + half}
}

// confirms is Student's test with a pooled variance. Delays have long tails, and a few samples
// that miss the tail look both fast and steady, which misleads Welch's test alone.
func (t meanTest) confirms(alpha float64) bool {
	n, m := float64(t.before.Count), float64(t.after.Count)
	pooled := (n*t.before.StdDev*t.before.StdDev + m*t.after.StdDev*t.after.StdDev) / (n + m - 2)
	return math.Abs(t.after.Mean-t.before.Mean) > studentWidth(pooled*(1/n+1/m), n+m-2, alpha)
}

// percentileTest assumes no distribution: each side's bounds are two of its own samples.
type percentileTest struct {
	metric        *metrics.Metric
	percentile    float64
	before, after *metrics.Tally
	counts        [2]uint64
}

// Past exactSamples, a percentile is known to within sketchError.
const exactSamples, sketchError = 1000, 0.005

func (t percentileTest) side(tally *metrics.Tally, count uint64, alpha float64) (value, blur float64, bounds interval) {
	n := int(count)
	atRank := func(rank int) float64 {
		v, _ := tally.Percentile(t.metric, 100*(float64(rank)-0.5)/float64(n))
		return v
	}
	// The number of samples below the true percentile is binomial.
	below := distuv.Binomial{N: float64(n), P: t.percentile / 100}
	bounds = interval{0, math.Inf(1)} // no delay is negative
	if rank := sort.Search(n, func(k int) bool { return below.CDF(float64(k)) > alpha/2 }); rank > 0 {
		bounds.low = atRank(rank)
	}
	if rank := sort.Search(n, func(k int) bool { return below.CDF(float64(k)) >= 1-alpha/2 }) + 1; rank <= n {
		bounds.high = atRank(rank)
	}
	if value, _ = tally.Percentile(t.metric, t.percentile); n > exactSamples {
		blur = value * sketchError
	}
	return value, blur, bounds
}

func (t percentileTest) interval(alpha float64) interval {
	before, blurBefore, b := t.side(t.before, t.counts[0], alpha)
	after, blurAfter, a := t.side(t.after, t.counts[1], alpha)
	i := squareAndAdd(before, after, b, a)
	return interval{i.low - blurBefore - blurAfter, i.high + blurBefore + blurAfter}
}

// confirms needs no more, since each side's bounds are exact at any alpha.
func (percentileTest) confirms(float64) bool { return true }
