package loadtest

import (
	"math"
	"slices"
	"time"
)

const (
	// minStep and minArrivals are the least that make a step.
	minStep     = 2500 * time.Millisecond
	minArrivals = 5
	// minLoneStep is enough between two pauses, where no edge must be found.
	minLoneStep = 1500 * time.Millisecond
	// rampWindows is how many windows a ramp is cut into, if each gets rampWindow at least.
	rampWindows = 10
	rampWindow  = 3 * time.Second
	// maxSteps bounds the steps that a given length cuts a run into.
	maxSteps = 10_000
)

// Shape says where the steps came from.
type Shape string

// The shapes.
const (
	NoShape Shape = "none"   // too little traffic
	Steady  Shape = "steady" // one load throughout
	Stepped Shape = "steps"
	Ramp    Shape = "ramp"  // cut into equal windows
	Fixed   Shape = "fixed" // the user gave the length
	Files   Shape = "files" // each file is a step
)

// Plan is how to find the steps. The zero value finds them from the traffic.
type Plan struct {
	// Length, if set, is that of every step.
	Length time.Duration
	// Whole takes all of a run as one step.
	Whole bool
}

// Load is the steps of a run.
type Load struct {
	Steps []Span
	Shape Shape
	// Even is true where attempts came at even intervals, and not at random.
	Even bool
}

// Find returns the steps among some arrivals.
func (p Plan) Find(a Arrivals) Load {
	load := Load{Shape: NoShape}
	if len(a) < minArrivals {
		return load
	}
	if p.Whole {
		// A stray attempt long before or after the load must not stretch it.
		longest := slices.MaxFunc(a.stretches(), func(a, b Arrivals) int { return len(a) - len(b) })
		if len(longest) < len(a)*9/10 {
			longest = a
		}
		return Load{Steps: []Span{longest.Span()}, Shape: Files}
	}
	isRamp, even := false, 0
	stretches := slices.DeleteFunc(a.stretches(), func(part Arrivals) bool { return len(part) < minArrivals })
	stretches = atBriefPauses(stretches, p.Length)
	for _, stretch := range stretches {
		if p.Length > 0 {
			load.Steps = append(load.Steps, stretch.every(p.Length, maxSteps-len(load.Steps))...)
			continue
		}
		s := newSeries(stretch)
		steps, ramp := s.steps()
		if ramp && len(stretches) > 1 && s.isLevel(steps) {
			steps, ramp = []Span{s.whole}, false
		}
		load.Steps, isRamp = append(load.Steps, steps...), isRamp || ramp
		if s.even {
			even += len(stretch)
		}
	}
	load.Even = 2*even > len(a)
	switch {
	case len(load.Steps) == 0:
	case p.Length > 0:
		load.Shape = Fixed
	case isRamp:
		load.Shape = Ramp
	case len(load.Steps) == 1:
		load.Shape = Steady
	default:
		load.Shape = Stepped
	}
	return load
}

// every cuts arrivals into at most limit steps of one length. A last piece counts if it has half.
func (a Arrivals) every(length time.Duration, limit int) (steps []Span) {
	whole := a.Span()
	for from := whole.From; from < whole.To && len(steps) < limit; from += int64(length) {
		step := Span{from, min(whole.To, from+int64(length))}
		if (step.Length() >= length/2 || from == whole.From && step.Length() >= minStep) && len(a.In(step.Middle())) > 0 {
			steps = append(steps, step)
		}
	}
	return steps
}

// steps weighs three accounts of a stretch: steps of any length, steps of one length, and a
// ramp. Random arrivals hide a small rise, which the second can still place from the others.
func (s *series) steps() (steps []Span, isRamp bool) {
	if s.whole.Length() < minStep {
		if s.whole.Length() < minLoneStep || len(s.Arrivals) < 4*minArrivals {
			return nil, false
		}
		return []Span{s.whole}, false
	}
	pieces := s.pieces()
	if len(pieces) == 1 {
		return pieces, false
	}
	best := s.cost(pieces, s.rates(pieces), nil) + float64(len(pieces))*rateCost + float64(len(pieces)-1)*edgeCost
	const maxEqualSteps = 60
	for n := 2; !s.even && n <= min(maxEqualSteps, int(s.whole.Length()/minStep)); n++ {
		parts := s.whole.cut(n)
		rates := s.rates(parts)
		free, linear := s.cost(parts, rates, nil)+float64(n)*rateCost, s.cost(parts, rates, s.line(parts, rates))+2*rateCost
		if cost := min(free, linear) + rateCost*math.Log(float64(n)); cost < best {
			best, pieces = cost, parts
		}
	}
	steps, rates := s.plateaus(pieces), s.rates(s.bins)
	if s.cost(s.bins, rates, s.line(s.bins, rates))+2*rateCost < best || s.slopes(steps) {
		return s.whole.cut(max(1, min(rampWindows, int(s.whole.Length()/rampWindow)))), true
	}
	return steps, false
}

// isLevel reports whether some windows have about one rate. Between pauses that makes them one
// step, in which overload made the generator stall and catch up.
func (s *series) isLevel(windows []Span) bool {
	const wobble = 1.25
	rates := s.rates(windows)
	return slices.Max(rates) <= wobble*slices.Min(rates)
}

// plateaus leaves out the pieces that are pauses, or the way from one step to the next.
func (s *series) plateaus(pieces []Span) (steps []Span) {
	var longest time.Duration
	for _, p := range pieces {
		longest = max(longest, p.Length())
	}
	for i, p := range pieces {
		isLull := i > 0 && i+1 < len(pieces) && 10*s.Rate(p) < min(s.Rate(pieces[i-1]), s.Rate(pieces[i+1]))
		isPassing := p.Length() < 4500*time.Millisecond && p.Length() < longest/4
		if p.Length() >= minStep && len(s.In(p)) >= minArrivals && !isLull && !isPassing {
			steps = append(steps, p)
		}
	}
	return steps
}

// slopes reports whether steps are only slices of a ramp: they leave most of the time out, or
// the load climbs inside them about as fast as between them.
func (s *series) slopes(steps []Span) bool {
	var covered, inside, between float64
	for i, step := range steps {
		covered += step.Seconds()
		before, after := steps[max(0, i-1)], steps[min(len(steps)-1, i+1)]
		if before == after {
			continue
		}
		halves := step.cut(2)
		apart := time.Duration((after.From - before.From + after.To - before.To) / 2).Seconds()
		slope := (s.Rate(after) - s.Rate(before)) / apart
		weight := slope * math.Pow(step.Seconds(), 3) / max(s.Rate(step), 1) // as a least-squares fit has it
		inside += weight * (s.Rate(halves[1]) - s.Rate(halves[0])) / halves[0].Seconds()
		between += weight * slope
	}
	var busy float64
	for _, bin := range s.bins {
		if len(s.In(bin)) > 0 {
			busy += bin.Seconds()
		}
	}
	const significant = 16 * 2 * 2 // the variance of that fit, and two standard errors
	return covered < busy/2 || inside > 0.6*between && between > significant*s.dispersion
}
