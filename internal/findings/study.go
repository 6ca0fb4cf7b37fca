package findings

import (
	"iter"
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
	minShare = 0.02
	// margin is the evidence by which a finding must beat a simpler or preferred one.
	margin = 3
)

// MinAttempts is the fewest attempts of a kind in which anything is looked for.
const MinAttempts = 50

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
	*index
	*room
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

// round is one search of a study, among the members that no earlier finding explains.
type round struct {
	*study
	members []member
	all     counts
	// least is the number of cases that a group must hold.
	least int
}

// search returns the best candidate that earlier ones leave.
func (s *study) search(earlier []candidate) (best candidate) {
	isLeft := outside(earlier)
	r := round{study: s, least: max(minCases, int(math.Ceil(minShare*float64(s.caseTotal)/s.caseWeight))),
		members: slices.DeleteFunc(append(s.left[:0], s.members...), func(m member) bool { return !isLeft(m.point) })}
	r.all = tally(r.members, func(*point) bool { return true })
	if r.all.cases < r.least || r.all.controls < minCases || r.all.size() < MinAttempts {
		return best
	}
	for place := range places {
		var local candidate
		for value, group := range r.groups(place) {
			if c := r.examine(scope{place: place, value: value}, group); c.score > local.score {
				local = c
			}
		}
		if local.beats(&best) {
			best = local
		}
	}
	return best
}

// groups yields the members, in order of time, of each value that has enough cases.
func (r *round) groups(place int) iter.Seq2[int32, []member] {
	// groupOf numbers the groups from 1, and minShare allows at most 50.
	sizes, groupOf, room := r.sizes[:r.distinct[place]+1], r.groupOf[:r.distinct[place]+1], r.grouped
	clear(sizes)
	clear(groupOf)
	for _, m := range r.members {
		sizes[m.values[place]].add(m.isCase)
	}
	var values []int32
	var groups [][]member
	for value, size := range sizes {
		// A value that all share says no more than the first place does.
		if value > 0 && size.cases >= r.least && (place == 0 || size != r.all) {
			values, groups, room = append(values, int32(value)), append(groups, room[:0]), room[size.size():]
			groupOf[value] = uint8(len(groups))
		}
	}
	for i := 0; i < len(r.members) && len(groups) > 0; i++ {
		if g := groupOf[r.members[i].values[place]]; g > 0 {
			groups[g-1] = append(groups[g-1], r.members[i])
		}
	}
	return func(yield func(int32, []member) bool) {
		for i := range groups {
			if !yield(values[i], groups[i]) {
				return
			}
		}
	}
}

// examine tests a group over the whole period and in its worst span, and returns the better.
func (r *round) examine(sc scope, group []member) candidate {
	whole := tally(group, func(*point) bool { return true })
	best := r.test(sc, whole, 0)
	first, last := worstRun(group, r.all)
	sc.since, sc.until = roundSpan(group[first].start, group[last].start)
	part, n := tally(group, sc.holds), float64(len(group))
	if part == whole { // the span tells no more, unless the group was quiet for most of the time
		if period := r.members[len(r.members)-1].start - r.members[0].start; sc.until-sc.since < period/2 {
			best.scope = sc
		}
	} else if c := r.test(sc, part, math.Log(n*(n+1)/2)); c.score > best.score {
		best = c
	}
	return best
}

// test returns no candidate where a part fails. Bonferroni's correction shares alpha evenly by
// symptoms, by places, by their values, and by the whole period and all its spans.
func (r *round) test(sc scope, part counts, logSpans float64) candidate {
	if part.cases < r.least || !r.isLarge(part, r.all) {
		return candidate{}
	}
	logTests := math.Log(float64(len(symptoms)*len(places)*r.distinct[sc.place]*2)) + logSpans
	c := candidate{scope: sc, study: r.study, score: evidence(part, r.all) - logSpans, logP: logFisher(part, r.all) + logTests}
	if c.logP < math.Log(alpha) && r.attempts > 0 {
		c.logP = logFisher(r.independent(&sc)) + logTests
	}
	if c.logP >= math.Log(alpha) || !r.isSlower(&sc, r.members) {
		return candidate{}
	}
	return c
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
	slow, usual := s.slow[:0], s.usual[:0]
	for _, m := range members {
		if inside := sc.holds(m.point); inside && m.isCase {
			slow = append(slow, m.delay)
		} else if !inside && !m.isCase {
			usual = append(usual, m.delay)
		}
	}
	s.slow, s.usual = slow, usual
	// Half of the usual delays are within a bound just if their median is.
	bound, within := median(slow)/minRatio, 0
	for _, d := range usual {
		if d <= bound {
			within++
		}
	}
	return within > len(usual)/2
}

// median reorders the list. It is Hoare's selection: sorting took most of a search's time.
func median(list []time.Duration) time.Duration {
	k := len(list) / 2
	for low, high := 0, len(list)-1; low < high; {
		pivot, i, j := list[k], low, high
		for i <= j {
			for list[i] < pivot {
				i++
			}
			for list[j] > pivot {
				j--
			}
			if i <= j {
				list[i], list[j] = list[j], list[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			low = i
		}
		if k < i {
			high = j
		}
	}
	return list[k]
}

// roundSpan widens a span to times that are easy to say.
func roundSpan(first, last int64) (since, until int64) {
	step := time.Second
	if time.Duration(last-first)*time.Microsecond >= 4*time.Minute {
		step = time.Minute
	}
	return time.UnixMicro(first).Truncate(step).UnixMicro(), time.UnixMicro(last).Truncate(step).Add(step).UnixMicro()
}
