package burst

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sim"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const s = time.Second

// registrar takes 500 users in a second: 200 at once, and 300 in its backlog.
var registrar = sim.Server{Capacity: 200, Backlog: 300}

func burstOf(size int, at time.Duration) []sim.Fate {
	return registrar.Serve(sim.Load{From: at, Step: s, Rates: []float64{float64(size)}}.Starts(), 200)
}

func users(name string) sim.Traffic { return sim.Traffic{Name: name, Kind: dialog.Register} }

func analyze(run *loadtest.Run) *Result { return Analyze([]*loadtest.Run{run}, DefaultOptions()) }

func wantBursts(t *testing.T, r *Result, largest int, sizes ...int) {
	t.Helper()
	var got []int
	for _, b := range r.Bursts {
		got = append(got, b.Size)
	}
	if !slices.Equal(got, sizes) || r.LargestPassed == nil || *r.LargestPassed != largest {
		t.Fatalf("bursts of %v, want %v with %d the largest to pass: %s", got, sizes, largest, r.Verdict)
	}
}

func TestRecoversTheLimit(t *testing.T) {
	sizes := []int{100, 200, 400, 800, 1600}
	var records [][]dialog.Attempt
	var packets [][]synth.Packet
	for i, size := range sizes {
		traffic, fates := users(fmt.Sprint(i, "-")), burstOf(size, time.Duration(i)*6*s)
		records, packets = append(records, traffic.Records(fates)), append(packets, traffic.Packets(fates))
	}
	for _, run := range []*loadtest.Run{sim.RunOf(records...), sim.Read(t, sim.Until(synth.Merge(packets...), 70*s), nil)} {
		r := analyze(run)
		wantBursts(t, r, 400, sizes...)
		sim.Near(t, "the time to register 400", r.Bursts[2].AllRegistered, 2, 0.01)
		sim.Near(t, "the timeouts of 800", number(r.Bursts[3].Timeouts), 300, 0.01)
		sim.Says(t, r, "The largest burst that passed had 400 users: with 800 users, 37.5% of the requests timed out (limit 13.3%).", "300 never did")
	}
}

func TestTwoFifteenths(t *testing.T) {
	for timeouts, passes := range map[int]bool{20: true, 21: false} {
		fates := burstOf(150, 0)
		for i := range timeouts {
			fates[i].Status = 0
		}
		if b := analyze(sim.RunOf(users("u").Records(fates))).Bursts[0]; *b.Passed != passes {
			t.Errorf("%d timeouts of %d: passed is %v", b.Timeouts, b.Requests, *b.Passed)
		}
	}
}

// again repeats attempts later, with success.
func again(records []dialog.Attempt, after time.Duration, newCallID string, wanted func(dialog.Attempt) bool) (later []dialog.Attempt) {
	for _, a := range records {
		if wanted(a) {
			a.Start, a.CallID, a.Outcome, a.Status = a.Start.Add(after), a.CallID+newCallID, dialog.Success, 200
			a.RRD, a.FinalResponse = dialog.Some(s/100), dialog.Some(s/100)
			later = append(later, a)
		}
	}
	return later
}

func timedOut(a dialog.Attempt) bool  { return a.Outcome == dialog.Timeout }
func succeeded(a dialog.Attempt) bool { return a.Outcome == dialog.Success }

func TestRetriesAndRefreshesStayInTheirBurst(t *testing.T) {
	for _, suffix := range []string{"", "-new"} {
		first := users("a").Records(burstOf(800, 0))
		// The retries come while the next burst arrives.
		r := analyze(sim.RunOf(first, again(first, 42*s, suffix, timedOut), again(first, 60*s, "", succeeded), again(first, 120*s, "", succeeded),
			users("b").Records(burstOf(100, 42*s))))
		wantBursts(t, r, 100, 800, 100)
		sim.Near(t, "the requests", number(r.Bursts[0].Requests), 800+300+2*500, 0.01)
		sim.Near(t, "the time to register all", r.Bursts[0].AllRegistered, 43, 0.01)
	}
}

func TestTheSameUsersInEachBurst(t *testing.T) {
	for _, keepsCallIDs := range []bool{true, false} {
		var lists [][]dialog.Attempt
		for i, size := range []int{200, 400, 800, 1600} {
			records := users("u").Records(burstOf(size, time.Duration(i)*40*s))
			for j := range records {
				if !keepsCallIDs {
					records[j].CallID += fmt.Sprint("-", i)
				}
			}
			lists = append(lists, records)
		}
		wantBursts(t, analyze(sim.RunOf(lists...)), 400, 200, 400, 800, 1600)
	}
}

func TestBurstsOverASteadyLoad(t *testing.T) {
	steady := users("s").Records(registrar.Serve(sim.Load{Step: 100 * s, Rates: []float64{2}}.Starts(), 200))
	wantBursts(t, analyze(sim.RunOf(steady, users("a").Records(burstOf(400, 20*s)), users("b").Records(burstOf(800, 60*s)))), 402, 402, 802)
	sim.Says(t, analyze(sim.RunOf(steady)), "no burst among its 200 registrations")
	sim.Says(t, analyze(sim.RunOf()), "no registrations")
}

func TestCaptureEndsBeforeTheTimeouts(t *testing.T) {
	r := analyze(sim.Read(t, sim.Until(synth.Merge(users("a").Packets(burstOf(400, 0)), users("b").Packets(burstOf(800, 10*s))), 20*s), nil))
	wantBursts(t, r, 400, 400, 800)
	if sim.Says(t, r, "too soon to judge it"); r.Bursts[1].Passed != nil || !r.LowerBound {
		t.Errorf("the last burst was judged: %s", r.Verdict)
	}
}

func TestRefusalsAreNoTimeouts(t *testing.T) {
	shedding := sim.Server{Capacity: 200, Backlog: 300, Refusal: 503}
	r := analyze(sim.RunOf(users("u").Records(shedding.Serve(sim.Load{Step: s, Rates: []float64{800}}.Starts(), 200))))
	sim.Says(t, r, "had 800 users, though 300 of them never registered", "only a lower bound", "only timeouts count")
}
