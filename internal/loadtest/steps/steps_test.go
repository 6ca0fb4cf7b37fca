package steps

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sadf"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sim"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	s  = time.Second
	ms = time.Millisecond
)

var (
	calls         = sim.Traffic{Name: "c", Kind: dialog.Invite, Hold: s}
	registrations = sim.Traffic{Name: "r", Kind: dialog.Register, Challenge: true}
	rising        = sim.Load{Step: 10 * s, Rates: []float64{10, 20, 30, 40, 50, 60}}
)

func analyze(runs ...*loadtest.Run) *Result { return Analyze(runs, &Options{Limits: DefaultLimits()}) }

func wantCapacity(t *testing.T, r *Result, perSecond float64, limitedBy ...string) {
	t.Helper()
	sim.Near(t, "the capacity", r.Capacity.PerSecond, perSecond, 0.01)
	if !slices.Equal(r.Capacity.LimitedBy, limitedBy) {
		t.Errorf("limited by %v, want %v: %s", r.Capacity.LimitedBy, limitedBy, r.Verdict)
	}
}

// delayed answers each attempt of the rising load after its step's delay.
func delayed(millis ...time.Duration) (fates []sim.Fate) {
	for _, start := range rising.Starts() {
		fates = append(fates, sim.Fate{Start: start, Delay: millis[start/rising.Step] * ms, Status: 200})
	}
	return fates
}

func TestRecoversCapacity(t *testing.T) {
	for name, test := range map[string]struct {
		server    sim.Server
		traffic   sim.Traffic
		limitedBy []string
	}{
		"a growing backlog":    {sim.Server{Capacity: 45}, calls, []string{"srd"}},
		"503s":                 {sim.Server{Capacity: 45, Backlog: 2, Refusal: 503}, calls, []string{"isa"}},
		"drops":                {sim.Server{Capacity: 45, Backlog: 20}, calls, []string{"srd", "isa"}},
		"a slow registrar":     {sim.Server{Capacity: 45}, registrations, []string{"rrd"}},
		"a refusing registrar": {sim.Server{Capacity: 45, Backlog: 2, Refusal: 500}, registrations, []string{"ira"}},
	} {
		t.Run(name, func(t *testing.T) {
			fates := test.server.Serve(rising.Starts(), 200)
			for _, run := range []*loadtest.Run{sim.RunOf(test.traffic.Records(fates)), sim.Read(t, sim.Until(test.traffic.Packets(fates), 100*s), nil)} {
				r := analyze(run)
				wantCapacity(t, r, 40, test.limitedBy...)
				sim.Near(t, "the throughput under overload", r.Steps[5].Completed, 45, 0.02)
				sim.Says(t, r, "The capacity is 40.0 "+r.Unit+" a second: at 50.0")
			}
		})
	}
}

func TestRecoversCapacityFromPoissonArrivals(t *testing.T) {
	for seed := range 10 {
		load := sim.Load{Step: 20 * s, Pause: time.Duration(seed%2) * 5 * s, Rates: []float64{100, 200, 300, 400, 500}, Poisson: sim.Seed(seed)}
		r := analyze(sim.RunOf(calls.Records(sim.Server{Capacity: 350}.Serve(load.Starts(), 200))))
		sim.Near(t, "the capacity", r.Capacity.PerSecond, 300, 0.05)
		sim.Near(t, "simultaneous calls", r.Capacity.Simultaneous, 300, 0.05)
	}
}

func TestRamp(t *testing.T) {
	load := sim.Load{Step: s}
	for rate := range 100 {
		load.Rates = append(load.Rates, float64(rate+1))
	}
	r := analyze(sim.RunOf(calls.Records(sim.Server{Capacity: 70}.Serve(load.Starts(), 200))))
	sim.Near(t, "the capacity", r.Capacity.PerSecond, 65, 0.03)
	sim.Says(t, r, "The load is a ramp")
}

func TestCallsWithRegistrations(t *testing.T) {
	fast := sim.Server{Capacity: 1000}
	r := analyze(sim.RunOf(calls.Records(sim.Server{Capacity: 45}.Serve(rising.Starts(), 200)), registrations.Records(sim.Server{Capacity: 35}.Serve(rising.Starts(), 200))))
	wantCapacity(t, r, 30, "rrd")
	sim.Near(t, "the capacity by SRD", r.ByCriterion[0].PerSecond, 40, 0.01)

	background := calls.Records(fast.Serve(sim.Load{Step: 60 * s, Rates: []float64{5}}.Starts(), 200))
	r = analyze(sim.RunOf(background, registrations.Records(sim.Server{Capacity: 35}.Serve(rising.Starts(), 200))))
	sim.Says(t, r, "The capacity is 30.0 registrations a second")

	preparation := registrations.Records(fast.Serve(sim.Load{From: -20 * s, Step: 10 * s, Rates: []float64{500}}.Starts(), 200))
	r = analyze(sim.RunOf(preparation, calls.Records(sim.Server{Capacity: 45}.Serve(rising.Starts(), 200))))
	wantCapacity(t, r, 40, "srd")
	sim.Says(t, r, "In step 1, there are no calls")
}

func TestLeap(t *testing.T) {
	wantCapacity(t, analyze(sim.RunOf(calls.Records(delayed(10, 11, 10, 120, 150, 200)))), 30, "srd_leap")
	for name, fates := range map[string][]sim.Fate{
		"a steady rise":   delayed(20, 50, 80, 110, 140, 170),
		"a tiny leap":     delayed(1, 1, 1, 10, 12, 15),
		"a passing hitch": delayed(10, 10, 10, 120, 10, 10),
	} {
		if r := analyze(sim.RunOf(calls.Records(fates))); !r.Capacity.LowerBound {
			t.Errorf("%s: %s", name, r.Verdict)
		}
	}
}

func TestNoNumberWithoutEvidence(t *testing.T) {
	serve := func(capacity float64, load sim.Load) *loadtest.Run {
		return sim.RunOf(calls.Records(sim.Server{Capacity: capacity}.Serve(load.Starts(), 200)))
	}
	for phrase, run := range map[string]*loadtest.Run{
		"never overloaded, so there is only a lower bound: its capacity is at least 60.0": serve(1000, rising),
		"one steady load, not steps":      serve(1000, sim.Load{Step: 30 * s, Rates: []float64{20}}),
		"below every load that was tried": serve(5, rising),
		"no steps of steady load":         serve(1000, sim.Load{Step: 3 * s, Rates: []float64{1}}),
		"has no calls or registrations,":  sim.RunOf(),
	} {
		r := analyze(run)
		if sim.Says(t, r, phrase); r.Capacity.PerSecond.Known() || r.Capacity.Simultaneous.Known() {
			t.Errorf("%s: the capacity is %v", phrase, r.Capacity.PerSecond)
		}
	}
}

func TestCaptureEndsDuringOverload(t *testing.T) {
	load := sim.Load{Step: 10 * s, Rates: []float64{10, 20, 30}}
	for every, limitedBy := range map[int][]string{1: {"srd", "unanswered"}, 40: {"unanswered", "srd_leap"}} {
		fates := sim.Server{Capacity: 1000}.Serve(load.Starts(), 200)
		for i := range fates {
			if fates[i].Start >= 20*s && i%every == 0 {
				fates[i].Status = 0
			}
		}
		r := analyze(sim.Read(t, sim.Until(calls.Packets(fates), 30*s), nil))
		wantCapacity(t, r, 20, limitedBy...)
		sim.Says(t, r, "the capture ended while attempts waited")
	}
}

func TestCaptureEndsWhileCallsRingOrTry(t *testing.T) {
	for status, overloaded := range map[int]bool{100: true, 180: false} {
		var packets []synth.Packet
		for i, start := range (sim.Load{Step: 10 * s, Rates: []float64{10}}).Starts() {
			r := synth.Request{Method: "INVITE", CallID: fmt.Sprint(i), CSeq: 1, From: "sip:a@example.com", To: "sip:b@example.com"}.On(sim.Caller, sim.Middle, fmt.Sprint(i))
			packets = append(packets, r.Sent(start), r.Answered(start+5*ms, synth.Response{Status: status}))
		}
		r := analyze(sim.Read(t, packets, nil))
		if passed := r.Steps[0].Passed; passed == nil || *passed == overloaded {
			t.Errorf("after a %d: %s", status, r.Verdict)
		}
	}
}

func TestOneFileAStep(t *testing.T) {
	var runs []*loadtest.Run
	for _, rate := range []float64{100, 20, 50} { // the order of their names
		runs = append(runs, sim.RunOf(calls.Records(sim.Server{Capacity: 70}.Serve(sim.Load{Step: 10 * s, Rates: []float64{rate}}.Starts(), 200))))
	}
	wantCapacity(t, Analyze(runs, &Options{Plan: loadtest.Plan{Whole: true}, Limits: DefaultLimits()}), 50, "srd")
}

func hostStats(t *testing.T, perStep ...float64) *sadf.Stats {
	t.Helper()
	text := "# hostname;interval;timestamp;CPU;%user;%idle\n"
	for i := range 10 * len(perStep) {
		text += fmt.Sprintf("sip;1;%d;-1;%.2f;%.2f\n", synth.Epoch.Unix()+int64(i)+1, perStep[i/10], 100-perStep[i/10])
	}
	stats, err := sadf.Read("sadf.csv", strings.NewReader(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return stats
}

func TestCPUAndRating(t *testing.T) {
	with := func(delay time.Duration, host *sadf.Stats) *Result {
		return Analyze([]*loadtest.Run{sim.RunOf(calls.Records(delayed(slices.Repeat([]time.Duration{delay}, 6)...)))}, &Options{Limits: DefaultLimits(), Host: host})
	}
	r := with(15, hostStats(t, 24, 48, 72, 99, 100))
	wantCapacity(t, r, 30, "cpu")
	r.Rate(with(10, hostStats(t, 20, 40, 60, 80, 100, 100)))
	sim.Near(t, "the rating of SRD", r.Steps[1].Rating.SRD, 150, 0.001)
	sim.Near(t, "the rating of CPU", r.Steps[1].Rating.CPU, 120, 0.001)
	sim.Says(t, r, "In step 6, CPU was not judged", "Rating factor")
}

// A relay that stalls in the last step also stalls the calls that began before it.
func TestMediaIsJudgedWhenItFlows(t *testing.T) {
	var lists [][]synth.Packet
	for i, start := range (sim.Load{Step: 12 * s, Rates: []float64{1, 2, 3}}).Starts() {
		id := fmt.Sprint(i)
		rtp := &synth.RTP{Src: netip.AddrPortFrom(sim.Middle.Addr(), 7000), Dst: netip.AddrPortFrom(sim.Caller.Addr(), uint16(4000+2*i))}
		r := synth.Request{Method: "INVITE", CallID: id, CSeq: 1, From: "sip:a@example.com", To: "sip:b@example.com", Body: synth.SDP(rtp.Dst)}.On(sim.Caller, sim.Middle, id)
		bye, talk := r.InDialog("BYE", "t", id+"b"), rtp.Talk(start+20*ms, 200)
		for j, p := range talk {
			if at := p.Time.Sub(synth.Epoch); at > 24*s && at%s < 100*ms {
				talk[j].Time = synth.Epoch.Add(at.Truncate(s) + 100*ms)
			}
		}
		lists = append(lists, talk, []synth.Packet{r.Sent(start), r.Answered(start+10*ms, synth.Response{Status: 200, ToTag: "t"}),
			bye.Sent(start + 4010*ms), bye.Answered(start+4011*ms, synth.Response{Status: 200})})
	}
	r := analyze(sim.Read(t, synth.Merge(lists...), nil))
	wantCapacity(t, r, 2, "rtp_delta")
	sim.Near(t, "simultaneous calls", r.Capacity.Simultaneous, 8, 0.05)
	sim.Says(t, r, "simultaneous calls (2.00 a second)", "RTP delta reached 1", "had not settled")
}

func BenchmarkMillionAttempts(b *testing.B) {
	load := sim.Load{Step: 200 * s, Rates: []float64{500, 1000, 1500, 2000}, Poisson: sim.Seed(1)}
	records := calls.Records(sim.Server{Capacity: 1800}.Serve(load.Starts(), 200))
	b.ReportAllocs()
	for b.Loop() {
		analyze(sim.RunOf(records))
	}
}
