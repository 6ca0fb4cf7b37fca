package dialog_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func TestAFloodIsCountedAndSparesTheCallsThatAreUp(t *testing.T) {
	var ladder strings.Builder
	ladder.WriteString("0 a -> b INVITE call=real\n1 b -> a 200\n")
	for n := range 300 {
		fmt.Fprintf(&ladder, "%.2f c -> b INVITE call=flood%d\n", 60+float64(n)/100, n)
	}
	ladder.WriteString("70 a -> b BYE call=real\n71 b -> a 200")
	r := run(dialog.Config{MaxOpen: 100}, synth.Ladder(ladder.String()))
	if got := describe(&r.attempts[0]); len(r.attempts) != 301 || r.count("open_limit") != 201 || got != "success 200 completed srd=1s sdt=1m9s sdd=1s" {
		t.Errorf("%d attempts, %d closed early, and the call is %s", len(r.attempts), r.count("open_limit"), got)
	}
}

func TestEndlessRequestsOnOneCallID(t *testing.T) {
	invites := run(dialog.Config{}, synth.Ladder(strings.Repeat("0 a -> b INVITE\n", 600)))
	if len(invites.attempts) != 1 || invites.count("attempt_size_limit") != 600-512 {
		t.Errorf("%d attempts, %d requests beyond the limit", len(invites.attempts), invites.count("attempt_size_limit"))
	}
	refreshes := run(dialog.Config{}, synth.Ladder(strings.Repeat("0 a -> b REGISTER\n0 b -> a 200\n", 1100)))
	if got := describeAll(refreshes.attempts); got != strings.Repeat("; success 200 rrd=0s", 1100)[2:] {
		t.Errorf("1100 refreshes made %d attempts", len(refreshes.attempts))
	}
}

func TestTheClockStepsBack(t *testing.T) {
	packets := synth.Ladder("3600 a -> b INVITE call=before\n3640 tick")
	for n := range 600 {
		packets = append(packets, synth.Ladder(fmt.Sprintf("%d a -> b MESSAGE call=m%[1]d\n%[1]d b -> a 200", n))...)
	}
	r := run(dialog.Config{}, append(packets, synth.Ladder("600 a -> b INVITE call=last")...))
	if got, want := describeAll(r.attempts[600:]), "incomplete; timeout 408"; got != want || r.count("clock_steps") != 1 {
		t.Errorf("got %s with %d steps, want %s", got, r.count("clock_steps"), want)
	}
}

// replay feeds an engine one call again and again, each time under a new Call-ID.
type replay struct {
	engine   *dialog.Engine
	messages []dissect.Message
	step     time.Duration
	calls    uint64
}

func newReplay(tb testing.TB, ladder string, step time.Duration) *replay {
	r := &replay{engine: dialog.NewEngine(dialog.Config{}, func(*dialog.Attempt, []dialog.Leg) {}), step: step}
	for _, p := range synth.Ladder(ladder) {
		m := dissect.Message{Time: p.Time.UnixNano(), Src: p.Src, Dst: p.Dst}
		if err := m.Scan(p.Payload); err != nil {
			tb.Fatal(err)
		}
		r.messages = append(r.messages, m)
	}
	return r
}

func (r *replay) call() {
	r.calls++
	for i := range r.messages {
		m := &r.messages[i]
		m.Time, m.Hash.CallID, m.Hash.FromTag = m.Time+int64(r.step), r.calls*0x9e3779b97f4a7c15, m.Hash.FromTag+1
		r.engine.Add(m)
	}
}

const wholeCall = throughTwoProxies + `
	0.6  ua2 -> proxy2     200
	0.6  proxy2 -> proxy1  200
	0.6  proxy1 -> ua1     200
	0.7  ua1 -> proxy1     ACK
	0.8  ua1 -> proxy1     BYE
	0.9  proxy1 -> ua1     200`

func TestACallAllocatesOnlyItsStrings(t *testing.T) {
	r := newReplay(t, wholeCall, time.Second)
	for range 200 {
		r.call()
	}
	if n := testing.AllocsPerRun(500, r.call); n > 1 {
		t.Errorf("%v allocations a call", n)
	}
}

func BenchmarkCall(b *testing.B) {
	r := newReplay(b, wholeCall, 2*time.Millisecond)
	for b.Loop() {
		r.call()
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(r.messages)), "ns/message")
}

// BenchmarkSameUsers shows that an INVITE costs the same however many like it are pending.
func BenchmarkSameUsers(b *testing.B) {
	for _, pending := range []int{100, 10_000, 100_000} {
		b.Run(strconv.Itoa(pending), func(b *testing.B) {
			r := newReplay(b, "0 a -> proxy INVITE sdp=1\n0 proxy -> b INVITE", 64*time.Second/time.Duration(pending))
			for range pending {
				r.call()
			}
			for b.Loop() {
				r.call()
			}
		})
	}
}
