package compare

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// side draws calls to ten domains, with a long-tailed delay. alter may change each.
func side(r *rand.Rand, calls int, alter func(*dialog.Attempt)) *Side {
	by, _ := metrics.ParseDimension("to-domain")
	s := &Side{Summary: &reading.Summary{}, Tables: []*metrics.Table{{By: []metrics.Dimension{by}}}}
	for range calls {
		a := dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, Ending: dialog.Completed,
			ToDomain: fmt.Sprint("d", r.IntN(10)), SRD: dialog.Some(time.Duration(math.Exp(r.NormFloat64()) * 1e9))}
		if draw := r.Float64(); draw < 0.3 {
			a.Outcome, a.Ending, a.Status = dialog.Failed, 0, 486
			if draw < 0.02 {
				a.Status = 503
			}
		}
		if alter != nil {
			alter(&a)
		}
		s.Add(&a)
	}
	return s
}

func (c *Comparison) flagged() (total, sliced []string) {
	for _, ch := range c.total {
		if ch.verdict.significant() {
			total = append(total, ch.key()+" "+string(ch.verdict))
		}
	}
	for p := range c.pairs(0) {
		for _, ch := range c.sliceChanges(p) {
			if ch.verdict.significant() {
				sliced = append(sliced, p.values[0]+" "+ch.key()+" "+string(ch.verdict))
			}
		}
	}
	return total, sliced
}

func TestAPlantedChangeIsFound(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	total, sliced := New(side(r, 5000, nil), side(r, 5000, func(a *dialog.Attempt) {
		if a.ToDomain == "d3" && r.IntN(4) == 0 {
			a.Outcome, a.Ending, a.Status = dialog.Failed, 0, 503
		} else if a.ToDomain == "d7" {
			a.SRD.Value /= 2
		}
	}), 95).flagged()
	all := slices.Concat(total, sliced)
	for _, want := range []string{"isa worse", "d3 isa worse", "d3 ser worse", "d7 srd_success.mean better", "d7 srd_success.p50 better"} {
		if !slices.Contains(all, want) {
			t.Errorf("%s is not among %q", want, all)
		}
	}
	for _, found := range sliced {
		if found[:2] != "d3" && found[:2] != "d7" {
			t.Errorf("%s, where nothing changed", found)
		}
	}
}

func TestTheSameDistributionIsFlaggedNoMoreThanChance(t *testing.T) {
	const trials, allowed = 100, 5
	r := rand.New(rand.NewPCG(2, 2))
	for _, sizes := range [][2]int{{40, 40}, {400, 400}, {15, 1500}} {
		var totals, tables int
		for range trials {
			total, sliced := New(side(r, sizes[0], nil), side(r, sizes[1], nil), 95).flagged()
			totals, tables = totals+min(1, len(total)), tables+min(1, len(sliced))
		}
		t.Logf("%v calls: %d totals and %d tables of %d", sizes, totals, tables, trials)
		if totals > allowed || tables > allowed {
			t.Errorf("%v calls: too many false alarms", sizes)
		}
	}
}

func TestIntervalsHoldTheTrueChange(t *testing.T) {
	const trials = 300
	r := rand.New(rand.NewPCG(3, 3))
	truth := map[string]float64{"ser": 0, "srd_success.mean": math.Exp(0.5), "srd_success.p50": 1, "srd_success.p95": math.Exp(1.6449)}
	held := map[string]int{}
	for range trials {
		before, after := side(r, 400, nil), side(r, 400, func(a *dialog.Attempt) { a.SRD.Value *= 2 })
		before.Tables, after.Tables = nil, nil
		for _, ch := range New(before, after, 95).total {
			if v, ok := truth[ch.key()]; ok && ch.low <= v && v <= ch.high {
				held[ch.key()]++
			}
		}
	}
	t.Log(held)
	for key := range truth {
		if held[key] < trials*91/100 || held[key] == trials {
			t.Errorf("%s: the 95%% interval held it in %d of %d", key, held[key], trials)
		}
	}
}

func TestKnownValues(t *testing.T) {
	ratios := ratioTest{metrics.Ratio{Numerator: 48, Denominator: 80}, metrics.Ratio{Numerator: 56, Denominator: 70}}
	// 1 to 5, and 2 to 10 in steps of 2: t is 2.4588 at 5.882 degrees of freedom.
	means := meanTest{metrics.Delay{Count: 5, Mean: 3, StdDev: math.Sqrt(2)}, metrics.Delay{Count: 5, Mean: 6, StdDev: math.Sqrt(8)}}
	for test, want := range map[test]interval{ratios: {5.24, 33.39}, means: {-0.888, 6.888}} {
		if got := test.interval(0.05); math.Abs(got.low-want.low) > 0.005 || math.Abs(got.high-want.high) > 0.005 {
			t.Errorf("%T: got %v, want %v", test, got, want)
		}
	}
	// Four of four against none of four is one table in 70, on either side.
	tea := ratioTest{metrics.Ratio{Denominator: 4}, metrics.Ratio{Numerator: 4, Denominator: 4}}
	if !tea.confirms(2.0/70+1e-9) || tea.confirms(2.0/70-1e-9) {
		t.Error("Fisher's test is not exact")
	}
}

func TestWhatASourceCannotGiveIsNoChange(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	rows := side(r, 2000, func(a *dialog.Attempt) {
		a.Unknown, a.Status, a.SRD.Value = dialog.FactStatus, 0, a.SRD.Value.Truncate(time.Second)
	})
	rows.Summary.Formats, rows.Summary.Resolution = []string{"asterisk"}, time.Second
	c := New(side(r, 2000, nil), rows, 95)
	if total, _ := c.flagged(); total != nil {
		t.Errorf("flagged %q", total)
	}
	isa := c.total[slices.IndexFunc(c.total, func(ch change) bool { return ch.metric == metrics.ISA })]
	if isa.verdict != undefined || isa.reason == "" {
		t.Errorf("ISA is %s, because %q", isa.verdict, isa.reason)
	}
}

func TestSlicesOfEitherSideAreListed(t *testing.T) {
	named := func(domains ...string) *Side {
		return side(rand.New(rand.NewPCG(5, 5)), len(domains), func(a *dialog.Attempt) { a.ToDomain, domains = domains[0], domains[1:] })
	}
	got := ""
	for p := range New(named("b", "c", "e"), named("a", "c", "c", "d", "f"), 95).pairs(0) {
		got += fmt.Sprintf("%s%d%d ", p.values[0], p.before.Attempts(), p.after.Attempts())
	}
	if want := "a01 b10 c12 d01 e10 f01 "; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// The same calls, seen on several hops each, are no better evidence. A hop's own slice is as good.
func TestLegsOfOneCallWeighAsOne(t *testing.T) {
	by, _ := metrics.ParseDimension("user-agent")
	compare := func(hops, calls, failuresAfter int) *Comparison {
		var sides [2]*Side
		for i, failures := range []int{calls / 10, failuresAfter} {
			sides[i] = &Side{Summary: &reading.Summary{}, Tables: []*metrics.Table{{By: []metrics.Dimension{by}}}}
			for call := range calls {
				a := dialog.Attempt{ID: uint64(call), Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, Ending: dialog.Completed,
					SRD: dialog.Some(time.Duration(call+1) * time.Millisecond)}
				if call < failures {
					a.Outcome, a.Ending, a.Status = dialog.Failed, 0, 503
				}
				for a.Leg = 1; a.Leg <= hops; a.Leg++ {
					a.UserAgent = fmt.Sprint("hop", a.Leg)
					sides[i].Add(&a)
				}
			}
		}
		return New(sides[0], sides[1], 95)
	}
	want := compare(1, 100, 22).total[0]
	for _, hops := range []int{2, 4, 30} {
		c := compare(hops, 100, 22)
		got := []change{c.total[0]}
		for p := range c.pairs(0) {
			got = append(got, c.sliceChanges(p)[0])
		}
		for _, ch := range got {
			if math.Abs(ch.low-want.low)+math.Abs(ch.high-want.high) > 1e-6 {
				t.Errorf("%d hops: the interval of %s is %v, want %v", hops, ch.key(), ch.interval, want.interval)
			}
		}
		if total, _ := c.flagged(); total != nil {
			t.Errorf("%d hops: %q, which one hop does not show", hops, total)
		}
		if total, _ := compare(hops, 100, 60).flagged(); !slices.Contains(total, "ser worse") {
			t.Errorf("%d hops: only %q for a plain change", hops, total)
		}
	}
}
