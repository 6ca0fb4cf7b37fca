package loadtest_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sim"
	"github.com/sipmetrics/sipmetrics/internal/synth"
)

const s = time.Second

func arrivals(lists ...[]time.Duration) (a loadtest.Arrivals) {
	for _, start := range slices.Concat(lists...) {
		a = append(a, synth.Epoch.Add(start).UnixNano())
	}
	slices.Sort(a)
	return a
}

func describe(a loadtest.Arrivals, found loadtest.Load) string {
	text := string(found.Shape)
	for _, step := range found.Steps {
		text += fmt.Sprintf(" [%.1f+%.1f %.1f/s]", step.Start().Sub(synth.Epoch).Seconds(), step.Seconds(), a.Rate(step.Middle()))
	}
	return text
}

// matches allows the middle of each step to reach a little into its neighbour.
func matches(found loadtest.Load, l sim.Load) bool {
	if len(found.Steps) != len(l.Rates) {
		return false
	}
	for i, step := range found.Steps {
		from := synth.Epoch.Add(l.From + time.Duration(i)*(l.Step+l.Pause)).UnixNano()
		truth := loadtest.Span{From: from, To: from + int64(l.Step)}
		if middle := step.Middle(); middle.Overlap(truth) < middle.Length()*9/10 || step.Length() < l.Step/2 {
			return false
		}
	}
	return true
}

var plans = []struct {
	name string
	load sim.Load
	// found is the share of Poisson runs in which every step must be found. The rest hold too
	// few arrivals to tell two rates apart.
	found float64
}{
	{"one load", sim.Load{Step: 60 * s, Rates: []float64{50}}, 0.9},
	{"one slow load", sim.Load{Step: 120 * s, Rates: []float64{1}}, 0.9},
	{"doubling", sim.Load{Step: 10 * s, Rates: []float64{10, 20, 40, 80, 160}}, 0.9},
	{"short doubling", sim.Load{Step: 5 * s, Rates: []float64{20, 40, 80, 160, 320}}, 0.9},
	{"linear", sim.Load{Step: 10 * s, Rates: []float64{10, 20, 30, 40, 50, 60}}, 0.8},
	{"linear and longer", sim.Load{Step: 30 * s, Rates: []float64{10, 20, 30, 40, 50, 60}}, 0.9},
	{"short and fast", sim.Load{Step: 5300 * time.Millisecond, Rates: []float64{100, 200, 300, 400, 500}}, 0.9},
	{"slow", sim.Load{Step: 30 * s, Rates: []float64{2, 5, 10, 15}}, 0.8},
	{"small rises", sim.Load{Step: 60 * s, Rates: []float64{100, 110, 120, 130, 140, 150}}, 0.9},
	{"pauses", sim.Load{Step: 5 * s, Pause: 3 * s, Rates: []float64{10, 20, 30, 40, 50}}, 0.9},
	{"brief pauses", sim.Load{Step: 8 * s, Pause: s, Rates: []float64{20, 40, 60, 80}}, 0.9},
	{"briefer pauses", sim.Load{Step: 6 * s, Pause: 400 * time.Millisecond, Rates: []float64{50, 100, 200, 400}}, 0.9},
	{"short with a second's pause", sim.Load{Step: 4 * s, Pause: s, Rates: []float64{10, 20, 30, 40, 50, 60}}, 0.8},
	{"short with half that", sim.Load{Step: 4 * s, Pause: s / 2, Rates: []float64{20, 40, 60, 80, 100}}, 0.8},
	{"slow with pauses", sim.Load{Step: 10 * s, Pause: 40 * s, Rates: []float64{2, 4, 6, 8}}, 0.9},
	{"up and down", sim.Load{Step: 20 * s, Rates: []float64{20, 60, 100, 40}}, 0.9},
	{"the paper's", sim.Load{Step: 900 * s, Pause: 10 * s, Rates: []float64{2, 4, 6}}, 0.9},
	{"long with no pause", sim.Load{Step: 900 * s, Rates: []float64{4, 5, 6}}, 0.9},
}

func TestEvenSteps(t *testing.T) {
	for _, plan := range plans {
		a := arrivals(plan.load.Starts())
		found := loadtest.Plan{}.Find(a)
		if !matches(found, plan.load) || !found.Even || found.Shape == loadtest.Ramp {
			t.Errorf("%s: %s", plan.name, describe(a, found))
			continue
		}
		for i, step := range found.Steps {
			if got := a.Rate(step.Middle()); math.Abs(got/plan.load.Rates[i]-1) > 0.001 {
				t.Errorf("%s: step %d has %v a second, want %v", plan.name, i+1, got, plan.load.Rates[i])
			}
		}
	}
}

func TestPoissonSteps(t *testing.T) {
	const runs = 20
	for _, plan := range plans {
		right, example := 0, ""
		for seed := range runs {
			plan.load.Poisson = sim.Seed(seed)
			a := arrivals(plan.load.Starts())
			if found := (loadtest.Plan{}).Find(a); matches(found, plan.load) {
				right++
			} else {
				example = describe(a, found)
			}
		}
		t.Logf("%s: %d of %d; %s", plan.name, right, runs, example)
		if float64(right) < plan.found*runs {
			t.Errorf("%s: only %d of %d runs are right", plan.name, right, runs)
		}
	}
}

func TestEvenStepsOfAnyKind(t *testing.T) {
	at := func(from, length time.Duration, rates ...float64) []time.Duration {
		return sim.Load{From: from, Step: length, Rates: rates}.Starts()
	}
	bunched := func(starts []time.Duration, tick time.Duration) []time.Duration {
		for i := range starts {
			starts[i] = starts[i].Truncate(tick) + time.Duration(i%50)*time.Microsecond
		}
		return starts
	}
	stalled := at(0, 10*s, 100, 200, 300)
	for i, start := range stalled {
		if start > 14600*time.Millisecond && start < 15300*time.Millisecond {
			stalled[i] = 15300 * time.Millisecond
		}
	}
	for name, test := range map[string]struct {
		starts []time.Duration
		want   []float64
	}{
		"a few a second":      {at(0, 5*s, 2, 3, 4, 5), []float64{2, 3, 4, 5}},
		"one a second":        {at(0, 10*s, 1, 2, 3), []float64{1, 2, 3}},
		"unequal lengths":     {slices.Concat(at(0, 7*s, 10), at(7*s, 20*s, 20), at(27*s, 12*s, 35)), []float64{10, 20, 35}},
		"a long last step":    {slices.Concat(at(0, 10*s, 10, 20), at(20*s, 200*s, 30)), []float64{10, 20, 30}},
		"two generators":      {slices.Concat(at(0, 10*s, 10, 20, 30), at(13*time.Millisecond, 10*s, 7, 14, 21)), []float64{17, 34, 51}},
		"ten ticks a second":  {bunched(at(0, 10*s, 100, 200, 300), 100*time.Millisecond), []float64{100, 200, 300}},
		"one tick a second":   {bunched(at(0, 30*s, 50, 100, 150), s), []float64{50, 100, 150}},
		"a stall":             {stalled, []float64{100, 200, 300}},
		"a trial call first":  {slices.Concat(at(0, s, 1), at(20*s, 10*s, 10, 20)), []float64{10, 20}},
		"hours apart":         {slices.Concat(at(0, 10*s, 10), at(5*time.Hour, 10*s, 20)), []float64{10, 20}},
		"pauses in a trickle": {slices.Concat(sim.Load{Step: 20 * s, Pause: 10 * s, Rates: []float64{50, 100}}.Starts(), at(0, 50*s, 1)), []float64{51, 101}},
	} {
		a := arrivals(test.starts)
		found := loadtest.Plan{}.Find(a)
		if !slices.EqualFunc(found.Steps, test.want, func(step loadtest.Span, want float64) bool { return math.Abs(a.Rate(step.Middle())/want-1) < 0.04 }) {
			t.Errorf("%s: %s, want %v", name, describe(a, found), test.want)
		}
	}
}

func TestRamp(t *testing.T) {
	for name, rate := range map[string]func(float64) float64{
		"linear":      func(x float64) float64 { return 5 + 95*x },
		"fast":        func(x float64) float64 { return 100 + 900*x },
		"exponential": func(x float64) float64 { return 10 * math.Pow(30, x) },
	} {
		l := sim.Load{Step: s}
		for i := range 100 {
			l.Rates = append(l.Rates, rate(float64(i)/100))
		}
		ramps := 0
		for seed := range 21 {
			a := arrivals(l.Starts())
			found := loadtest.Plan{}.Find(a)
			if found.Shape == loadtest.Ramp && len(found.Steps) == 10 {
				ramps++
			} else if seed == 0 || len(found.Steps) < 4 {
				t.Errorf("%s, seed %d: %s", name, seed, describe(a, found))
			}
			l.Poisson = sim.Seed(seed)
		}
		// Random arrivals on a curve may pass for steps of several lengths, which serve as well.
		if ramps < 17 && name != "exponential" {
			t.Errorf("%s: %d of 21 runs are ramps", name, ramps)
		}
	}
}

func TestAnUnsteadyStepIsNoRamp(t *testing.T) {
	l := sim.Load{Step: 8 * s, Pause: 4 * s, Rates: []float64{20, 40, 90, 120}}
	steady := slices.DeleteFunc(l.Starts(), func(start time.Duration) bool { return start >= 23*s && start < 33*s })
	unsteady := sim.Load{From: 24 * s, Step: s, Rates: []float64{120, 60, 130, 60, 120, 50, 120, 60}}
	a := arrivals(steady, unsteady.Starts())
	if found := (loadtest.Plan{}).Find(a); found.Shape != loadtest.Stepped || !matches(found, l) {
		t.Error(describe(a, found))
	}
}

func TestAStallIsNoPause(t *testing.T) {
	for name, stalls := range map[string][]time.Duration{"at any time": {23 * s, 47 * s, 52 * s}, "on a timer": {5 * s, 10 * s, 15 * s, 20 * s, 25 * s, 30 * s, 35 * s, 40 * s, 45 * s, 50 * s, 55 * s}} {
		l := sim.Load{Step: 20 * s, Rates: []float64{50, 100, 200}, Poisson: sim.Seed(1)}
		starts := l.Starts()
		for _, from := range stalls {
			for i, start := range starts {
				if start > from && start < from+400*time.Millisecond {
					starts[i] = from + 400*time.Millisecond
				}
			}
		}
		a := arrivals(starts)
		if found := (loadtest.Plan{}).Find(a); !matches(found, l) {
			t.Errorf("%s: %s", name, describe(a, found))
		}
	}
}

func TestGivenSteps(t *testing.T) {
	l := sim.Load{Step: 10 * s, Pause: 4 * s, Rates: []float64{20, 20, 21}}
	a := arrivals(l.Starts())
	if found := (loadtest.Plan{Length: 10 * s}).Find(a); !matches(found, l) || found.Shape != loadtest.Fixed {
		t.Errorf("with pauses: %s", describe(a, found))
	}
	brief := sim.Load{Step: 4 * s, Pause: s, Rates: []float64{20, 40, 60, 80, 100}}
	a = arrivals(brief.Starts())
	if found := (loadtest.Plan{Length: 4 * s}).Find(a); !matches(found, brief) {
		t.Errorf("with brief pauses: %s", describe(a, found))
	}
	l.Pause = 0
	a = arrivals(l.Starts())
	if found := (loadtest.Plan{Length: 10 * s}).Find(a); !matches(found, l) {
		t.Errorf("with none: %s", describe(a, found))
	}
	a = arrivals(l.Starts(), []time.Duration{time.Hour})
	if found := (loadtest.Plan{Whole: true}).Find(a); !matches(found, sim.Load{Step: 30 * s, Rates: []float64{20}}) {
		t.Errorf("as one: %s", describe(a, found))
	}
}

func TestTooLittleTraffic(t *testing.T) {
	for _, starts := range [][]time.Duration{nil, {0}, {0, s, 2 * s}, make([]time.Duration, 100), sim.Load{Step: s, Rates: []float64{500}}.Starts()} {
		if found := (loadtest.Plan{}).Find(arrivals(starts)); found.Shape != loadtest.NoShape || len(found.Steps) > 0 {
			t.Errorf("%d arrivals: %+v", len(starts), found)
		}
	}
}

func TestKnee(t *testing.T) {
	// A negative load failed.
	for name, test := range map[string]struct {
		loads          []float64
		passed, failed int
	}{
		"rising":             {[]float64{10, 20, -30, -40}, 1, 2},
		"a later pass":       {[]float64{10, -20, 30, -40}, 0, 1},
		"never failed":       {[]float64{10, 20}, 1, -1},
		"never passed":       {[]float64{-10, -20}, -1, 0},
		"falling":            {[]float64{-40, -30, 20, 10}, 2, 1},
		"bisecting":          {[]float64{10, -40, 20, -30}, 2, 3},
		"generator collapse": {[]float64{10, 20, -40, -12}, 1, 2},
		"only an aftermath":  {[]float64{10, 20, -5, 30}, 1, 2},
		"the same load":      {[]float64{10, 20.1, -19.9}, 1, 2},
	} {
		var trials []loadtest.Trial
		for _, load := range test.loads {
			trials = append(trials, loadtest.Trial{Load: math.Abs(load), Judged: true, Failed: load < 0})
		}
		if passed, failed := loadtest.Knee(trials); passed != test.passed || failed != test.failed {
			t.Errorf("%s: got %d and %d, want %d and %d", name, passed, failed, test.passed, test.failed)
		}
	}
}

// The methods look steps up by time, and divide by their lengths.
func TestStepsAreInOrderWhateverComes(t *testing.T) {
	for seed := range 60 {
		random := sim.Seed(seed)
		var starts []time.Duration
		var at time.Duration
		for range 1 + random.IntN(8) {
			gap, isEven := math.Pow(10, 10*random.Float64()), random.IntN(2) == 0
			for range random.IntN(80) {
				if isEven {
					at += time.Duration(gap)
				} else {
					at += time.Duration(gap * random.ExpFloat64())
				}
				starts = append(starts, at.Truncate(time.Duration(1+seed%2*999_999_999)))
			}
		}
		a := arrivals(starts)
		for _, plan := range []loadtest.Plan{{}, {Length: 10 * s}, {Whole: true}} {
			found, end := plan.Find(a), loadtest.Always.From
			for _, step := range found.Steps {
				if step.From < end || step.To <= step.From || !loadtest.Number(a.Rate(step.Middle())).Known() {
					t.Fatalf("seed %d, %+v: %s", seed, plan, describe(a, found))
				}
				end = step.To
			}
		}
	}
}
