package queue

import (
	"fmt"
	"math"
	"net/netip"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest/sim"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	s  = time.Second
	us = time.Microsecond
)

func TestTableII(t *testing.T) {
	for _, row := range []struct{ rate, alpha, service, utilization, wait float64 }{
		{600, 3, 133.4, 0.080, 6.0}, {1200, 5, 149.88, 0.1798, 16.89}, {2400, 8, 174.53, 0.4188, 64.21}, {3600, 8, 179.98, 0.6479, 169.19},
		{4200, 8, 181.09, 0.7606, 293.98}, {4800, 8, 181.185, 0.8698, 617.77}, {5400, 8, 183.49, 0.9908, 10171.9},
		{6000, 8, 185.23, 1.111, math.NaN()}, {7200, 8, 189.5, 1.3644, math.NaN()},
	} {
		m := Model{Rate: row.rate, Mean: row.service, Variance: 650, SocketTime: 7.9}
		sim.Near(t, fmt.Sprint("α at ", row.rate), number(alpha(row.rate)), row.alpha, 1e-9)
		sim.Near(t, fmt.Sprint("ρ at ", row.rate), number(m.Utilization(row.rate)), row.utilization, 0.001)
		if wait := m.Wait(row.rate); !math.IsNaN(row.wait) {
			sim.Near(t, fmt.Sprint("W at ", row.rate), number(wait), row.wait, 0.02)
		} else if !math.IsNaN(wait) {
			t.Errorf("W at %v is %v, want none", row.rate, wait)
		}
	}
}

func TestCacheMisses(t *testing.T) {
	m := Model{Rate: 600, Mean: 133.4, SocketTime: 7.9}
	sim.Near(t, "E[X] at 900", number(m.Service(900)), 133.4+7.9, 1e-9)
	sim.Near(t, "E[X] at 1,200, against the paper's measurement", number(m.Service(1200)), 149.88, 0.01)
	sim.Near(t, "saturation", number(m.Saturation()), 1e6/(133.4+5*7.9), 1e-9)
}

// proxyWith has a mean service time of 1,800 µs, and so saturates at 92.6 calls a second.
func proxyWith(workers int, spread float64) sim.Proxy {
	return sim.Proxy{Workers: workers, Spread: spread, Think: 30 * time.Millisecond, Random: sim.Seed(1),
		Service: [6]time.Duration{2300 * us, 1500 * us, 1800 * us, 1600 * us, 2000 * us, 1600 * us}}
}

func poisson(step time.Duration, rates ...float64) []time.Duration {
	return sim.Load{Step: step, Rates: rates, Poisson: sim.Seed(2)}.Starts()
}

func analyze(t *testing.T, packets []synth.Packet, o Options) *Result {
	t.Helper()
	var meter Meter
	o.Overlap = DefaultOverlap
	r, err := meter.Analyze(sim.Read(t, packets, meter.Message), &o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestRecoversServiceTimes(t *testing.T) {
	p := proxyWith(1, 0)
	p.Think = 400 * time.Millisecond
	packets, wait := p.Carry(poisson(60*s, 50))
	r := analyze(t, packets, Options{Predict: []float64{80, 100}})
	q := r.Queue
	for i, service := range p.Service {
		sim.Near(t, "the service of "+q.Types[i].Name, q.Types[i].Service, float64(service/us), 1e-6)
	}
	sim.Near(t, "λ", q.Arrivals, 300, 0.05)
	sim.Near(t, "ρ", q.Utilization, 0.54, 0.05)
	sim.Near(t, "the measured wait", q.Wait, float64(wait/us), 0.03)
	sim.Near(t, "the model's wait", q.WaitModel, float64(wait/us), 0.1)
	sim.Near(t, "saturation", q.Saturation, 92.6, 0.002)
	if q.Workers != "one" || q.Predictions[1].Wait.Known() {
		t.Errorf("%s workers, and a wait of %v past saturation", q.Workers, q.Predictions[1].Wait)
	}
	sim.Says(t, r, "saturate at 92.", "saturated")
}

func TestStepsAreNotAveraged(t *testing.T) {
	packets, _ := proxyWith(1, 0.3).Carry(poisson(10*s, 20, 60, 120))
	r := analyze(t, packets, Options{})
	sim.Near(t, "the call rate", r.Queue.Calls, 60, 0.1)
	sim.Near(t, "saturation", r.Queue.Saturation, 92.6, 0.01)
	if len(r.Queue.Steps) != 3 || r.Queue.Steps[2].WaitModel.Known() {
		t.Errorf("the steps are %+v", r.Queue.Steps)
	}
	sim.Says(t, r, "The run has 3 loads")
}

func TestSaturated(t *testing.T) {
	packets, _ := proxyWith(1, 0.3).Carry(poisson(5*s, 150))
	sim.Says(t, analyze(t, packets, Options{}), "was saturated")
}

func TestTellsTheWorkers(t *testing.T) {
	for _, workers := range []int{1, 2, 4} {
		for _, spread := range []float64{0, 0.2, 1} {
			for _, load := range []float64{0.2, 0.8} {
				p := proxyWith(workers, spread)
				if spread == 0 { // nothing can overtake
					p.Service = [6]time.Duration{1800 * us, 1800 * us, 1800 * us, 1800 * us, 1800 * us, 1800 * us}
				}
				rate := load * 92 * float64(workers)
				packets, _ := p.Carry(poisson(time.Duration(250/rate*float64(s)), rate))
				r := analyze(t, packets, Options{})
				q := r.Queue
				if want := map[bool]string{true: "one", false: "several"}[workers == 1]; q.Workers != want || !q.Transit.Known() {
					t.Errorf("%d workers, spread %v, load %v: %s", workers, spread, load, r.Verdict)
				} else if workers > 1 && (q.Service.Known() || q.Utilization.Known() || q.WaitModel.Known() || q.Saturation.Known()) {
					t.Errorf("a model for %d workers: %+v", workers, q)
				}
			}
		}
	}
}

func TestNoProxy(t *testing.T) {
	calls := sim.Traffic{Kind: dialog.Invite}.Packets(sim.Server{Capacity: 100}.Serve(poisson(5*s, 10), 200))
	sim.Says(t, analyze(t, calls, Options{}), "no proxy in the middle")
}

const twoProxies = `
	0      alice  -> proxy1 INVITE
	0.0001 proxy1 -> alice  407
	0.0002 alice  -> proxy1 ACK
	0.001  alice  -> proxy1 INVITE auth
	0.0011 proxy1 -> alice  100
	0.0013 proxy1 -> proxy2 INVITE
	0.0020 proxy2 -> bob    INVITE
	0.0021 proxy2 -> carol  INVITE
	0.5013 proxy1 -> proxy2 INVITE again
	0.5021 proxy2 -> carol  INVITE again
	1      bob    -> proxy2 200
	1.0004 proxy2 -> proxy1 200
	1.0006 proxy1 -> alice  200
	2      alice  -> proxy1 REGISTER call=r
	2.0009 proxy1 -> alice  200 call=r`

func TestPairsAcrossChallengesForksAndRepeats(t *testing.T) {
	for proxy, want := range map[netip.AddrPort]string{
		{}:            "INVITE 1 300, 200 1 200, answered here 1 900, ",
		synth.Host(3): "INVITE 1 700, 200 1 400, ",
		netip.AddrPortFrom(synth.Host(3).Addr(), 0): "INVITE 1 700, 200 1 400, ",
	} {
		r, got := analyze(t, synth.Ladder(twoProxies), Options{Proxy: proxy}), ""
		for _, kind := range r.Queue.Types {
			got += fmt.Sprintf("%s %d %v, ", kind.Name, kind.Messages, kind.Transit)
		}
		if sim.Says(t, r, "too little for the model"); got != want {
			t.Errorf("at %v: %s want %s", proxy, got, want)
		}
	}
}
