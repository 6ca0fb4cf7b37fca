package loadtest

import (
	"math"
	"slices"
)

// The price of a model's parts, in deviance. An edge costs more than a rate, since it is the
// best of many places.
const (
	rateCost = 3.0
	edgeCost = 8.0
)

const (
	// maxBins keeps the search for edges, which is quadratic at worst, within a second.
	maxBins = 4000
	// sameLoad is the share by which a generator's rate wanders within one step.
	sameLoad = 0.025
)

// series is a stretch of arrivals with no long pause, counted in bins.
type series struct {
	Arrivals
	whole Span
	bins  []Span
	// sums[i] counts the arrivals before bin i.
	sums []float64
	// dispersion is the variance of a count over its mean: 1 for Poisson arrivals.
	dispersion float64
	even       bool
}

func newSeries(a Arrivals) *series {
	s := &series{Arrivals: a, whole: a.Span()}
	width := second * int64(max(1, math.Ceil(s.whole.Seconds()/maxBins)))
	s.sums = []float64{0}
	for from := s.whole.From; from < s.whole.To; {
		to := from + width
		if s.whole.To-to < width/2 {
			to = s.whole.To
		}
		s.bins, s.sums, from = append(s.bins, Span{from, to}), append(s.sums, a.before(to)), to
	}
	measured := s.measureDispersion()
	perBin := float64(len(a)) / float64(len(s.bins))
	unevenness := a.unevenness()
	// In a short run, the edges of steps can pass for arrivals that come in clumps.
	clumps := (unevenness > 1.3 || len(s.bins) >= 100) && measured > 1+12/math.Sqrt(float64(len(s.bins)))
	if s.even = unevenness < 0.3 || measured < 0.1 && perBin >= 5 && len(s.bins) >= 8; s.even {
		s.dispersion = min(max(0.004, 2*measured), 0.5)
	} else if s.dispersion = 1; clumps {
		s.dispersion = measured
	}
	return s
}

// measureDispersion compares neighbouring bins. It takes the smaller half of the differences,
// since the edges of steps are among the others.
func (s *series) measureDispersion() float64 {
	const poisson = 0.143 // the mean of the lower half of a χ² with one degree of freedom
	var squares []float64
	for i := 2; i < len(s.bins); i++ {
		if a, b := s.sums[i-1]-s.sums[i-2], s.sums[i]-s.sums[i-1]; a+b >= 1 {
			squares = append(squares, (a-b)*(a-b)/(a+b))
		}
	}
	if len(squares) < 2 {
		return 1
	}
	slices.Sort(squares)
	var sum float64
	for _, v := range squares[:len(squares)/2] {
		sum += v
	}
	return sum / float64(len(squares)/2) / poisson
}

// deviance is -2 log likelihood of n arrivals in some seconds at a rate, less a constant.
func (s *series) deviance(n, seconds, rate float64) float64 {
	if n <= 0 {
		return 2 * rate * seconds / s.dispersion
	}
	return 2 * (rate*seconds - n*math.Log(rate)) / s.dispersion
}

func (s *series) rates(parts []Span) []float64 {
	rates := make([]float64, len(parts))
	for i, p := range parts {
		rates[i] = s.count(p) / p.Seconds()
	}
	return rates
}

// cost is the deviance of parts with measured rates from a model's, or from their own for nil.
func (s *series) cost(parts []Span, measured, model []float64) (sum float64) {
	if model == nil {
		model = measured
	}
	for i, p := range parts {
		sum += s.deviance(measured[i]*p.Seconds(), p.Seconds(), model[i])
	}
	return sum
}

// line gives each part's rate on the straight line that fits the measured ones best.
func (s *series) line(parts []Span, y []float64) []float64 {
	x, weights, rates := make([]float64, len(parts)), make([]float64, len(parts)), make([]float64, len(parts))
	mean := float64(len(s.Arrivals)) / s.whole.Seconds()
	for i, p := range parts {
		x[i], rates[i] = Span{s.whole.From, p.From}.Seconds()+p.Seconds()/2, mean
	}
	for range 4 { // a count's variance is its mean, so the weights follow the fit
		for i, p := range parts {
			weights[i] = p.Seconds() / rates[i]
		}
		at := FitLine(x, y, weights)
		for i := range rates {
			rates[i] = max(at(x[i]), mean/1000)
		}
	}
	return rates
}

// pieces cuts the stretch where its rate changes. They cover all of it.
func (s *series) pieces() []Span {
	pieces := s.partition()
	// A generator that stalls and catches up breaks a step into pieces with one rate.
	for i := 0; i < len(pieces); i++ {
		for j := i + 1; j < len(pieces) && pieces[j].From-pieces[i].To <= 3*int64(s.bins[0].Length()); j++ {
			if all := (Span{pieces[i].From, pieces[j].To}); s.alike(pieces[i], pieces[j]) && s.alike(pieces[i], all) {
				pieces = slices.Replace(pieces, i, j+1, all)
				j = i
			}
		}
	}
	// A bin that holds an edge has a rate between its neighbours'.
	for i := 1; i+1 < len(pieces); i++ {
		before, rate, after := s.Rate(pieces[i-1]), s.Rate(pieces[i]), s.Rate(pieces[i+1])
		if width := s.bins[0].Length(); pieces[i].Length() == width && (rate-before)*(after-rate) > 0 &&
			min(pieces[i-1].Length(), pieces[i+1].Length()) > width {
			pieces[i-1].To = pieces[i].From + int64(width/2)
			pieces[i+1].From = pieces[i-1].To
			pieces = slices.Delete(pieces, i, i+1)
		}
	}
	for i := 1; i < len(pieces); i++ {
		edge := s.edge(pieces[i-1], pieces[i])
		pieces[i-1].To, pieces[i].From = edge, edge
	}
	return pieces
}

func (s *series) alike(a, b Span) bool {
	x, y := s.count(a)/a.Seconds(), s.count(b)/b.Seconds()
	return math.Abs(x-y) <= sameLoad*max(x, y)
}

// partition finds the runs of bins with the least deviance, at a price for each (PELT:
// Killick, Fearnhead and Eckley, 2012).
func (s *series) partition() (pieces []Span) {
	price := 8 + 2*math.Log(float64(len(s.bins)))
	best, from := make([]float64, len(s.sums)), make([]int, len(s.sums))
	starts, costs := []int{0}, make([]float64, len(s.sums))
	for end := 1; end < len(s.sums); end++ {
		best[end] = math.Inf(1)
		for _, start := range starts {
			n, seconds := s.sums[end]-s.sums[start], float64(s.bins[end-1].To-s.bins[start].From)/float64(second)
			if costs[start] = best[start] + s.deviance(n, seconds, n/seconds); costs[start]+price < best[end] {
				best[end], from[end] = costs[start]+price, start
			}
		}
		starts = append(slices.DeleteFunc(starts, func(start int) bool { return costs[start] > best[end] }), end)
	}
	for end := len(s.bins); end > 0; end = from[end] {
		pieces = append(pieces, Span{s.bins[from[end]].From, s.bins[end-1].To})
	}
	slices.Reverse(pieces)
	return pieces
}

// edge moves the border of two pieces to the likeliest arrival within a bin of it.
func (s *series) edge(a, b Span) int64 {
	reach := int64(s.bins[0].Length())
	zone := Span{max(a.To-reach, a.From+int64(a.Length()/2)), min(b.From+reach, b.To-int64(b.Length()/2))}
	const floor = 1e-3
	before, after := max(floor, s.count(a)/a.Seconds()), max(floor, s.count(b)/b.Seconds())
	gain := func(t int64) float64 {
		return s.count(Span{zone.From, t})*math.Log(before/after) - Span{zone.From, t}.Seconds()*(before-after)
	}
	edge, best := a.To, gain(a.To)
	for _, t := range s.In(zone) {
		if g := gain(t); g > best {
			edge, best = t, g
		}
	}
	return edge
}

// FitLine returns the least-squares line through some points. Weights may be nil.
func FitLine(x, y, weights []float64) func(x float64) float64 {
	var total, meanX, meanY, xx, xy float64
	for i := range x {
		w := 1.0
		if weights != nil {
			w = weights[i]
		}
		total += w
		dx := x[i] - meanX
		meanX, meanY = meanX+w/total*dx, meanY+w/total*(y[i]-meanY)
		xx, xy = xx+w*dx*(x[i]-meanX), xy+w*dx*(y[i]-meanY)
	}
	if xx <= 0 {
		return func(float64) float64 { return meanY }
	}
	return func(x float64) float64 { return meanY + xy/xx*(x-meanX) }
}
