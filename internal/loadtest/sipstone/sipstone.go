// Package sipstone scores a run by SIPstone, the benchmark of Schulzrinne, Narayanan, Lennox and
// Doyle: five tests over two transports, each at the highest load that is served in time.
package sipstone

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sadf"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// Options tune the method.
type Options struct {
	Plan   loadtest.Plan
	Limits Limits
	// Host may be nil.
	Host *sadf.Stats
}

// Input is a run, and its test where the user named one.
type Input struct {
	Run  *loadtest.Run
	Test Test
}

// Result is the benchmark's report.
type Result struct {
	loadtest.Head
	// Score is null unless all ten tests have a rate. It is a lower bound where one of them is.
	Score      number `json:"sipstone_a"`
	LowerBound bool   `json:"lower_bound"`
	// Missing names the tests, of the ten, that have no rate.
	Missing []string  `json:"missing"`
	Tests   []*Series `json:"tests"`

	limits Limits
}

// Series is one test over one transport.
type Series struct {
	Test      Test    `json:"test"`
	Transport string  `json:"transport"`
	Weight    float64 `json:"weight"`
	// Rate is RPS or CPS at the highest step that passed, and a lower bound where none failed.
	Rate       number  `json:"per_s"`
	LowerBound bool    `json:"lower_bound"`
	FailedAt   number  `json:"failed_at_per_s"`
	Short      bool    `json:"short"`
	Steps      []*Step `json:"steps"`

	transport dissect.Transport
	best      *Step
}

func name(t Test, transport dissect.Transport) string {
	return fmt.Sprintf("%s over %s", t, cmp.Or(strings.ToUpper(transport.String()), "an unknown transport"))
}

func (s *Series) String() string { return name(s.Test, s.transport) }

func (s *Series) unit() string {
	if s.Test == Registration {
		return "RPS"
	}
	return "CPS"
}

// Analyze sorts the attempts into tests and scores them.
func Analyze(inputs []Input, o *Options) *Result {
	r := &Result{Head: loadtest.Head{Method: "sipstone"}, Missing: []string{}, Tests: []*Series{}, limits: o.Limits}
	for _, in := range inputs {
		r.add(in, o)
	}
	slices.SortFunc(r.Tests, func(a, b *Series) int {
		return cmp.Or(cmp.Compare(a.Test, b.Test), cmp.Compare(a.transport, b.transport))
	})
	for _, s := range r.Tests {
		if o.Plan.Whole || len(inputs) > 1 {
			slices.SortStableFunc(s.Steps, func(a, b *Step) int { return cmp.Compare(a.Offered, b.Offered) })
		}
		s.judge(&o.Limits)
	}
	for t := Registration; t <= Proxy200; t++ {
		for _, transport := range []dissect.Transport{dissect.UDP, dissect.TCP} {
			if s := r.find(t, transport); s != nil && s.Rate.Known() {
				r.Score, r.LowerBound = r.Score+s.Rate*number(s.Weight), r.LowerBound || s.LowerBound
			} else {
				r.Missing = append(r.Missing, name(t, transport))
			}
		}
	}
	if len(r.Missing) > 0 {
		r.Score, r.LowerBound = loadtest.None(), false
	}
	r.Verdict, r.Tone = r.verdict()
	r.note()
	return r
}

func (r *Result) find(t Test, transport dissect.Transport) *Series {
	if i := slices.IndexFunc(r.Tests, func(s *Series) bool { return s.Test == t && s.transport == transport }); i >= 0 {
		return r.Tests[i]
	}
	return nil
}

func (r *Result) add(in Input, o *Options) {
	run, sorted := in.Run, sortOut(in.Run, in.Test)
	var counts [len(tests)][dissect.WSS + 1]int
	unsorted := 0
	for i, a := range run.In(loadtest.Always) {
		if counts[sorted[i]][a.Transport]++; sorted[i] == 0 && in.Test == 0 {
			unsorted++
		}
	}
	if unsorted > 0 {
		r.Note("No test fits %s, with no 200, 3xx or 480 nearby; --test names the test of a file.", report.Plural(unsorted, "call"))
	}
	for t := Registration; t <= Proxy200; t++ {
		for transport := range dissect.WSS + 1 {
			if counts[t][transport] == 0 {
				continue
			}
			belongs := func(i int, a *loadtest.Attempt) bool { return sorted[i] == t && a.Transport == transport }
			starts := run.Starts(belongs)
			spans := o.Plan.Find(starts).Steps
			if len(spans) == 0 {
				r.Note("There is no step of steady load in the %s of %s.", report.Plural(len(starts), "attempt"), name(t, transport))
				continue
			}
			s := r.find(t, transport)
			if s == nil {
				s = &Series{Test: t, Transport: transport.String(), Weight: t.weight(transport), transport: transport}
				r.Tests = append(r.Tests, s)
			}
			for _, span := range spans {
				step := tally{test: t, limits: &o.Limits, Step: Step{
					Start: span.Start(), Duration: number(span.Seconds()), Offered: number(starts.Rate(span.Middle())), Usage: o.Host.During(span), span: span,
				}}
				for i, a := range run.In(span.Middle()) {
					if belongs(i, a) {
						step.add(a, run.Waited(a))
					}
				}
				s.Steps = append(s.Steps, step.close())
			}
		}
	}
}

func (s *Series) judge(limits *Limits) {
	trials := make([]loadtest.Trial, len(s.Steps))
	for i, step := range s.Steps {
		trials[i] = loadtest.Trial{Load: float64(step.Offered), Judged: step.Passed != nil, Failed: step.Passed != nil && !*step.Passed}
	}
	passed, failed := loadtest.Knee(trials)
	if s.Rate, s.FailedAt = loadtest.None(), loadtest.None(); failed >= 0 {
		s.FailedAt = s.Steps[failed].Offered
	}
	if passed >= 0 {
		s.best = s.Steps[passed]
		s.Rate, s.LowerBound = s.best.Completed, failed < 0
		s.Short = s.best.span.Length() < limits.Interval*99/100 // a step's edges are found, not known
	}
}

func atLeast(lowerBound bool) string {
	if lowerBound {
		return "at least "
	}
	return ""
}

func (r *Result) verdict() (string, document.Tone) {
	rated := slices.DeleteFunc(slices.Clone(r.Tests), func(s *Series) bool { return !s.Rate.Known() })
	switch {
	case r.LowerBound:
		return fmt.Sprintf("The server scores at least %s SIPstone-A: a lower bound, since not every test reached a failing step.", r.Score), document.Warning
	case r.Score.Known():
		return fmt.Sprintf("The server scores %s SIPstone-A.", r.Score), document.Good
	case len(r.Tests) == 0:
		return "The input has no step of any SIPstone test, so there is no score.", document.Warning
	case len(rated) == 0:
		return "No step of any test passed, so there is no rate and no SIPstone-A score.", document.Bad
	case len(rated) > 2:
		return fmt.Sprintf("There is no SIPstone-A score, since only %d of its 10 tests have a rate.", 10-len(r.Missing)), document.Warning
	}
	var rates []string
	for _, s := range rated {
		rates = append(rates, fmt.Sprintf("%s%s %s in %s", atLeast(s.LowerBound), s.Rate, s.unit(), s))
	}
	return fmt.Sprintf("The server sustained %s; there is no SIPstone-A score, which needs all 10 tests.", loadtest.Join(rates)), document.Warning
}

func (r *Result) note() {
	note := func(text string, applies func(*Series) bool) {
		var names []string
		for _, s := range r.Tests {
			if applies(s) {
				names = append(names, s.String())
			}
		}
		if len(names) == len(r.Tests) && len(names) > 2 {
			names = []string{"every test"}
		}
		if len(names) > 0 {
			r.Note("%s: %s.", text, loadtest.Join(names))
		}
	}
	if len(r.Missing) > 0 && len(r.Missing) < 10 {
		r.Note("The score still needs %s.", loadtest.Join(r.Missing))
	}
	note("Never reached a failing step, so the rate is only a lower bound", func(s *Series) bool { return s.LowerBound })
	note("Measured in steps shorter than the benchmark's "+report.Duration(r.limits.Interval), func(s *Series) bool { return s.Short })
	note("Failed at the lightest load, so there is no rate", func(s *Series) bool { return !s.Rate.Known() && s.FailedAt.Known() })
	note("Fewer than the four loads that the benchmark asks for", func(s *Series) bool { return len(s.Steps) < 4 })
	note("No part of the score, which knows only UDP and TCP", func(s *Series) bool { return s.Weight == 0 })
}
