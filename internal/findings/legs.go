package findings

import "math"

// A call that fails on three hops is one piece of evidence, and a test that took it for three
// would cry wolf. So the counts are tested as if the legs of an attempt always fared alike.

// numberAttempts numbers, from 1, the attempts whose legs are among the points.
func (x *index) numberAttempts() {
	numbers := map[uint64]int32{}
	for i := range x.points {
		p := &x.points[i]
		if p.legOf == 0 {
			continue
		}
		if p.attempt = numbers[p.legOf]; p.attempt == 0 {
			p.attempt = int32(len(numbers) + 1)
			numbers[p.legOf] = p.attempt
		}
	}
	x.attempts = len(numbers)
}

// independent gives the counts of unrelated records that would tell as much as those in a scope
// and in all. It divides each side by its design effect (Rao and Scott), and rounds against a finding.
func (r *round) independent(sc *scope) (part, all counts) {
	const inside, outside = 0, 1
	// Each array has the two sides. Pairs are of legs that share an attempt, a side and a fate.
	var sizes, pairs [2]counts
	r.legs = append(r.legs[:0], make([][2]counts, r.attempts+1)...)
	for _, m := range r.members {
		side := outside
		if sc.holds(m.point) {
			side = inside
		}
		if sizes[side].add(m.isCase); m.attempt == 0 {
			continue
		}
		earlier := &r.legs[m.attempt][side]
		if m.isCase {
			pairs[side].cases += earlier.cases
		} else {
			pairs[side].controls += earlier.controls
		}
		earlier.add(m.isCase)
	}
	shrink := func(side int, roundCases, roundControls func(float64) float64) counts {
		// Cases and controls are sampled at different rates, so each shows an effect of its own.
		n, p := sizes[side], pairs[side]
		effect := 1 + 2*max(float64(p.cases)/float64(max(n.cases, 1)), float64(p.controls)/float64(max(n.controls, 1)))
		return counts{int(roundCases(float64(n.cases) / effect)), int(roundControls(float64(n.controls) / effect))}
	}
	part, rest := shrink(inside, math.Floor, math.Ceil), shrink(outside, math.Ceil, math.Floor)
	return part, counts{part.cases + rest.cases, part.controls + rest.controls}
}
