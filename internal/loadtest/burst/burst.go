// Package burst judges how a registrar takes many users at once, as after an outage, by the
// method of Voznak and Rozhon.
package burst

import (
	"fmt"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

type number = loadtest.Number

// Options tune the method.
type Options struct {
	// Gap is the time with no new user that ends a burst.
	Gap time.Duration
	// Timeouts is the most that may time out, in percent of the unique REGISTER requests.
	Timeouts float64
}

// DefaultOptions have the paper's limit of 2/15.
func DefaultOptions() Options {
	return Options{Gap: 2 * time.Second, Timeouts: 100 * 2.0 / 15}
}

// Result is the post-mortem of a run of bursts.
type Result struct {
	loadtest.Head
	// LargestPassed is only a lower bound on the server's limit where no larger burst failed.
	LargestPassed *int     `json:"largest_passed"`
	LowerBound    bool     `json:"lower_bound"`
	Bursts        []*Burst `json:"bursts"`

	options Options
}

// Burst is some clients that came at once, with their later retries and refreshes.
type Burst struct {
	Number int       `json:"burst"`
	Start  time.Time `json:"start"`
	// Size counts the clients, and Arrival is the time in which they came.
	Size    int    `json:"size"`
	Arrival number `json:"arrival_s"`
	// Passed is nil where the input ends too soon to tell.
	Passed   *bool `json:"passed"`
	Attempts int   `json:"attempts"`
	// Requests counts unique REGISTER requests, of which a challenge makes two.
	Requests        int    `json:"requests"`
	Succeeded       number `json:"success_percent"`
	Timeouts        int    `json:"timeouts"`
	TimeoutShare    number `json:"timeout_percent"`
	ServerErrors    int    `json:"server_errors"`
	Retransmissions int    `json:"retransmissions"`
	// Unanswered counts the attempts that were still waiting when the input ended.
	Unanswered int            `json:"unanswered"`
	RRD        loadtest.Delay `json:"rrd_ms"`
	// AllRegistered runs from Start until the last client first got a 2xx. It is null where
	// some never did.
	AllRegistered number  `json:"all_registered_s"`
	Unregistered  int     `json:"unregistered"`
	OverTime      []Point `json:"over_time"`

	arrival  loadtest.Span
	attempts []int32
}

// Point is one slice of the time since a burst began.
type Point struct {
	// At is the slice's end.
	At number `json:"at_s"`
	// RRD is the mean of the attempts that succeeded in the slice.
	RRD number `json:"rrd_ms"`
	// Registered is the share of the clients that had a 2xx by then.
	Registered number `json:"registered_percent"`
}

// Analyze finds and judges the bursts of some runs.
func Analyze(runs []*loadtest.Run, o Options) *Result {
	r := &Result{Head: loadtest.Head{Method: "burst"}, Bursts: []*Burst{}, options: o}
	registrations, outside := 0, 0
	for _, run := range runs {
		f := find(run, o.Gap)
		first := len(r.Bursts)
		for i, arrival := range f.arrivals {
			r.Bursts = append(r.Bursts, &Burst{Number: len(r.Bursts) + 1, Start: arrival.Start(), Size: f.sizes[i], Arrival: number(arrival.Seconds()), arrival: arrival})
		}
		for i, a := range run.In(loadtest.Always) {
			if a.Kind != dialog.Register {
				continue
			}
			if registrations++; f.burst[i] == none {
				outside++
				continue
			}
			b := r.Bursts[first+int(f.burst[i])]
			b.attempts = append(b.attempts, int32(i))
		}
		for _, b := range r.Bursts[first:] {
			b.measure(f, &o)
		}
	}
	r.judge(registrations)
	if outside > 0 && len(r.Bursts) > 0 {
		r.Note("Outside every burst lie %s.", report.Plural(outside, "registration"))
	}
	return r
}

func (b *Burst) measure(f *finder, o *Options) {
	var delays []loadtest.Micros
	registered := make([]int64, b.Size)
	decided := 0
	for _, i := range b.attempts {
		a := f.run.At(int(i))
		b.Requests, b.Retransmissions = b.Requests+int(a.Requests), b.Retransmissions+int(a.Retransmissions)
		switch {
		case a.Outcome == dialog.Incomplete:
			b.Unanswered++
			continue
		case a.Outcome == dialog.Timeout || a.Status == 408:
			b.Timeouts++
		case a.Status/100 == 5:
			b.ServerErrors++
		case a.Outcome == dialog.Success && a.Setup != loadtest.Unknown:
			delays = append(delays, a.Setup)
			if at := &registered[f.client[i]]; *at == 0 || end(a) < *at {
				*at = end(a)
			}
		}
		decided++
	}
	b.Attempts, b.RRD = len(b.attempts), loadtest.DelayOf(delays)
	b.Succeeded, b.TimeoutShare = loadtest.Share(len(delays), decided), loadtest.Share(b.Timeouts, b.Requests)
	const slack = 1e-9 // exactly 2/15 passes
	limit := number(o.Timeouts + slack)
	if failed := b.TimeoutShare > limit; failed || loadtest.Share(b.Timeouts+b.Unanswered, b.Requests) <= limit {
		b.Passed = new(!failed)
	}
	registered = slices.DeleteFunc(registered, func(at int64) bool { return at == 0 })
	slices.Sort(registered)
	if b.Unregistered, b.AllRegistered = b.Size-len(registered), loadtest.None(); b.Unregistered == 0 {
		b.AllRegistered = number(time.Duration(registered[b.Size-1] - b.arrival.From).Seconds())
	}
	b.trace(f.run, registered)
	b.attempts = nil
}

// trace follows the burst until the last client that ever registered did.
func (b *Burst) trace(run *loadtest.Run, registered []int64) {
	const points = 25
	if b.OverTime = []Point{}; len(registered) == 0 {
		return
	}
	width := (registered[len(registered)-1]-b.arrival.From)/points + 1
	var delays [points]loadtest.Mean
	for _, i := range b.attempts {
		if a := run.At(int(i)); a.Outcome == dialog.Success && a.Setup != loadtest.Unknown && (end(a)-b.arrival.From)/width < points {
			delays[(end(a)-b.arrival.From)/width].Add(a.Setup.Duration())
		}
	}
	for i, mean := range delays {
		since := int64(i+1) * width
		n, _ := slices.BinarySearch(registered, b.arrival.From+since)
		b.OverTime = append(b.OverTime, Point{number(time.Duration(since).Seconds()), mean.Millis(), loadtest.Share(n, b.Size)})
	}
}

func (r *Result) judge(registrations int) {
	var largest, limit, undecided *Burst
	for _, b := range r.Bursts {
		if b.Passed != nil && *b.Passed && (largest == nil || b.Size > largest.Size) {
			largest = b
		}
	}
	for _, b := range r.Bursts {
		switch {
		case b.Passed == nil:
			undecided = b
			r.Note("Burst %d cannot be judged: %s of its attempts were unanswered when the input ended, before they could time out.", b.Number, report.Count(b.Unanswered))
		case *b.Passed && b.Unregistered > 0:
			r.Note("Burst %d passed, since only timeouts count against it, but %s of its users never registered.", b.Number, report.Count(b.Unregistered))
		case *b.Passed:
		case largest != nil && b.Size < largest.Size:
			r.Note("Burst %d failed though a larger one passed, so size alone was not the cause.", b.Number)
		case limit == nil || b.Size < limit.Size:
			limit = b
		}
	}
	passed := "No burst passed"
	if r.Tone = document.Warning; largest != nil {
		r.LargestPassed, r.LowerBound = &largest.Size, limit == nil
		if passed = "The largest burst that passed had " + report.Plural(largest.Size, "user"); largest.Unregistered > 0 {
			passed += fmt.Sprintf(", though %s of them never registered", report.Count(largest.Unregistered))
		}
	}
	switch {
	case registrations == 0:
		r.Verdict = "The input has no registrations, so there is no burst to judge."
	case len(r.Bursts) == 0:
		r.Verdict = fmt.Sprintf("The input has no burst among its %s; --method steps judges a steady load.", report.Plural(registrations, "registration"))
	case limit != nil:
		r.Verdict = fmt.Sprintf("%s: with %s, %s of the requests timed out (limit %s).", passed, report.Plural(limit.Size, "user"), limit.TimeoutShare.Percent(), number(r.options.Timeouts).Percent())
		if r.Tone = document.Good; largest == nil {
			r.Tone = document.Bad
		}
	case undecided != nil:
		r.Verdict = fmt.Sprintf("%s; the input ends with %s attempts of a burst of %s unanswered, too soon to judge it.", passed, report.Count(undecided.Unanswered), report.Count(undecided.Size))
	default:
		r.Verdict = passed + ", and no larger one was tried, so that is only a lower bound."
	}
}
