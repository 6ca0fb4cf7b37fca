package pipeline

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture/hep/heptest"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A delivery is a frame, and how long after the start it reaches us.
type delivery struct {
	at    time.Duration
	frame dissect.Frame
}

// byAgent delivers packets as they happen.
func byAgent(a heptest.Agent, packets ...synth.Packet) (list []delivery) {
	for _, p := range packets {
		list = append(list, delivery{p.Time.Sub(synth.Epoch), dissect.Frame{Data: a.Wrap(p), Link: dissect.LinkHEP, Origin: quality.In(fmt.Sprint(a.ID))}})
	}
	return list
}

// longCall rings for longer than Timer B, so that a clock that runs off would cut it short.
func longCall(id string, at float64) []synth.Packet {
	return synth.Ladder(fmt.Sprintf(`
		%g a -> b INVITE call=%s
		%g b -> a 180
		%g b -> a 200
		%g a -> b BYE
		%g b -> a 200`, at, id, at+2.5, at+50, at+170, at+170.25))
}

func ping(at time.Duration) synth.Packet {
	options := synth.Request{Src: synth.Host(8), Dst: synth.Host(9), Method: "OPTIONS", CallID: "ping", CSeq: 1, From: "sip:a@example.com",
		To: "sip:example.net", Vias: []synth.Via{{SentBy: synth.Host(8), Branch: at.String()}}}
	return options.Sent(at)
}

type liveResult struct {
	// records has a line for each, and reported says when it came.
	records  []string
	reported []time.Duration
	shifts   uint64
}

// playLive runs a liveStage on a clock of its own, and flushes it at the end.
func playLive(end time.Duration, lists ...[]delivery) (r liveResult) {
	var now time.Duration
	s := newLiveStage(Options{Dialog: dialog.Config{EarlySetup: true}, OnRecord: func(a *dialog.Attempt, _ []dialog.Leg) error {
		line := fmt.Sprintf("%s at %v: %v, SRD %v", a.CallID, a.Start.Sub(synth.Epoch), a.Outcome, a.SRD.Value)
		if a.Stage == dialog.SetupOnly {
			line = "setup of " + line
		} else if a.Ending != 0 {
			line += fmt.Sprintf(", %v, SDT %v", a.Ending, a.SDT.Value)
		}
		r.records, r.reported = append(r.records, line), append(r.reported, now)
		return nil
	}})
	due := slices.Concat(lists...)
	slices.SortStableFunc(due, func(a, b delivery) int { return cmp.Compare(a.at, b.at) })
	for ; now <= end; now += beat {
		for ; len(due) > 0 && due[0].at <= now; due = due[1:] {
			b := s.pool.get()
			b.block.Frames = []dissect.Frame{due[0].frame}
			b.decodeAsArrived()
			s.arrive(b, int64(due[0].at))
		}
		s.letGo(int64(now))
		s.runTimers(int64(now))
	}
	s.flush(int64(now))
	r.shifts = s.timeline.quality.Of(clockShifts).Count
	return r
}

func (r liveResult) want(t *testing.T, shifts uint64, records ...string) {
	t.Helper()
	got := slices.DeleteFunc(slices.Clone(r.records), func(line string) bool { return strings.HasPrefix(line, "setup") })
	if slices.Sort(got); !slices.Equal(got, records) || r.shifts != shifts {
		t.Errorf("%d shifts and\n%s\nwant %d and\n%s", r.shifts, strings.Join(got, "\n"), shifts, strings.Join(records, "\n"))
	}
}

func longCallAt(id string, start time.Duration) string {
	return fmt.Sprintf("%s at %v: success, SRD 2.5s, completed, SDT 2m0s", id, start)
}

func TestLiveTimersRunOnASilentLine(t *testing.T) {
	r := playLive(5*time.Minute, byAgent(heptest.Agent{}, longCall("up", 0)...), byAgent(heptest.Agent{}, synth.Ladder("1 a -> b INVITE call=unanswered")...))
	r.want(t, 0, "unanswered at 1s: timeout, SRD 0s", longCallAt("up", 0))
	for i, settled := range []time.Duration{33 * time.Second, 50 * time.Second, 170 * time.Second} {
		if lag := r.reported[i] - settled; lag < 32*time.Second || lag > 36*time.Second {
			t.Errorf("%s came %v after its outcome", r.records[i], lag)
		}
	}
}

func TestLiveSkewedAgentsKeepTheirOwnDelaysAndTimes(t *testing.T) {
	for _, c := range []struct {
		skew   time.Duration
		shifts uint64
	}{{3 * time.Second, 0}, {-2 * time.Minute, 0}, {2 * time.Minute, 1}, {time.Hour, 1}, {-time.Hour, 1}, {-50 * 365 * 24 * time.Hour, 1}} {
		for _, start := range []float64{0.5, 1.5} { // while the first packet is held, and after
			skewed := heptest.Agent{ID: 2, Skew: c.skew, Compress: start > 1}
			r := playLive(5*time.Minute, byAgent(heptest.Agent{ID: 1}, longCall("right", 0)...), byAgent(skewed, longCall("skewed", start)...))
			r.want(t, c.shifts, longCallAt("right", 0), longCallAt("skewed", c.skew+time.Duration(start*1e9)))
		}
	}
}

func TestLiveWildTimesExpireNothing(t *testing.T) {
	for _, skew := range []time.Duration{25 * time.Hour, 10 * 365 * 24 * time.Hour, -time.Duration(synth.Epoch.UnixNano())} {
		for _, at := range []time.Duration{0, 1500 * time.Millisecond, 100 * time.Second} { // the very first packet, too
			wild := byAgent(heptest.Agent{Skew: skew}, ping(at))
			r := playLive(5*time.Minute, wild, byAgent(heptest.Agent{}, longCall("a", 0.5)...))
			r.want(t, 1, longCallAt("a", 500*time.Millisecond))
		}
	}
}

func TestLiveClockThatIsSetExpiresNothing(t *testing.T) {
	for _, step := range []time.Duration{time.Hour, -time.Hour} {
		call := longCall("a", 70)
		r := playLive(6*time.Minute, byAgent(heptest.Agent{}, ping(0)), byAgent(heptest.Agent{}, call[:2]...), byAgent(heptest.Agent{Skew: step}, call[2:]...))
		r.want(t, 1, longCallAt("a", 70*time.Second))
	}
}

func TestLiveReplayInAnyOrderKeepsItsTimes(t *testing.T) {
	var all []delivery
	var want []string
	for i := range 8 {
		id, start := fmt.Sprint("call-", i), time.Duration(i)*40*time.Second
		for j, p := range longCall(id, start.Seconds()) {
			all = append(all, byAgent(heptest.Agent{ID: uint32(j % 2)}, p)...) // an agent for each direction
		}
		want = append(want, longCallAt(id, start))
	}
	slices.SortStableFunc(all, func(a, b delivery) int { return cmp.Compare(a.at, b.at) })
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		// Each agent is first heard in step with the other, as two on one network are.
		for i := 2; i < len(all); i++ {
			all[i].at = time.Duration(1 + random.Int64N(int64(900*time.Millisecond)))
		}
		all[0].at, all[1].at = 0, 0
		playLive(3*time.Second, all).want(t, 0, want...)
	}
}

func TestLiveReplayDoesNotExpireTrafficInRealTime(t *testing.T) {
	var burst []delivery
	for i := range 1000 {
		d := byAgent(heptest.Agent{ID: 2}, ping(72*time.Second+time.Duration(i*i)*10*time.Millisecond))[0]
		d.at = 72 * time.Second
		burst = append(burst, d)
	}
	r := playLive(6*time.Minute, byAgent(heptest.Agent{ID: 1}, append(longCall("a", 70), ping(65*time.Second))...), burst)
	if r.want(t, r.shifts, longCallAt("a", 70*time.Second)); r.shifts == 0 {
		t.Error("the replay was bent to fit, and that was not counted")
	}
}

func TestLiveGarbledTimesFromTheStartExpireNothing(t *testing.T) {
	lists := [][]delivery{byAgent(heptest.Agent{ID: 1}, longCall("a", 10)...)}
	for i := range 200 {
		p := ping(time.Duration(i) * time.Second)
		garbled := uint32(100 + i)
		lists = append(lists, byAgent(heptest.Agent{ID: 1}, p), byAgent(heptest.Agent{ID: garbled}, p), byAgent(heptest.Agent{ID: garbled, Skew: 13 * time.Hour}, p))
	}
	r := playLive(5*time.Minute, lists...)
	r.want(t, r.shifts, longCallAt("a", 10*time.Second))
}

func TestLivePausedReplayKeepsItsDelays(t *testing.T) {
	call := byAgent(heptest.Agent{}, longCall("a", 0)...)
	for i := range call {
		call[i].at = time.Duration(i) * 15 * time.Second
	}
	playLive(2*time.Minute, call).want(t, 0, longCallAt("a", 0))
}

func TestLiveClocksAreBounded(t *testing.T) {
	var line timeline
	for i := range maxClocks + 10 {
		line.place(quality.In(fmt.Sprint(i)), 1e18, 0, true)
	}
	if n := line.quality.Of(clockLimit).Count; len(line.clocks) != maxClocks+1 || n != 10 {
		t.Errorf("%d clocks, and %d packets over the limit", len(line.clocks), n)
	}
	if line.place(quality.In("later"), 1e18+2*maxLag, 2*maxLag, true); len(line.clocks) != 1 {
		t.Errorf("%d clocks after the rest fell silent", len(line.clocks))
	}
}
