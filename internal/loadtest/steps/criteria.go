package steps

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
)

// Limits say when a step fails.
type Limits struct {
	// SRD and RRD are for the means, and Delta for the longest gap in any RTP stream.
	SRD, RRD, Delta time.Duration
	// ISA, IRA and CPU are percentages.
	ISA, IRA, CPU float64
	// A delay leaps where it is LeapFactor times its trend and LeapFloor above it. A factor
	// of 0 turns the test off.
	LeapFactor float64
	LeapFloor  time.Duration
	// Overdue is the wait after which an attempt that the input leaves unanswered is ineffective.
	Overdue time.Duration
}

// DefaultLimits are the paper's where it gives a number.
func DefaultLimits() Limits {
	return Limits{
		SRD: 300 * time.Millisecond, RRD: 300 * time.Millisecond, Delta: 90 * time.Millisecond,
		ISA: 1, IRA: 1, CPU: 95, LeapFactor: 3, LeapFloor: 25 * time.Millisecond, Overdue: 2 * time.Second,
	}
}

// criterion is one way to fail. It has a limit, or else it is a leap.
type criterion struct {
	key, label, unit string
	value            func(*Step) number
	limit            func(*Limits) number
	// impliedBy are criteria beside which this one says nothing new.
	impliedBy []string
}

func meanSRD(s *Step) number  { return s.SRD.Mean }
func meanRRD(s *Step) number  { return s.RRD.Mean }
func maxDelta(s *Step) number { return s.MaxDelta }
func jitter(s *Step) number   { return s.Jitter }
func isa(s *Step) number      { return s.ISA }
func ira(s *Step) number      { return s.IRA }
func cpu(s *Step) number      { return s.CPU }

var criteria = []criterion{
	{"srd", "mean SRD", " ms", meanSRD, func(l *Limits) number { return loadtest.Millis(l.SRD) }, nil},
	{"rrd", "mean RRD", " ms", meanRRD, func(l *Limits) number { return loadtest.Millis(l.RRD) }, nil},
	{"isa", "ISA", "%", isa, func(l *Limits) number { return number(l.ISA) }, nil},
	{"ira", "IRA", "%", ira, func(l *Limits) number { return number(l.IRA) }, nil},
	{"unanswered", "unanswered", "%", func(s *Step) number { return s.Unanswered }, func(l *Limits) number { return number(min(l.ISA, l.IRA)) }, []string{"isa", "ira"}},
	{"rtp_delta", "RTP delta", " ms", maxDelta, func(l *Limits) number { return loadtest.Millis(l.Delta) }, nil},
	{"cpu", "CPU", "%", cpu, func(l *Limits) number { return number(l.CPU) }, nil},
	{"srd_leap", "SRD leap", " ms", meanSRD, nil, []string{"srd"}},
	{"rrd_leap", "RRD leap", " ms", meanRRD, nil, []string{"rrd"}},
	{"rtp_delta_leap", "RTP delta leap", " ms", maxDelta, nil, []string{"rtp_delta"}},
	{"rtp_jitter_leap", "jitter leap", " ms", jitter, nil, nil},
}

func criterionOf(key string) *criterion {
	return &criteria[slices.IndexFunc(criteria, func(c criterion) bool { return c.key == key })]
}

// judge sets each step's failures.
func judge(steps []*Step, limits *Limits) {
	for bit, c := range criteria {
		for i, s := range steps {
			if c.limit != nil && c.value(s) > c.limit(limits) || c.limit == nil && c.leaps(steps, i, 1<<bit, limits) {
				s.failures |= 1 << bit
				if !slices.ContainsFunc(c.impliedBy, func(key string) bool { return slices.Contains(s.FailedOn, key) }) {
					s.FailedOn = append(s.FailedOn, c.key)
				}
			}
		}
	}
	for _, s := range steps {
		if s.failures != 0 || s.Calls.judged()+s.Registrations.decided()+s.SRD.Count > 0 {
			s.Passed = new(s.failures == 0)
		}
	}
}

// leaps reports whether a step's delay leaves the trend of the earlier steps, and the next
// step under more load does not come back to it.
func (c *criterion) leaps(steps []*Step, i int, bit uint, limits *Limits) bool {
	const maxTrend = 20
	var loads, delays []float64
	for _, s := range slices.Backward(steps[:i]) {
		if len(loads) == maxTrend {
			break
		}
		if c.value(s).Known() && s.failures&bit == 0 && s.Offered > 0 {
			loads, delays = append(loads, float64(s.Offered)), append(delays, float64(c.value(s)))
		}
	}
	if len(loads) < 2 || limits.LeapFactor == 0 {
		return false
	}
	line := loadtest.FitLine(loads, delays, nil)
	slices.Sort(delays)
	isAbove := func(s *Step) bool {
		trend := number(max(line(float64(steps[i].Offered)), delays[(len(delays)-1)/2]))
		return c.value(s) > trend*number(limits.LeapFactor) && c.value(s) > trend+loadtest.Millis(limits.LeapFloor)
	}
	if next := i + 1; next < len(steps) && steps[next].Offered >= steps[i].Offered && c.value(steps[next]).Known() && !isAbove(steps[next]) {
		return false
	}
	return isAbove(steps[i])
}

// applies reports whether any step has a value to judge.
func (c *criterion) applies(steps []*Step, limits *Limits) bool {
	n := 0
	for _, s := range steps {
		if c.value(s).Known() {
			n++
		}
	}
	return c.limit != nil && n > 0 || n > 2 && limits.LeapFactor > 0
}

// breach says how a step failed, as in "ISA reached 4.2% (limit 1%)".
func (c *criterion) breach(s *Step, limits *Limits) string {
	value := c.value(s).String() + c.unit
	if c.unit == "%" {
		value = c.value(s).Percent()
	}
	switch {
	case c.limit == nil:
		return fmt.Sprintf("%s leapt to %s", strings.TrimSuffix(c.label, " leap"), value)
	case c.key == "unanswered":
		return fmt.Sprintf("%s of attempts had failed or were overdue when the capture ended", value)
	case c.key == "srd" && s.Calls.Waiting > 0, c.key == "rrd" && s.Registrations.Waiting > 0:
		value = "at least " + value
	}
	return fmt.Sprintf("%s reached %s (limit %s%s)", c.label, value, c.limit(limits).Exact(), c.unit)
}
