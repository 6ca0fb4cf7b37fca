package steps

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sadf"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// The kinds of server. A proxy's capacity is a rate, and a B2BUA's the calls that are up at once.
const (
	Proxy = "proxy"
	B2BUA = "b2bua"
)

// Options tune the method.
type Options struct {
	Plan   loadtest.Plan
	Limits Limits
	// Host may be nil.
	Host *sadf.Stats
	// Server is Proxy, B2BUA, or "" to tell from the traffic.
	Server string
}

// Result is the post-mortem of a stepped run.
type Result struct {
	loadtest.Head
	Shape  loadtest.Shape `json:"shape"`
	Server string         `json:"server"`
	// Unit is "calls" or "registrations": what the load is counted in.
	Unit     string   `json:"unit"`
	Capacity Capacity `json:"capacity"`
	// ByCriterion is the paper's Table 1.
	ByCriterion []Capacity `json:"capacity_by_criterion"`
	Steps       []*Step    `json:"steps"`

	limits   Limits
	kind     dialog.Kind
	baseline *Result
}

// Capacity is the last load that passed before one failed. Where none failed, only the
// lower bounds are set; where none passed, nothing is.
type Capacity struct {
	Criterion           string   `json:"criterion,omitempty"`
	PerSecond           number   `json:"per_s"`
	Simultaneous        number   `json:"simultaneous_calls"`
	LimitedBy           []string `json:"limited_by"`
	FailedAt            number   `json:"failed_at_per_s"`
	LowerBound          bool     `json:"lower_bound"`
	AtLeast             number   `json:"at_least_per_s"`
	AtLeastSimultaneous number   `json:"at_least_simultaneous_calls"`

	passed, failed *Step
}

// Analyze judges the steps of some runs, which are one test.
func Analyze(runs []*loadtest.Run, o *Options) *Result {
	r := &Result{Head: loadtest.Head{Method: "steps"}, Shape: loadtest.NoShape, Server: o.Server, Steps: []*Step{}, ByCriterion: []Capacity{}, limits: o.Limits}
	attempts, mediaByCall := 0, false
	for _, run := range runs {
		load := o.Plan.Find(run.Starts(func(int, *loadtest.Attempt) bool { return true }))
		if len(load.Steps) > 0 {
			r.Shape = load.Shape
		} else if run.Name != "" {
			r.Note("%s has too few attempts to be a step.", run.Name)
		}
		r.Steps, attempts = append(r.Steps, measure(run, load.Steps, o)...), attempts+run.Len()
		r.noteLeftOut(run, load.Steps)
		mediaByCall = mediaByCall || run.MediaByCall
		if r.Server == "" && run.LooksLikeB2BUA() {
			r.Server = B2BUA
		}
	}
	if r.kind, r.Unit = r.loadKind(), "calls"; r.kind == dialog.Register {
		r.Unit = "registrations"
	}
	if r.Server == "" || r.kind == dialog.Register {
		r.Server = Proxy
	}
	for _, s := range r.Steps {
		s.Offered, s.Completed = s.traffic(r.kind).Offered, s.traffic(r.kind).Completed
	}
	if o.Plan.Whole { // separate runs have no order but that of their loads
		slices.SortStableFunc(r.Steps, func(a, b *Step) int { return cmp.Compare(a.Offered, b.Offered) })
	}
	for i, s := range r.Steps {
		s.Number = i + 1
	}
	judge(r.Steps, &r.limits)
	r.Capacity = r.capacity(nil, math.MaxUint)
	for bit := range criteria {
		if c := &criteria[bit]; c.applies(r.Steps, &r.limits) {
			r.ByCriterion = append(r.ByCriterion, r.capacity(c, 1<<bit))
		}
	}
	r.Verdict, r.Tone = r.verdict(attempts)
	r.noteSteps(o.Host)
	if mediaByCall {
		r.Note("RTP is known only for whole calls, as in a dataset or with --where, so it counts in the step in which each call began.")
	}
	return r
}

// loadKind is calls, unless most steps have next to none, or only the registrations rise.
func (r *Result) loadKind() dialog.Kind {
	var calls, registrations []float64
	for _, s := range r.Steps {
		if 20*s.Calls.Attempts > s.Registrations.Attempts {
			calls, registrations = append(calls, float64(s.Calls.Offered)), append(registrations, float64(s.Registrations.Offered))
		}
	}
	rise := func(rates []float64) float64 { return slices.Max(rates) - slices.Min(rates) }
	if 2*len(calls) < len(r.Steps) || len(calls) > 1 && rise(calls) < slices.Max(calls)/3 && rise(registrations) > 4*rise(calls) && slices.Min(registrations) > 0 {
		return dialog.Register
	}
	return dialog.Invite
}

// capacity is by one criterion, or by all for nil.
func (r *Result) capacity(by *criterion, bits uint) Capacity {
	none := loadtest.None()
	c := Capacity{PerSecond: none, Simultaneous: none, LimitedBy: []string{}, FailedAt: none, AtLeast: none, AtLeastSimultaneous: none}
	trials := make([]loadtest.Trial, len(r.Steps))
	for i, s := range r.Steps {
		judged := s.Passed != nil && s.Offered > 0 && (by == nil || by.value(s).Known() || by.key == "unanswered")
		trials[i] = loadtest.Trial{Load: float64(s.Offered), Judged: judged, Failed: s.failures&bits != 0}
	}
	passed, failed := loadtest.Knee(trials)
	if failed >= 0 {
		c.failed = r.Steps[failed]
		c.FailedAt, c.LimitedBy = c.failed.Offered, c.failed.FailedOn
	}
	if by != nil {
		if c.Criterion = by.key; failed >= 0 {
			c.LimitedBy = []string{by.key}
		}
	}
	if passed < 0 {
		return c
	}
	c.passed = r.Steps[passed]
	simultaneous := c.passed.Simultaneous
	if r.kind == dialog.Register {
		simultaneous = none
	}
	if c.LowerBound = failed < 0; c.LowerBound {
		c.AtLeast, c.AtLeastSimultaneous = c.passed.Offered, simultaneous
	} else {
		c.PerSecond, c.Simultaneous = c.passed.Offered, simultaneous
	}
	return c
}

// load words a step's load in the terms of the server.
func (r *Result) load(s *Step) string {
	if r.Server == B2BUA {
		return fmt.Sprintf("%s simultaneous calls (%s a second)", s.Simultaneous, s.Offered)
	}
	return fmt.Sprintf("%s %s a second", s.Offered, r.Unit)
}

func (r *Result) verdict(attempts int) (string, document.Tone) {
	passed, failed := r.Capacity.passed, r.Capacity.failed
	var breaches []string
	for _, key := range r.Capacity.LimitedBy {
		breaches = append(breaches, criterionOf(key).breach(failed, &r.limits))
	}
	switch {
	case attempts == 0:
		return "The input has no calls or registrations, so it shows no capacity.", document.Warning
	case len(r.Steps) == 0:
		return fmt.Sprintf("The input has no steps of steady load among its %s, so it shows no capacity.", report.Plural(attempts, "attempt")), document.Warning
	case passed == nil && failed == nil && slices.ContainsFunc(r.Steps, func(s *Step) bool { return s.Calls.noStatus > 0 }):
		return "The records tell neither SIP statuses nor setup delays, so no step can be judged and the input shows no capacity.", document.Warning
	case passed == nil && failed == nil:
		return "No step has an attempt whose outcome is known, so the input shows no capacity.", document.Warning
	case passed == nil:
		return fmt.Sprintf("The capacity is below every load that was tried: already at %s, %s.", r.load(failed), loadtest.Join(breaches)), document.Bad
	case failed == nil && len(r.Steps) == 1:
		return fmt.Sprintf("The run has one steady load, not steps, and it passed, so the capacity is at least %s.", r.load(passed)), document.Warning
	case failed == nil:
		return fmt.Sprintf("The server was never overloaded, so there is only a lower bound: its capacity is at least %s.", r.load(passed)), document.Warning
	}
	return fmt.Sprintf("The capacity is %s: at %s, %s.", r.load(passed), r.load(failed), loadtest.Join(breaches)), document.Good
}
