package findings

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Symptom is one way in which an attempt can go badly. An attempt that has it is a case.
type Symptom struct {
	// Key is stable. The steps of one delay share it.
	Key string
	// Name is what the cases are called, and Among is the attempts that could have been one.
	Name, Among string
	// Over is the delay beyond which an attempt is slow, and 0 for a failure.
	Over time.Duration
	// Where is the expression of --where that picks the cases.
	Where string

	kind        dialog.Kind
	covers, has func(*dialog.Attempt) bool
}

// slowSteps are all tried, since what is slow for a PBX is quick for a call abroad.
var slowSteps = []time.Duration{200 * time.Millisecond, 500 * time.Millisecond, time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second}

// symptoms are in the order of a report. There is room for 32, one bit each.
var symptoms = slices.Concat([]*Symptom{
	{Key: "isa", Name: "ISA", Among: "calls", kind: dialog.Invite, covers: metrics.ISA.Covers, has: metrics.ISA.Counts,
		Where: `numerator("isa")`},
	{Key: "rejected", Name: "rejected calls", Among: "calls", kind: dialog.Invite, covers: metrics.ISA.Covers, has: isRejected,
		Where: `denominator("isa") && outcome == "failed" && status not in ` + list(notRejections)},
	{Key: "unanswered", Name: "unanswered calls", Among: "calls", kind: dialog.Invite, covers: lacksStatus,
		has:   func(a *dialog.Attempt) bool { return lacksStatus(a) && a.Outcome != dialog.Success },
		Where: `denominator("ser") && !denominator("isa") && outcome != "success"`},
	{Key: "sdf", Name: "calls cut off (SDF)", Among: "calls", kind: dialog.Invite, covers: metrics.SDF.Covers, has: metrics.SDF.Counts,
		Where: `numerator("sdf")`},
	{Key: "bye_timeout", Name: "BYEs that timed out", Among: "hang-ups", kind: dialog.Invite,
		covers: func(a *dialog.Attempt) bool { return a.Outcome == dialog.Success && metrics.SCR.Covers(a) },
		has:    func(a *dialog.Attempt) bool { return a.Ending == dialog.ByeTimeout },
		Where:  `ending == "timeout"`},
	{Key: "ira", Name: "IRA", Among: "registrations", kind: dialog.Register, covers: metrics.IRA.Covers, has: metrics.IRA.Counts,
		Where: `numerator("ira")`},
	{Key: "undelivered", Name: "undelivered messages", Among: "messages", kind: dialog.Message, covers: metrics.IMSER.Covers,
		has:   func(a *dialog.Attempt) bool { return metrics.IMSER.Covers(a) && a.Outcome != dialog.Success },
		Where: `denominator("im_ser") && outcome != "success"`},
}, slow(metrics.SRDSuccess, "answered calls", time.Second), slow(metrics.RRD, "registrations", time.Millisecond))

// notRejections are ISA's statuses, and those by which SEER knows the callee's own choice.
var notRejections = slices.Sorted(slices.Values(slices.Concat(metrics.ISA.Count.Statuses, metrics.SEER.Count.Statuses)))

func isRejected(a *dialog.Attempt) bool {
	return a.Outcome == dialog.Failed && !slices.Contains(notRejections, a.Status) && metrics.ISA.Covers(a)
}

// lacksStatus picks the calls of a source that tells only whether they were answered.
func lacksStatus(a *dialog.Attempt) bool {
	return a.Unknown&dialog.FactStatus != 0 && metrics.SER.Covers(a)
}

func slow(m *metrics.Metric, among string, unit time.Duration) (steps []*Symptom) {
	covers := func(a *dialog.Attempt) bool { return setupDelay(a).Valid && m.Covers(a) }
	for _, over := range slowSteps {
		steps = append(steps, &Symptom{
			Key: "slow_" + strings.ToLower(m.Label), Among: among, Over: over, kind: m.Kind, covers: covers,
			Name:  fmt.Sprintf("%s with %s over %g s", among, m.Label, over.Seconds()),
			has:   func(a *dialog.Attempt) bool { return setupDelay(a).Value > over && covers(a) },
			Where: fmt.Sprintf(`sample(%q) && %s > %g`, m.Key, m.Column, float64(over)/float64(unit)),
		})
	}
	return steps
}

func setupDelay(a *dialog.Attempt) dialog.Delay {
	if a.Kind == dialog.Register {
		return a.RRD
	}
	return a.SRD
}

func list(statuses []int) string {
	words := make([]string, len(statuses))
	for i, status := range statuses {
		words[i] = strconv.Itoa(status)
	}
	return "[" + strings.Join(words, ", ") + "]"
}
