// Package queue measures a proxy as an M/G/1 queue, after Krishnamurthy and Rouskas.
//
// The paper times each message inside a patched kernel. A capture at the proxy shows only when
// a message enters and when it leaves, but with one worker that is enough to split its transit
// into waiting and service. With several it is not, and no model is given.
package queue

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/report"
)

type number = loadtest.Number

const (
	// DefaultSocketTime is the paper's Table I.
	DefaultSocketTime = 7900 * time.Nanosecond
	// DefaultOverlap leaves room for a kernel that stamps packets slightly out of order.
	DefaultOverlap = 5.0
	// minMessages is the fewest from which moments are taken: five calls.
	minMessages = 30
	// minEvidence is the fewest messages that show several workers, and minQueued the fewest
	// that must have met another to show that there is one.
	minEvidence, minQueued = 5, 20
	// saturated is the utilization from which a queue has no steady state within a step.
	saturated = 0.98
)

// Options tune the method.
type Options struct {
	Plan loadtest.Plan
	// Proxy chooses among several. A port of 0 is any, and the zero value the busiest proxy.
	Proxy netip.AddrPort
	// SocketTime turns the cache-miss term on.
	SocketTime time.Duration
	// Predict has the call rates to predict. Nil gives some up to saturation.
	Predict []float64
	// Overlap is the share of queued messages, in percent, that may look served side by side.
	Overlap float64
}

// Result is a proxy as a queue.
type Result struct {
	loadtest.Head
	Queue Queue `json:"queue"`
	// Proxies are all that the capture shows, the busiest first.
	Proxies []Candidate `json:"proxies"`
}

// Candidate is a proxy, and the messages that it served.
type Candidate struct {
	Address  netip.AddrPort `json:"address"`
	Messages int            `json:"messages"`
}

// Queue is the chosen proxy. Its Load is that of the whole run or, where there are steps, of
// the busiest that was not saturated.
type Queue struct {
	Proxy *netip.AddrPort `json:"proxy"`
	// Workers is "one", "several", or "unknown" where too few messages met.
	Workers    string `json:"workers"`
	ModelHolds bool   `json:"model_holds"`
	Load
	MessagesPerCall number `json:"messages_per_call"`
	// Saturation is a prediction: the call rate at which ρ reaches 1.
	Saturation         number       `json:"saturation_calls_per_s"`
	SaturationMessages number       `json:"saturation_messages_per_s"`
	CacheMiss          bool         `json:"cache_miss"`
	Types              []Type       `json:"types"`
	Steps              []Load       `json:"steps"`
	Predictions        []Prediction `json:"predictions"`

	model Model
}

// Load is the queue during some time. Times are means in microseconds.
type Load struct {
	Messages      int    `json:"messages"`
	Calls         number `json:"calls_per_s"`
	Arrivals      number `json:"arrivals_per_s"`
	Transit       number `json:"transit_mean_us"`
	Service       number `json:"service_mean_us"`
	ServiceSquare number `json:"service_second_moment_us2"`
	Utilization   number `json:"utilization"`
	Wait          number `json:"wait_measured_us"`
	WaitModel     number `json:"wait_model_us"`
}

// Type is one type of message, over the whole run.
type Type struct {
	Name       string `json:"type"`
	Messages   int    `json:"messages"`
	Transit    number `json:"transit_mean_us"`
	TransitP50 number `json:"transit_p50_us"`
	TransitP95 number `json:"transit_p95_us"`
	Service    number `json:"service_mean_us"`
	Wait       number `json:"wait_mean_us"`
}

// Prediction is the model at one call rate.
type Prediction struct {
	Calls       number `json:"calls_per_s"`
	Arrivals    number `json:"arrivals_per_s"`
	Service     number `json:"service_mean_us"`
	Utilization number `json:"utilization"`
	Wait        number `json:"wait_model_us"`
}

// Analyze reports on one proxy. The run has the attempts of the same reading, for its steps.
func (q *Meter) Analyze(run *loadtest.Run, o *Options) (*Result, error) {
	none := loadtest.None()
	r := &Result{Head: loadtest.Head{Method: "queue", Tone: document.Warning}, Proxies: []Candidate{}, Queue: Queue{
		Workers: "unknown", Load: Load{0, none, none, none, none, none, none, none, none}, MessagesPerCall: none, Saturation: none, SaturationMessages: none,
		Types: []Type{}, Steps: []Load{}, Predictions: []Prediction{},
	}}
	slices.SortStableFunc(q.proxies, func(a, b *proxy) int { return cmp.Compare(b.total().n, a.total().n) })
	var names []string
	for _, p := range q.proxies {
		r.Proxies, names = append(r.Proxies, Candidate{p.address, int(p.total().n)}), append(names, p.address.String())
	}
	if len(q.proxies) == 0 {
		r.Verdict = "The input shows no proxy in the middle: no message enters a host and leaves it with one more Via, so there is no queue to measure."
		r.Note("The method needs a capture of both sides of a proxy, taken on its host. A B2BUA starts new transactions, which cannot be paired.")
		return r, nil
	}
	const mostNamed = 5
	chosen := slices.IndexFunc(q.proxies, func(p *proxy) bool {
		return !o.Proxy.IsValid() || o.Proxy.Port() == 0 && slices.Contains(p.hosts, o.Proxy.Addr()) || q.byAddress[hostOf(o.Proxy)] == p
	})
	if chosen < 0 {
		return nil, fmt.Errorf("nothing is forwarded there; the busiest proxies are %s", loadtest.Join(names[:min(len(names), mostNamed)]))
	}
	if others := slices.Delete(names, chosen, chosen+1); len(others) > 0 && !o.Proxy.IsValid() {
		r.Note("This is the busiest of %d proxies; --proxy chooses another, such as %s.", len(q.proxies), strings.Join(others[:min(len(others), mostNamed)], " or "))
	}
	r.describe(q.proxies[chosen], o.Plan.Find(run.Starts(func(int, *loadtest.Attempt) bool { return true })), o)
	return r, nil
}

func (r *Result) describe(p *proxy, offered loadtest.Load, o *Options) {
	q, total := &r.Queue, p.total()
	q.Proxy, q.MessagesPerCall = &p.address, number(total.n/p.byType[invite].n)
	overlap := loadtest.Share(max(p.overtaken, p.tooQuick()), p.queued)
	if overlap > number(o.Overlap) && max(p.overtaken, p.tooQuick()) >= minEvidence {
		q.Workers = "several"
	} else if p.queued >= minQueued {
		q.Workers = "one"
	}
	q.ModelHolds = q.Workers != "several" && total.n >= minMessages && total.service > 0 && p.span.To > p.span.From
	for t := range p.byType {
		if work := &p.byType[t]; work.n > 0 {
			l := q.load(work.sums, 1)
			q.Types = append(q.Types, Type{typeNames[t], l.Messages, l.Transit, number(work.transits.quantile(0.5)), number(work.transits.quantile(0.95)), l.Service, l.Wait})
		}
	}
	r.chooseLoad(p, offered)
	switch {
	case q.Workers == "several":
		r.Verdict = fmt.Sprintf("The proxy at %s has several workers, so the M/G/1 model does not hold, and only its transit time is known: %s on average.", p.address, micros(q.Transit))
		r.Note("Of the %s that entered while another was inside, %s left out of turn or too soon after it for one worker. Run the proxy with one worker to measure its service times.",
			report.Plural(p.queued, "message"), overlap.Percent())
	case !q.ModelHolds:
		r.Verdict = fmt.Sprintf("The proxy at %s served %s, which is too little for the model.", p.address, report.Plural(int(total.n), "message"))
	default:
		r.predict(o)
		r.qualify(p, offered)
	}
}

func (q *Queue) load(s sums, seconds float64) Load {
	none := loadtest.None()
	rate := number(s.n / seconds)
	l := Load{int(s.n), rate / q.MessagesPerCall, rate, number(s.transit / s.waits), none, none, none, none, none}
	if !q.MessagesPerCall.Known() {
		l.Calls = none
	}
	if q.ModelHolds {
		l.Service, l.ServiceSquare, l.Wait = number(s.service/s.n), number(s.squares/s.n), number(s.wait/s.waits)
		if l.Utilization = number(l.model(0).Utilization(float64(rate))); l.Utilization < saturated {
			l.WaitModel = number(l.model(0).Wait(float64(rate)))
		}
	}
	return l
}

func (l *Load) model(socketTime time.Duration) Model {
	return Model{float64(l.Arrivals), float64(l.Service), max(0, float64(l.ServiceSquare-l.Service*l.Service)), float64(socketTime) / 1e3}
}

// chooseLoad never averages over several steps, since the wait is far from linear in the load.
func (r *Result) chooseLoad(p *proxy, offered loadtest.Load) {
	q := &r.Queue
	q.Load = q.load(p.total(), p.span.Seconds())
	for _, step := range offered.Steps {
		if len(offered.Steps) > 1 {
			step = step.Middle()
		}
		if s, seconds := p.during(step); s.n >= minMessages {
			q.Steps = append(q.Steps, q.load(s, seconds))
		}
	}
	if len(q.Steps) == 0 || len(offered.Steps) == 1 && offered.Steps[0].Length() > p.span.Length()*98/100 {
		return
	}
	best := 0
	for i, l := range q.Steps {
		if b := q.Steps[best]; !(l.Utilization >= saturated) && (b.Utilization >= saturated || l.Arrivals > b.Arrivals) {
			best = i
		}
	}
	if q.Load = q.Steps[best]; len(q.Steps) > 1 {
		r.Note("The run has %d loads. The verdict and the model rest on the busiest that was not saturated, and the table of types on all.", len(q.Steps))
	}
}

func (r *Result) predict(o *Options) {
	q := &r.Queue
	q.model, q.CacheMiss = q.Load.model(o.SocketTime), o.SocketTime > 0
	q.SaturationMessages = number(q.model.Saturation())
	limit := q.SaturationMessages.String() + " messages a second"
	if q.MessagesPerCall.Known() {
		q.Saturation = q.SaturationMessages / q.MessagesPerCall
		limit = q.Saturation.String() + " calls a second"
		rates := o.Predict
		if rates == nil {
			for _, share := range []float64{0.25, 0.5, 0.75, 0.9, 0.95} {
				rates = append(rates, share*float64(q.Saturation))
			}
		}
		for _, calls := range rates {
			q.Predictions = append(q.Predictions, q.at(calls*float64(q.MessagesPerCall)))
		}
	}
	if q.Utilization >= saturated {
		r.Tone, r.Verdict = document.Bad, fmt.Sprintf("The proxy at %s was saturated: it can serve about %s, and messages waited %s on average.", q.Proxy, limit, micros(q.Wait))
		return
	}
	r.Tone, r.Verdict = document.Good, fmt.Sprintf("The proxy at %s was busy %s of the time, and the model has it saturate at %s; messages waited %s, against the model's %s.",
		q.Proxy, (100*q.Utilization).Percent(), limit, micros(q.Wait), micros(q.WaitModel))
}

func (q *Queue) at(rate float64) Prediction {
	return Prediction{number(rate) / q.MessagesPerCall, number(rate), number(q.model.Service(rate)), number(q.model.Utilization(rate)), number(q.model.Wait(rate))}
}

// qualify notes what the model assumes and the capture does not bear out.
func (r *Result) qualify(p *proxy, offered loadtest.Load) {
	q := &r.Queue
	if q.Workers == "unknown" {
		r.Tone = document.Warning
		r.Note("Only %s met another inside the proxy, too few to tell how many workers it has. The figures assume one; with more it saturates later.", report.Plural(p.queued, "message"))
	}
	if q.Utilization < 0.25 {
		r.Note("The saturation rate lies far beyond the measured load, and service times change with load: take it as a first estimate.")
	}
	if ratio := q.Wait / q.WaitModel; offered.Even && ratio < 0.67 {
		r.Note("Calls came at even intervals and the model assumes Poisson arrivals, so it overstates the wait.")
	} else if ratio > 1.5 {
		r.Note("Messages waited longer than the model says. It assumes independent arrivals, but those of one call come close together.")
	}
	if served := int(p.total().n); 20*(p.received-served) > p.received {
		r.Note("Nothing left the proxy for %s of the %s that it received, such as retransmissions and ACKs to failures. Their service is unseen, or falls to the next message.",
			report.Count(p.received-served), report.Plural(p.received, "message"))
	}
}

// micros writes microseconds in the unit that suits them.
func micros(n number) string {
	if n >= 1e4 {
		return (n / 1e3).String() + " ms"
	}
	return n.String() + " µs"
}
