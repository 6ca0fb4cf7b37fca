// Package steps finds a server's capacity from a run of rising load, by the method of Voznak
// and Rozhon: judge the middle of each step, and take the last before the first that fails.
package steps

import (
	"math"
	"sort"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sadf"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

type number = loadtest.Number

// Step is one step of load. All but its start and length is measured in its middle two thirds.
type Step struct {
	Number   int       `json:"step"`
	File     string    `json:"file,omitempty"`
	Start    time.Time `json:"start"`
	Duration number    `json:"duration_s"`
	// Offered and Completed are of calls or of registrations, as Result.Unit says.
	Offered   number `json:"offered_per_s"`
	Completed number `json:"completed_per_s"`
	// Passed is nil where no attempt has a known outcome.
	Passed   *bool    `json:"passed"`
	FailedOn []string `json:"failed_on"`

	Calls         Traffic `json:"calls"`
	Registrations Traffic `json:"registrations"`
	Simultaneous  number  `json:"simultaneous_calls"`
	// SRD and RRD are lower bounds where attempts are Waiting.
	SRD loadtest.Delay `json:"srd_ms"`
	RRD loadtest.Delay `json:"rrd_ms"`
	ISA number         `json:"isa_percent"`
	IRA number         `json:"ira_percent"`
	// Unanswered adds the overdue attempts to ISA or IRA. It is null where none is overdue.
	Unanswered number `json:"unanswered_percent"`
	// Retransmissions is nil for call records.
	Retransmissions *int `json:"retransmissions"`

	Jitter   number `json:"rtp_jitter_ms"`
	MaxDelta number `json:"rtp_max_delta_ms"`
	Loss     number `json:"rtp_loss_percent"`
	sadf.Usage
	Rating *Rating `json:"rating,omitempty"`

	span loadtest.Span
	// held is the length of its answered calls.
	held loadtest.Mean
	// failures has a bit for each of the criteria.
	failures uint
}

// Traffic is the attempts of one kind in a step.
type Traffic struct {
	Attempts  int    `json:"attempts"`
	Offered   number `json:"offered_per_s"`
	Completed number `json:"completed_per_s"`
	Succeeded int    `json:"succeeded"`
	// Ineffective is the numerator of ISA or IRA.
	Ineffective int `json:"ineffective"`
	Incomplete  int `json:"incomplete"`
	// Waiting counts the incomplete ones that were already past the limit on delay, and
	// Overdue those that were past Limits.Overdue.
	Waiting int `json:"waiting"`
	Overdue int `json:"overdue"`

	delays []loadtest.Micros
	// noStatus counts those that stay out of ISA, since their source cannot tell the status.
	noStatus int
}

func (t *Traffic) decided() int { return t.Attempts - t.Incomplete }

func (t *Traffic) judged() int { return t.decided() - t.noStatus }

// meter measures the steps of one run.
type meter struct {
	run                  *loadtest.Run
	limits               Limits
	calls, registrations loadtest.Arrivals
	// refusals is true in a test whose calls are never answered, such as that of a redirect
	// server. SRD is then that of the refusals.
	refusals bool
}

func measure(run *loadtest.Run, spans []loadtest.Span, o *Options) []*Step {
	m := meter{run, o.Limits, run.StartsOf(dialog.Invite), run.StartsOf(dialog.Register), true}
	for _, a := range run.In(loadtest.Always) {
		m.refusals = m.refusals && (a.Kind != dialog.Invite || a.Outcome != dialog.Success)
	}
	steps := make([]*Step, len(spans))
	for i, span := range spans {
		steps[i] = m.step(span)
		steps[i].Usage = o.Host.During(span)
	}
	m.spread(steps)
	return steps
}

func (s *Step) traffic(kind dialog.Kind) *Traffic {
	if kind == dialog.Register {
		return &s.Registrations
	}
	return &s.Calls
}

func (m *meter) step(span loadtest.Span) *Step {
	s := &Step{File: m.run.Name, Start: span.Start(), Duration: number(span.Seconds()), span: span, FailedOn: []string{}}
	middle, retransmissions := span.Middle(), 0
	if m.run.SawWire {
		s.Retransmissions = &retransmissions
	}
	s.Calls.noStatus = len(m.run.NoStatus.In(middle))
	for _, a := range m.run.In(middle) {
		retransmissions += int(a.Retransmissions)
		m.add(s.traffic(a.Kind), a)
		if a.Kind == dialog.Invite && a.Outcome == dialog.Success {
			s.held.Add(m.run.Held(a).Length())
		}
	}
	s.Calls.Offered, s.Registrations.Offered = number(m.calls.Rate(middle)), number(m.registrations.Rate(middle))
	s.SRD, s.RRD = loadtest.DelayOf(s.Calls.delays), loadtest.DelayOf(s.Registrations.delays)
	s.Calls.delays, s.Registrations.delays = nil, nil
	s.ISA, s.IRA = loadtest.Share(s.Calls.Ineffective, s.Calls.judged()), loadtest.Share(s.Registrations.Ineffective, s.Registrations.decided())
	s.Unanswered = loadtest.None()
	for _, t := range []*Traffic{&s.Calls, &s.Registrations} {
		if share := loadtest.Share(t.Ineffective+t.Overdue, t.Attempts); t.Overdue > 0 && (!s.Unanswered.Known() || share > s.Unanswered) {
			s.Unanswered = share
		}
	}
	rtp := m.run.Media.In(middle)
	s.Jitter, s.MaxDelta, s.Loss = rtp.Jitter.Millis(), loadtest.None(), loadtest.Share(max(0, rtp.Lost), rtp.Packets+max(0, rtp.Lost))
	if rtp.MaxDelta > 0 {
		s.MaxDelta = loadtest.Millis(rtp.MaxDelta)
	}
	return s
}

func (m *meter) add(t *Traffic, a *loadtest.Attempt) {
	t.Attempts++
	delay := loadtest.Unknown
	switch {
	case a.Outcome == dialog.Incomplete:
		t.Incomplete++
		if delay = a.Setup; a.Pending && delay == loadtest.Unknown {
			delay = m.wait(t, a)
		}
	case a.Outcome == dialog.Success:
		t.Succeeded, delay = t.Succeeded+1, a.Setup
	case isIneffective(a):
		t.Ineffective++
	case m.refusals && a.Kind == dialog.Invite:
		delay = min(a.Setup, a.Final)
	}
	if delay != loadtest.Unknown {
		t.delays = append(t.delays, delay)
	}
}

// wait counts an attempt that had no answer when the input ended. Leaving it out would let a
// dead server pass, so the time that it had waited stands for its delay, as a lower bound.
func (m *meter) wait(t *Traffic, a *loadtest.Attempt) loadtest.Micros {
	waited, limit := m.run.Waited(a), m.limits.SRD
	if a.Kind == dialog.Register {
		limit = m.limits.RRD
	}
	if waited > m.limits.Overdue {
		t.Overdue++
	}
	if waited <= limit {
		return loadtest.Unknown
	}
	t.Waiting++
	return loadtest.Micros(min(waited, 10*time.Minute).Microseconds())
}

// isIneffective is the numerator of ISA or IRA.
func isIneffective(a *loadtest.Attempt) bool {
	record := dialog.Attempt{Kind: a.Kind, Outcome: a.Outcome, Status: int(a.Status)}
	return metrics.ISA.Counts(&record) || metrics.IRA.Counts(&record)
}

// spread measures what an attempt of one step does in a later one: it completes there, or
// stays up. So a server with a growing backlog completes fewer than it is offered.
func (m *meter) spread(steps []*Step) {
	after := func(t int64) int {
		return sort.Search(len(steps), func(i int) bool { return steps[i].span.Middle().To > t })
	}
	for _, a := range m.run.In(loadtest.Always) {
		if a.Outcome != dialog.Success {
			continue
		}
		done := a.Start
		if a.Setup != loadtest.Unknown {
			done += int64(a.Setup.Duration())
		}
		if i := after(done); i < len(steps) && steps[i].span.Middle().From <= done {
			steps[i].traffic(a.Kind).Completed++
		}
		held := m.run.Held(a)
		for i := after(held.From); i < len(steps) && steps[i].span.From < held.To; i++ {
			middle := steps[i].span.Middle()
			steps[i].Simultaneous += number(held.Overlap(middle).Seconds() / middle.Seconds())
		}
	}
	for _, s := range steps {
		for _, t := range []*Traffic{&s.Calls, &s.Registrations} {
			if math.Abs(float64(t.Completed)-float64(t.Attempts)) <= 1 && t.Succeeded == t.Attempts {
				t.Completed = t.Offered // the odd one is the rounding at the edges
			} else {
				t.Completed /= number(s.span.Middle().Seconds())
			}
		}
	}
}
