package dialog_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// randomAttempt is one attempt with users of its own, which takes at most a minute.
func randomAttempt(random *rand.Rand, n int) []synth.Packet {
	var ladder strings.Builder
	now := random.Float64() * 5
	line := func(text string) {
		now += 0.001 + random.Float64()/10
		fmt.Fprintf(&ladder, "%.6f %s\n", now, text)
	}
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	method, middle := pick("INVITE", "INVITE", "INVITE", "REGISTER", "MESSAGE"), pick("proxy", "b2bua")
	parties := fmt.Sprintf("from=%d@%s to=%d@%s", 1000+n, pick("example.com", "example.org"), 2000+n, pick("example.net", "example.org"))
	line(fmt.Sprintf("a -> %s %s call=c%d %s", middle, method, n, parties))
	if random.IntN(2) == 0 {
		line(middle + " -> a 407")
		line(fmt.Sprintf("a -> %s %s auth", middle, method))
	}
	if middle == "b2bua" && method == "INVITE" {
		line(fmt.Sprintf("b2bua -> b INVITE call=out%d %s", n, parties))
	} else {
		line(fmt.Sprintf("%s -> b %s call=c%d", middle, method, n))
	}
	respond := func(status string) {
		line(fmt.Sprintf("b -> %s %s", middle, status))
		line(fmt.Sprintf("%s -> a %s", middle, status))
	}
	status := pick("200", "200", "200", "302", "486", "503", "")
	if status != "" && method == "INVITE" {
		respond("180")
	}
	if status != "" {
		respond(status)
	}
	if now += random.Float64() * 50; status == "200" && method == "INVITE" {
		line("a -> " + middle + " BYE | Reason: Q.850;cause=" + pick("16", "41"))
		line(middle + " -> b BYE")
		respond(pick("200", "200", "481", "408"))
	}
	return synth.Ladder(ladder.String())
}

// everyMetric prints all the results of a tally.
func everyMetric(t *metrics.Tally) string {
	var b strings.Builder
	for _, m := range metrics.Ratios() {
		fmt.Fprintln(&b, m.Key, t.Ratio(m))
	}
	for _, m := range metrics.Delays() {
		fmt.Fprintln(&b, m.Key, t.Delay(m))
	}
	return b.String()
}

var end = synth.Ladder("200 tick")

// forSeeds gives a property 30 attempts, one list of packets each, for each of 40 seeds.
func forSeeds(t *testing.T, property func(random *rand.Rand, attempts [][]synth.Packet) (got, want string)) {
	t.Helper()
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		var attempts [][]synth.Packet
		for n := range 30 {
			attempts = append(attempts, randomAttempt(random, n))
		}
		if got, want := property(random, attempts); got != want {
			t.Fatalf("seed %d:\n got %s\nwant %s", seed, got, want)
		}
	}
}

func metricsOf(lists ...[]synth.Packet) string {
	return everyMetric(&run(dialog.Config{}, synth.Merge(append(lists, end)...)).total)
}

func TestRepeatsChangeNoMetric(t *testing.T) {
	for name, lags := range map[string][]time.Duration{
		"duplicates":      {0, time.Microsecond, 99 * time.Millisecond},
		"retransmissions": {500 * time.Millisecond, 1500 * time.Millisecond, 15500 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			forSeeds(t, func(random *rand.Rand, attempts [][]synth.Packet) (string, string) {
				var repeats []synth.Packet
				all := synth.Merge(attempts...)
				for _, p := range all {
					for _, lag := range lags[:random.IntN(len(lags)+1)] {
						repeats = append(repeats, synth.Packet{Time: p.Time.Add(lag), Src: p.Src, Dst: p.Dst, Payload: p.Payload})
					}
				}
				return metricsOf(all, repeats), metricsOf(all)
			})
		})
	}
}

func TestInterleavingChangesNoMetric(t *testing.T) {
	forSeeds(t, func(_ *rand.Rand, attempts [][]synth.Packet) (string, string) {
		var oneByOne metrics.Tally
		for _, packets := range attempts {
			oneByOne.Merge(&run(dialog.Config{}, synth.Merge(packets, end)).total)
		}
		return fmt.Sprint(len(attempts), metricsOf(attempts...)), fmt.Sprint(oneByOne.Attempts(), everyMetric(&oneByOne))
	})
}

func TestEarlySetupChangesNoMetric(t *testing.T) {
	forSeeds(t, func(_ *rand.Rand, attempts [][]synth.Packet) (string, string) {
		early := run(dialog.Config{EarlySetup: true}, synth.Merge(append(attempts, end)...))
		return everyMetric(&early.total), metricsOf(attempts...)
	})
}

func TestOneDirectionSlicesAddUpToTheTotal(t *testing.T) {
	for _, name := range []string{"from-user", "to-user", "from-domain", "to-domain"} {
		dimension, err := metrics.ParseDimension(name)
		if err != nil {
			t.Fatal(err)
		}
		forSeeds(t, func(_ *rand.Rand, attempts [][]synth.Packet) (string, string) {
			r := run(dialog.Config{}, synth.Merge(attempts...))
			table := metrics.Table{By: []metrics.Dimension{dimension}}
			for i := range r.attempts {
				table.Add(&r.attempts[i])
			}
			var sum metrics.Tally
			for slice := range table.Slices() {
				sum.Merge(slice.Tally)
			}
			return everyMetric(&sum), everyMetric(&r.total)
		})
	}
}

// FuzzEngine deals a fixed set of messages in any order and at any times, under a tight limit.
// Whatever comes, no delay is negative, the limit holds, and nothing stays open.
func FuzzEngine(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 0))
	deck := synth.Ladder(throughSBC("sdp=1", "sdp=1") + `
		3  a -> in  CANCEL
		3  a -> in  ACK
		4  a -> b   INVITE call=n1
		5  b -> a   407
		6  a -> b   INVITE call=n2 auth
		7  b -> a   200
		8  a -> b   INVITE call=n2`)
	for n := range 6 {
		deck = append(deck, randomAttempt(random, n)...)
	}
	for range 300 {
		seed := make([]byte, 400)
		for i := 0; i < len(seed); i += 2 {
			seed[i], seed[i+1] = byte(i/2+random.IntN(6)), byte(random.IntN(256)>>random.IntN(8))
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, deal []byte) {
		engine := dialog.NewEngine(dialog.Config{MaxOpen: 5, Legs: true, Trace: true, EarlySetup: true}, func(a *dialog.Attempt, legs []dialog.Leg) {
			for _, r := range append(legs, *a) {
				if min(r.RRD.Value, r.SRD.Value, r.SDD.Value, r.SDT.Value) < 0 || r.Hops.Value < 0 || r.Outcome == 0 || r.CallID == "" {
					t.Fatalf("impossible record: %+v", r)
				}
			}
		})
		now := synth.Epoch.UnixNano()
		for pair := range slices.Chunk(deal[:len(deal)&^1], 2) {
			p, step := deck[int(pair[0])%len(deck)], int64(int8(pair[1]))
			now += step * step * step * int64(time.Millisecond)
			m := dissect.Message{Time: now, Src: p.Src, Dst: p.Dst}
			if err := m.Scan(p.Payload); err != nil {
				t.Fatal(err)
			}
			if engine.Add(&m); engine.Open() > 5 {
				t.Fatalf("%d open", engine.Open())
			}
		}
		if engine.Flush(); engine.Open() != 0 {
			t.Fatalf("%d left open", engine.Open())
		}
	})
}
