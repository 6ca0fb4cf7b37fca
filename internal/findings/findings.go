package findings

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Test states the test, for a report.
const Test = "Fisher's exact test, p < 0.01 after Bonferroni correction, and at least twice the rate elsewhere"

// A report has room for a few sentences.
const (
	maxFindings   = 5
	maxPerSymptom = 3
)

// Finding is a group of attempts that holds far more than its share of a symptom.
type Finding struct {
	*Symptom
	// Dimension, as --by spells it, and Value name the group. Verb leads to Value in a
	// sentence. All are empty where a span of time stands out by itself.
	Dimension, Value, Verb string
	// Since and Until bound the attempts' starts. They are zero for the whole period.
	Since, Until time.Time
	// Group is the expression of --where that picks Value, and "" where there is none.
	Group string

	// Cases counts those in the group, and Total, which is always exact, all there are.
	Cases, Total uint64
	// Rate is the percentage of cases in the group, and NaN where the sample cannot tell.
	// Elsewhere is that outside every finding of the symptom, of which there are Several or one.
	Rate, Elsewhere float64
	Several         bool
	// These are false where a figure is estimated from a sample.
	ExactCases, ExactRates bool
	// Log10P is the common logarithm of the corrected p-value.
	Log10P float64
}

// Findings searches what was gathered. Each finding is tested on the records that those
// before it leave, so that one fault is not told again under another of its names.
func (c *Collector) Findings() []Finding {
	// The user waits for this at the end of every report, with the other cores idle.
	all := slices.Concat(inParallel([]dialog.Kind{dialog.Invite, dialog.Register, dialog.Message}, c.searchKind)...)
	position := func(c candidate) int {
		return slices.IndexFunc(symptoms, func(s *Symptom) bool { return s.Key == c.study.Key })
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.score, a.score), position(a)-position(b)) })
	all = all[:min(len(all), maxFindings)]
	slices.SortStableFunc(all, func(a, b candidate) int { return position(a) - position(b) })
	var list []Finding
	for _, one := range all {
		list = append(list, one.finding(slices.DeleteFunc(slices.Clone(all), func(other candidate) bool { return other.study.Key != one.study.Key })))
	}
	return list
}

func (c *Collector) searchKind(kind dialog.Kind) []candidate {
	var x *index
	families := map[string][]int{}
	for i, s := range symptoms {
		if s.kind != kind || len(c.cases[i].Items) < minCases || c.cases[i].Offered+minCases > c.attempts[kind].Offered {
			continue
		}
		if x == nil {
			x = c.index(kind)
		}
		families[s.Key] = append(families[s.Key], i)
	}
	return slices.Concat(inParallel(slices.Collect(maps.Values(families)), func(steps []int) []candidate {
		var family []*study
		for _, symptom := range steps {
			family = append(family, c.study(x, symptom))
		}
		return search(family)
	})...)
}

func inParallel[T, R any](inputs []T, work func(T) R) []R {
	results := make([]R, len(inputs))
	var all sync.WaitGroup
	for i, input := range inputs {
		all.Go(func() { results[i] = work(input) })
	}
	all.Wait()
	return results
}

// room is what a search works in. The studies of one symptom share it.
type room struct {
	left, grouped []member
	sizes         []counts
	groupOf       []uint8
	slow, usual   []time.Duration
	legs          [][2]counts
}

func (r *room) fit(members, values int) {
	if members > len(r.left) {
		r.left, r.grouped = make([]member, members), make([]member, members)
	}
	if values >= len(r.sizes) {
		r.sizes, r.groupOf = make([]counts, values+1), make([]uint8, values+1)
	}
}

func (c *Collector) study(x *index, symptom int) *study {
	cases, attempts := &c.cases[symptom], &c.attempts[symptoms[symptom].kind]
	members := make([]member, 0, min(len(x.points), len(cases.Items)+len(attempts.Items)))
	for i := range x.points {
		p := &x.points[i]
		switch isCase := p.has>>symptom&1 != 0; {
		case isCase && cases.Admits(p.lot), !isCase && p.covered>>symptom&1 != 0 && attempts.Admits(p.lot):
			members = append(members, member{p, isCase})
		}
	}
	return &study{Symptom: symptoms[symptom], index: x, members: members,
		caseTotal: cases.Offered, caseWeight: cases.Weight(), controlWeight: attempts.Weight()}
}

// search takes the best candidate of any of a symptom's steps, again and again.
func search(family []*study) (found []candidate) {
	r := &room{}
	for _, s := range family {
		r.fit(len(s.members), slices.Max(s.distinct[:]))
		s.room = r
	}
	slices.Reverse(family) // of equal steps, the highest says most
	for len(found) < maxPerSymptom {
		var best candidate
		family = slices.DeleteFunc(family, func(s *study) bool {
			c := s.search(found)
			if c.beats(&best) {
				best = c
			}
			return c.study == nil
		})
		if best.study == nil {
			break
		}
		found = append(found, best)
	}
	return found
}

// finding counts over all the records, so that its figures are those that a list of the cases gives.
func (c *candidate) finding(family []candidate) Finding {
	s := c.study
	part, rest := tally(s.members, c.holds), tally(s.members, outside(family))
	f := Finding{
		Symptom: s.Symptom, Total: s.caseTotal, Log10P: c.logP / math.Ln10, Several: len(family) > 1,
		Cases:      uint64(math.Round(float64(part.cases) * s.caseWeight)),
		Rate:       100 * s.rate(float64(part.cases), float64(part.controls)),
		Elsewhere:  100 * s.rate(float64(rest.cases), float64(rest.controls)),
		ExactCases: s.caseWeight == 1, ExactRates: s.caseWeight == 1 && s.controlWeight == 1,
	}
	// Two standard errors more controls must not change the rate by a third.
	if more := float64(part.controls) + 2*math.Sqrt(float64(part.controls+1)); s.controlWeight > 1 && 100*s.rate(float64(part.cases), more) < f.Rate*2/3 {
		f.Rate = math.NaN()
	}
	if p := &places[c.place]; c.place > 0 {
		value := p.value(&s.members[slices.IndexFunc(s.members, func(m member) bool { return c.holds(m.point) })].fields)
		f.Dimension, f.Verb, f.Value, f.Group = p.name, p.verb, value, p.where(value)
	}
	if c.hasSpan() {
		f.Since, f.Until = time.UnixMicro(c.since).UTC(), time.UnixMicro(c.until).UTC()
	}
	return f
}
