package findings

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"
)

// counts are the cases and the controls, which could have been cases, in part of a sample.
type counts struct{ cases, controls int }

func (c counts) size() int { return c.cases + c.controls }
func (c counts) minus(other counts) counts {
	return counts{c.cases - other.cases, c.controls - other.controls}
}

func (c *counts) add(isCase bool) {
	if isCase {
		c.cases++
	} else {
		c.controls++
	}
}

// likelihood is the log-likelihood of the counts under their own rate.
func (c counts) likelihood() float64 {
	xlogx := func(n int) float64 { return float64(n) * math.Log(float64(max(n, 1))) }
	return xlogx(c.cases) + xlogx(c.controls) - xlogx(c.size())
}

// evidence is the log of how much likelier two rates, in a part and in the rest, are than one.
func evidence(part, all counts) float64 {
	return part.likelihood() + all.minus(part).likelihood() - all.likelihood()
}

// logFisher is the log of the one-sided p-value of Fisher's exact test: the chance that a part
// of that size, drawn at random, holds so many cases or more. It needs logs, since the
// p-values that matter here underflow a float.
func logFisher(part, all counts) float64 {
	if part.cases*all.size() <= all.cases*part.size() {
		return 0 // no more than expected
	}
	rest := all.minus(part)
	first := logChoose(all.cases, part.cases) + logChoose(all.controls, part.controls) - logChoose(all.size(), part.size())
	sum := 1.0
	for i, term := 0, 1.0; i < min(part.controls, rest.cases) && term > 1e-12; i++ {
		term *= float64(part.controls-i) * float64(rest.cases-i) / (float64(part.cases+i+1) * float64(rest.controls+i+1))
		sum += term
	}
	return min(0, first+math.Log(sum))
}

func logChoose(n, k int) float64 { return combin.LogGeneralizedBinomial(float64(n), float64(k)) }

// worstRun finds the run of neighbours, from first to last, that is the strongest evidence of
// a raised rate. Given the two rates, each member adds a fixed amount to the evidence, so the
// best run is a maximum subarray. It gives better rates, and a few such rounds settle.
func worstRun(members []member, all counts) (first, last int) {
	best := -1.0
	for _, oddsRatio := range []float64{3, 100} {
		outside := (float64(all.cases) + 0.5) / float64(all.size()+1)
		inside := outside * oddsRatio / (1 - outside + outside*oddsRatio)
		for previous := (counts{}); ; {
			from, to, part := maxSubarray(members, math.Log(inside/outside), math.Log((1-inside)/(1-outside)))
			e := evidence(part, all)
			if e > best {
				best, first, last = e, from, to
			}
			rest := all.minus(part)
			inside, outside = (float64(part.cases)+0.5)/float64(part.size()+1), (float64(rest.cases)+0.5)/float64(rest.size()+1)
			if inside <= outside || e <= evidence(previous, all)+0.1 {
				break
			}
			previous = part
		}
	}
	return first, last
}

func maxSubarray(members []member, caseGain, controlGain float64) (first, last int, part counts) {
	var best, sum float64
	var run counts
	for i, m := range members {
		if sum <= 0 {
			sum, run = 0, counts{}
		}
		if run.add(m.isCase); !m.isCase {
			sum += controlGain
		} else if sum += caseGain; sum > best {
			best, first, last, part = sum, i+1-run.size(), i, run
		}
	}
	return first, last, part
}
