package findings

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// What a finding must show. Test puts it in words.
const (
	// alpha bounds the chance of a finding in an input whose attempts all fare alike.
	alpha = 0.01
	// A group has minRatio times the rate of the rest, and minExcess more.
	minRatio  = 2
	minExcess = 0.01
	// It holds minCases, and minShare of all the cases.
	minCases = 10
	minShare = 0.05
	// minAttempts is the least input in which anything is looked for.
	minAttempts = 50
	// margin is the evidence by which a finding must beat a simpler or preferred one.
	margin = 3
)

// point is a record with a number for its value in each place, and 0 for none.
type point struct {
	*record
	lot    uint64
	values [placeCount]int32
}

// member is a point in a study.
type member struct {
	*point
	isCase bool
}

// A scope is the records with one value in one place, in a span of time if until is set.
type scope struct {
	place        int
	value        int32
	since, until int64
}

func (s *scope) hasSpan() bool { return s.until != s.since }

func (s *scope) holds(p *point) bool {
	return p.values[s.place] == s.value && (!s.hasSpan() || p.start >= s.since && p.start < s.until)
}

// A study is the cases of one symptom and their controls, in order of time.
type study struct {
	*Symptom
	members []member
	names   *[placeCount][]string // of the index
	// The weights are the number of records that one member stands for.
	caseWeight, controlWeight float64
	caseTotal                 uint64
}

// candidate is a scope that passed the test.
type candidate struct {
	scope
	study *study
	// score ranks candidates, and logP is the log of the corrected p-value.
	score, logP float64
}

func (c *candidate) beats(preferred *candidate) bool {
	return c.study != nil && (preferred.study == nil || c.score > preferred.score+margin)
}

func tally(members []member, holds func(*point) bool) (c counts) {
	for _, m := range members {
		if holds(m.point) {
			c.add(m.isCase)
		}
	}
	return c
}

func outside(found []candidate) func(*point) bool {
	return func(p *point) bool {
		return !slices.ContainsFunc(found, func(c candidate) bool { return c.holds(p) })
	}
}

// rate estimates the share of cases among the records that some counts stand for.
func (s *study) rate(cases, controls float64) float64 {
	return cases * s.caseWeight / (cases*s.caseWeight + controls*s.controlWeight)
}

// search returns the best candidate among the members that no earlier finding explains.
func (s *study) search(earlier []candidate) (best candidate) {
	isLeft := outside(earlier)
	members := slices.DeleteFunc(slices.Clone(s.members), func(m member) bool { return !isLeft(m.point) })
	all := tally(members, func(*point) bool { return true })
	least := max(minCases, int(math.Ceil(minShare*float64(s.caseTotal)/s.caseWeight)))
	if all.cases < least || all.controls < minCases || all.size() < minAttempts {
		return best
	}
	var group []member
	for place := range places {
		groups := make([]counts, len(s.names[place]))
		for _, m := range members {
			groups[m.values[place]].add(m.isCase)
		}
		// Bonferroni: alpha is shared evenly by symptoms, by places, by their values, and
		// by the whole period and its spans. The spans share their half below.
		logTests := math.Log(float64(len(symptoms) * len(places) * (len(groups) - 1) * 2))
		var local candidate
		consider := func(sc scope, part counts, logSpans float64) {
			c := candidate{scope: sc, study: s, score: evidence(part, all) - logSpans}
			if c.score <= local.score || part.cases < least || !s.isLarge(part, all) {
				return
			}
			if c.logP = logFisher(part, all) + logTests + logSpans; c.logP < math.Log(alpha) && s.isSlower(&sc, members) {
				local = c
			}
		}
		for value, whole := range groups {
			// A value that all share says no more than the first place does.
			if value == 0 || whole.cases < least || place > 0 && whole == all {
				continue
			}
			sc := scope{place: place, value: int32(value)}
			consider(sc, whole, 0)
			group = group[:0]
			for _, m := range members {
				if sc.holds(m.point) {
					group = append(group, m)
				}
			}
			first, last := worstRun(group, all)
			sc.since, sc.until = roundSpan(group[first].start, group[last].start)
			part, n := tally(group, sc.holds), float64(len(group))
			logSpans := math.Log(n * (n + 1) / 2)
			// A span is named where the group fared better outside it, or was quiet for most of the time.
			if period := members[len(members)-1].start - members[0].start; whole.size() == part.size() && place > 0 {
				if local.scope == (scope{place: place, value: sc.value}) && sc.until-sc.since < period/2 {
					local.scope = sc
				}
			} else {
				consider(sc, part, logSpans)
			}
		}
		if local.beats(&best) {
			best = local
		}
	}
	return best
}

// isLarge reports whether a part fares badly enough to matter.
func (s *study) isLarge(part, all counts) bool {
	rest := all.minus(part)
	if rest.size() < minCases {
		return false
	}
	controls := float64(part.controls)
	if s.controlWeight > 1 {
		controls++ // a sample with none does not show that there are none
	}
	inside, elsewhere := s.rate(float64(part.cases), controls), s.rate(float64(rest.cases), float64(rest.controls))
	return inside >= minRatio*elsewhere && inside >= elsewhere+minExcess
}

// isSlower keeps a delay that only just crosses a step from being a finding: the median of
// the cases in the scope must be minRatio times that of the controls outside it.
func (s *study) isSlower(sc *scope, members []member) bool {
	if s.Over == 0 {
		return true
	}
	var slow, usual []time.Duration
	for _, m := range members {
		if inside := sc.holds(m.point); inside && m.isCase {
			slow = append(slow, m.delay)
		} else if !inside && !m.isCase {
			usual = append(usual, m.delay)
		}
	}
	slices.Sort(slow)
	slices.Sort(usual)
	return len(usual) > 0 && slow[len(slow)/2] >= minRatio*usual[len(usual)/2]
}

// roundSpan widens a span to times that are easy to say.
func roundSpan(first, last int64) (since, until int64) {
	step := time.Second
	if time.Duration(last-first)*time.Microsecond >= 4*time.Minute {
		step = time.Minute
	}
	return time.UnixMicro(first).Truncate(step).UnixMicro(), time.UnixMicro(last).Truncate(step).Add(step).UnixMicro()
}

// inOrder is by time, and at random among equal times, as a CDR has many.
func inOrder(a, b *point) int {
	return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.lot, b.lot))
}
