package sipstone

import (
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sadf"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

type number = loadtest.Number

// Limits are those of Table 1 and sections 5.3 and 5.5.
type Limits struct {
	// Provisional is for a first 1xx, Answer for a 200 through a proxy, and Final for the
	// final response of the other tests.
	Provisional, Final, Answer time.Duration
	// Failures is the most that may fail, and Timely the least that must be in time, in percent.
	Failures, Timely float64
	// Interval is the length under which a step is noted as short.
	Interval time.Duration
}

// DefaultLimits are the paper's. It allows 5% of failures in section 5.3, and 1% in section 7.
func DefaultLimits() Limits {
	return Limits{100 * time.Millisecond, 400 * time.Millisecond, 2 * time.Second, 5, 95, 15 * time.Minute}
}

func (l *Limits) final(t Test) time.Duration {
	if t == OutboundProxy || t == Proxy200 {
		return l.Answer
	}
	return l.Final
}

// Step is one load of one test, measured in its middle two thirds.
type Step struct {
	Start    time.Time `json:"start"`
	Duration number    `json:"duration_s"`
	Offered  number    `json:"offered_per_s"`
	// Completed is RPS or CPS: what was done in time.
	Completed number `json:"completed_per_s"`
	// Passed is nil where no transaction has a known outcome.
	Passed *bool `json:"passed"`
	// Transactions leaves out those that the input's end leaves undecided.
	Transactions int `json:"transactions"`
	Late         int `json:"late"`
	Unanswered   int `json:"unanswered"`
	ServerErrors int `json:"server_errors"`
	// Failures is TFP: the late, the unanswered and the 5xx.
	Failures number `json:"failure_percent"`
	// Response is TRT over all final responses but 5xx. The paper's mean is TimelyMean, which
	// leaves the late ones out and so cannot pass the limit.
	Response    loadtest.Delay `json:"trt_ms"`
	TimelyMean  number         `json:"trt_timely_mean_ms"`
	Provisional loadtest.Delay `json:"first_1xx_ms"`
	sadf.Usage

	span loadtest.Span
}

// tally gathers the transactions of a step.
type tally struct {
	Step
	test                 Test
	limits               *Limits
	completed            int
	timely               loadtest.Mean
	finals, provisionals []loadtest.Micros
}

// add takes an attempt, and the time from its start to the end of the input.
func (t *tally) add(a *loadtest.Attempt, waited time.Duration) {
	limit := t.limits.final(t.test)
	// After a challenge, the first response is the 401 or 407.
	hasProvisional := a.First < a.Final && a.Requests == 1
	lateProvisional := hasProvisional && a.First.Duration() > t.limits.Provisional
	if hasProvisional {
		t.provisionals = append(t.provisionals, a.First)
	}
	switch {
	case a.Outcome == dialog.Timeout || a.Status == 408 || a.Pending && waited > limit:
		t.Unanswered++
	case a.Status/100 == 5:
		t.ServerErrors++
	case a.Final == loadtest.Unknown && !lateProvisional:
		return
	case a.Final == loadtest.Unknown:
		t.Late++
	case lateProvisional || a.Final.Duration() > limit:
		t.Late, t.finals = t.Late+1, append(t.finals, a.Final)
	default:
		t.finals = append(t.finals, a.Final)
		t.timely.Add(a.Final.Duration())
		// RPS counts successes alone, and a call includes its BYE (section 5.2).
		if a.Outcome == dialog.Success && a.Ending != dialog.ByeTimeout || a.Kind == dialog.Invite && a.Status >= 300 && a.Status < 500 && a.Outcome != dialog.Challenged {
			t.completed++
		}
	}
	t.Transactions++
}

func (t *tally) close() *Step {
	s := t.Step
	s.Response, s.Provisional, s.TimelyMean = loadtest.DelayOf(t.finals), loadtest.DelayOf(t.provisionals), t.timely.Millis()
	s.Completed = s.Offered * loadtest.Share(t.completed, s.Transactions) / 100
	s.Failures = loadtest.Share(s.Late+s.Unanswered+s.ServerErrors, s.Transactions)
	if s.Transactions > 0 {
		inTime := loadtest.Share(s.Transactions-s.Late-s.Unanswered, s.Transactions)
		s.Passed = new(s.Failures <= number(t.limits.Failures) && inTime >= number(t.limits.Timely))
	}
	return &s
}
