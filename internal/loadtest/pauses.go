package loadtest

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	// minPause is a silence that no stall of a generator explains, and minBriefPause the least
	// that it takes to start one again.
	minPause, minBriefPause = 3 * second / 2, second / 4
	// neighbours is how many arrivals on each side of a gap tell what gap is usual there.
	neighbours = 30
)

// split parts arrivals at those gaps of some length or more that pass a test. It gives the test
// the neighbours on both sides, none of them from an earlier part.
func (a Arrivals) split(least int64, isBreak func(earlier, later Arrivals, gap int64) bool) (parts []Arrivals) {
	from := 0
	for i := 1; i < len(a); i++ {
		if gap := a[i] - a[i-1]; gap >= least && isBreak(a[max(from, i-1-neighbours):i], a[i:min(len(a), i+1+neighbours)], gap) {
			parts, from = append(parts, a[from:i]), i
		}
	}
	return append(parts, a[from:])
}

// gaps is the time from the first arrival to the last.
func (a Arrivals) gaps() int64 { return a[len(a)-1] - a[0] }

// stretches splits arrivals at the pauses that chance cannot explain. A generator that sends
// once a second makes none.
func (a Arrivals) stretches() []Arrivals {
	const missed = 20
	return a.split(minPause, func(earlier, later Arrivals, gap int64) bool {
		// Even arrivals make a much shorter silence stand out.
		isPause := func(side Arrivals) bool {
			if len(side) < minArrivals {
				return false
			}
			usual := float64(side.gaps()) / float64(len(side)-1)
			return float64(gap) > missed*usual || float64(gap) > 3*usual && len(side) > 8 && side.unevenness() < 0.05
		}
		return isPause(earlier) || isPause(later) && (len(earlier) < minArrivals || gap > 4*earlier.gaps()/int64(len(earlier)-1))
	})
}

// atBriefPauses splits stretches further, at their silences. One such may be a stall of an
// overloaded generator, and must not part a step's sound start from its failing end. So they
// count only where they cut the run into pieces of one length, with different rates. The
// length is the given one, unless that is 0.
func atBriefPauses(stretches []Arrivals, given time.Duration) []Arrivals {
	const slack = 0.2
	pieces := make([][]Arrivals, len(stretches))
	var lengths []time.Duration
	for i, stretch := range stretches {
		pieces[i] = stretch.atSilences()
		for _, p := range pieces[i] {
			lengths = append(lengths, p.Span().Length())
		}
	}
	if len(lengths) < 3 {
		return stretches
	}
	slices.Sort(lengths)
	usual := cmp.Or(given, lengths[(len(lengths)-1)/2])
	alike := slices.DeleteFunc(slices.Clone(lengths), func(l time.Duration) bool { return math.Abs(float64(l-usual)) > slack*float64(usual) })
	if usual < minStep || 2*len(alike) < len(lengths) {
		return stretches
	}
	// A longer piece is no flaw: at a low rate, a pause looks like any other gap.
	isFragment := func(p Arrivals) bool {
		return len(p) < minArrivals || float64(p.Span().Length()) < (1-slack)*float64(usual)
	}
	var parts []Arrivals
	for i, stretch := range stretches {
		if slices.ContainsFunc(pieces[i], isFragment) || !mostDiffer(pieces[i]) {
			parts = append(parts, stretch)
		} else {
			parts = append(parts, pieces[i]...)
		}
	}
	return parts
}

// atSilences splits arrivals at each gap that random ones would show in one run of a hundred.
func (a Arrivals) atSilences() []Arrivals {
	const chance = 0.01
	return a.split(minBriefPause, func(earlier, later Arrivals, gap int64) bool {
		// Of exponential gaps, one is x times the sum of n others with a chance of (1+x)^-n.
		x, n := float64(gap)/float64(max(1, earlier.gaps()+later.gaps())), float64(len(earlier)+len(later)-2)
		return float64(len(a))*math.Pow(1+x, -n) < chance
	})
}

// mostDiffer reports whether half or more of some pieces have another rate than the one before,
// by two standard errors.
func mostDiffer(pieces []Arrivals) bool {
	n := 0
	for i := 1; i < len(pieces); i++ {
		a, b := float64(len(pieces[i-1])), float64(len(pieces[i]))
		ratio := a / pieces[i-1].Span().Seconds() / (b / pieces[i].Span().Seconds())
		if math.Abs(math.Log(ratio)) > max(sameLoad, 2*math.Sqrt(1/a+1/b)) {
			n++
		}
	}
	return 2*n >= len(pieces)-1
}
