package sipstone

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest/sim"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

const (
	s  = time.Second
	ms = time.Millisecond
)

var flows = map[Test]struct {
	traffic sim.Traffic
	status  int
}{
	Registration:  {sim.Traffic{Name: "r", Kind: dialog.Register, Challenge: true}, 200},
	OutboundProxy: {sim.Traffic{Name: "o", Kind: dialog.Invite, Challenge: true}, 200},
	Redirect:      {sim.Traffic{Name: "d", Kind: dialog.Invite}, 302},
	Proxy480:      {sim.Traffic{Name: "u", Kind: dialog.Invite}, 480},
	Proxy200:      {sim.Traffic{Name: "p", Kind: dialog.Invite}, 200},
}

// fates has steps of 10 to 80 a second, and a server that drops what it cannot take.
func fates(test Test, from time.Duration, capacity float64) []sim.Fate {
	load := sim.Load{From: from, Step: 5 * s, Rates: []float64{10, 20, 40, 80}}
	return sim.Server{Capacity: capacity, Backlog: 2}.Serve(load.Starts(), flows[test].status)
}

func analyze(inputs ...Input) *Result { return Analyze(inputs, &Options{Limits: DefaultLimits()}) }

// suite runs the ten tests one after the other. The server takes 45 a second over UDP and 25
// over TCP, and that of registrations is given.
func suite(registrar float64) (lists [][]dialog.Attempt) {
	for test := Registration; test <= Proxy200; test++ {
		for _, transport := range []dissect.Transport{dissect.UDP, dissect.TCP} {
			capacity := map[dissect.Transport]float64{dissect.UDP: 45, dissect.TCP: 25}[transport]
			if test == Registration && transport == dissect.UDP {
				capacity = registrar
			}
			records := flows[test].traffic.Records(fates(test, time.Duration(len(lists))*25*s, capacity))
			for i := range records {
				records[i].Transport = transport
			}
			lists = append(lists, records)
		}
	}
	return lists
}

func TestScore(t *testing.T) {
	r := analyze(Input{Run: sim.RunOf(suite(15)...)})
	sim.Near(t, "the score", r.Score, 0.2*10+0.5*40+0.3*20, 0.001)
	sim.Says(t, r, "The server scores 28.0 SIPstone-A.", "shorter than the benchmark's 15m: every test")

	r = analyze(Input{Run: sim.RunOf(suite(1000)...)})
	sim.Says(t, r, "scores at least 42.0", "only a lower bound: registration over UDP.")

	r = analyze(Input{Run: sim.RunOf(suite(15)[:9]...)})
	if sim.Says(t, r, "only 9 of its 10", "still needs proxy-200 over TCP."); r.Score.Known() {
		t.Errorf("nine tests score %v", r.Score)
	}
}

func TestSortsPackets(t *testing.T) {
	var lists [][]synth.Packet
	for test := Registration; test <= Proxy200; test++ {
		lists = append(lists, flows[test].traffic.Packets(fates(test, time.Duration(test)*25*s, 45)))
	}
	r := analyze(Input{Run: sim.Read(t, sim.Until(synth.Merge(lists...), 146*s), nil)})
	if len(r.Tests) != 5 {
		t.Fatalf("%d tests: %s", len(r.Tests), r.Verdict)
	}
	for _, series := range r.Tests {
		sim.Near(t, series.String(), series.Rate, 40, 0.01)
		sim.Near(t, series.String()+": failures under overload", series.Steps[3].Failures, 100*35.0/80, 0.05)
	}
}

func TestStepWithNoAnswerStaysInItsTest(t *testing.T) {
	redirects := fates(Redirect, 0, 1000)
	for i := range redirects {
		if redirects[i].Start >= 15*s {
			redirects[i].Status = 0
		}
	}
	r := analyze(Input{Run: sim.RunOf(flows[Redirect].traffic.Records(redirects), flows[Proxy480].traffic.Records(fates(Proxy480, 23*s, 1000)))})
	sim.Says(t, r, "40.0 CPS in redirect over UDP and at least 80.0 CPS in proxy-480 over UDP")
}

func TestNamedTest(t *testing.T) {
	users := flows[Registration].traffic.Records(fates(Registration, -30*s, 1000))
	r := analyze(Input{sim.RunOf(users, flows[Proxy200].traffic.Records(fates(Proxy200, 0, 45))), OutboundProxy})
	if len(r.Tests) != 1 || r.Tests[0].Test != OutboundProxy {
		t.Error(r.Verdict)
	}
}

func TestLimits(t *testing.T) {
	for _, test := range []struct {
		test         Test
		first, final time.Duration
		status       int
		passed       bool
	}{
		{Registration, 0, 400 * ms, 200, true}, {Registration, 0, 401 * ms, 200, false}, {Registration, 0, ms, 503, false},
		{Redirect, 0, 400 * ms, 302, true}, {Redirect, 0, 401 * ms, 302, false}, {Proxy480, 0, 401 * ms, 480, false},
		{Proxy200, 100 * ms, 2 * s, 200, true}, {Proxy200, 101 * ms, s, 200, false}, {Proxy200, ms, 2001 * ms, 200, false},
	} {
		// Of every 100, 5 may fail and 6 may not.
		for _, affected := range []int{5, 6} {
			list := sim.Server{Capacity: 1000}.Serve(sim.Load{Step: 6 * s, Rates: []float64{100}}.Starts(), flows[test.test].status)
			for i := range list {
				if (i+50)%100 < affected {
					list[i].Delay, list[i].Status = test.final, test.status
				}
			}
			records := flows[test.test].traffic.Records(list)
			for i := range records {
				if (i+50)%100 < affected && test.first > 0 {
					records[i].FirstResponse.Value = test.first
				}
			}
			if step := analyze(Input{Run: sim.RunOf(records)}).Tests[0].Steps[0]; *step.Passed != (test.passed || affected == 5) {
				t.Errorf("%s with %d%%: passed is %v", fmt.Sprint(test), affected, *step.Passed)
			}
		}
	}
}

func TestNothingToScore(t *testing.T) {
	sim.Says(t, analyze(Input{Run: sim.RunOf()}), "no step of any SIPstone test")
	silent := slices.Repeat([]sim.Fate{{}}, 3)
	sim.Says(t, analyze(Input{Run: sim.RunOf(flows[Proxy200].traffic.Records(silent))}), "No test fits 3 calls")
	sim.Says(t, analyze(Input{Run: sim.RunOf(flows[Proxy200].traffic.Records(fates(Proxy200, 0, 2)))}), "No step of any test passed")
}
