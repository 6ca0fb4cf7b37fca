//go:build peers && linux

package live_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture/hep/heptest"
	"github.com/sipmetrics/sipmetrics/internal/synth"
)

var soak = flag.Duration("soak", 30*time.Second, "how long TestPeerSoak runs; from 10m on it uses the real timers")

// abuse sends a tenth of a second of bad traffic at a time.
type abuse struct {
	*rig
	random   *rand.Rand
	udp, tcp net.Conn
	idle     []net.Conn
	calls    int
}

func (a *abuse) step() {
	const invites, malformed, idleClients = 50, 20, 1000
	at := time.Since(synth.Epoch)
	var packet []byte
	for range invites {
		a.calls++
		id := fmt.Sprint(a.calls)
		invite := synth.Request{Src: synth.Host(1), Dst: synth.Host(2), Method: "INVITE", CallID: id, CSeq: 1, FromTag: id, MaxForwards: 70,
			From: "sip:" + id + "@example.com", To: "sip:" + id + "@" + id + ".example", Vias: []synth.Via{{SentBy: synth.Host(1), Branch: "z9hG4bK" + id}}}
		// They go unanswered, ring for ever, or are never hung up.
		packets := []synth.Packet{invite.Sent(at)}
		if status := []int{0, 180, 200}[a.calls%3]; status != 0 {
			packets = append(packets, invite.Answered(at, synth.Response{Status: status, ToTag: "b"}))
		}
		a.send(a.tcp, heptest.Agent{ID: 1}, packets)
		packet = heptest.Agent{ID: a.random.Uint32()}.Wrap(packets[0])
	}
	for range malformed {
		bad := slices.Clone(packet)
		for range 1 + a.random.IntN(8) {
			bad[a.random.IntN(len(bad)/2)] = byte(a.random.Uint32())
		}
		_, err := a.udp.Write(bad[:len(bad)-a.random.IntN(2)*a.random.IntN(len(bad))])
		a.check(err)
	}
	c, err := a.dialContext(a.t.Context(), "tcp", hepAddress)
	a.check(err)
	_, _ = c.Write(packet[:a.random.IntN(2)*20]) // it may have been turned away
	if a.idle = append(a.idle, c); len(a.idle) > idleClients {
		_ = a.idle[0].Close()
		a.idle = a.idle[1:]
	}
}

func TestPeerSoak(t *testing.T) {
	r := newRig(t)
	flags := []string{"--hep", "9060", "--listen", "9641", "--by", "to-domain", "--out", "data", "--sla", "sla.yaml"}
	r.write("sla.yaml", "objectives: [{metric: ser, min: 90, by: to-domain, min_samples: 20}]")
	// Calls that never end are bounded by --max-open alone, whose default takes hours to reach.
	if *soak >= 10*time.Minute {
		flags = append(flags, "--max-open", "30000", "--rotate", "30s", "--window", "15s")
	} else {
		flags = append(flags, "--max-open", "1000", "--rotate", "2s", "--t1", "20ms", "--hep-connections", "32")
	}
	p := r.live("live", flags...)
	a := &abuse{rig: r, random: rand.New(rand.NewPCG(1, 2)), udp: r.dial("udp", hepAddress), tcp: r.dial("tcp", hepAddress)}
	const parts, stepLength = 5, 100 * time.Millisecond
	var heaps, goroutines [parts]float64
	steps := time.NewTicker(stepLength)
	defer steps.Stop()
	for part := range parts {
		var resident float64
		var samples []float64
		for i, end := 0, time.Now().Add(*soak/parts); i == 0 || time.Now().Before(end); i++ {
			<-steps.C
			if a.step(); i%10 == 0 {
				m := r.scrape()
				samples = append(samples, m["go_memstats_next_gc_bytes"]) // it follows what was alive at the last collection
				goroutines[part], resident = max(goroutines[part], m["go_goroutines"]), max(resident, m["process_resident_memory_bytes"])
			}
		}
		slices.Sort(samples)
		heaps[part] = samples[len(samples)/2]
		t.Logf("%v: %d INVITEs; median heap goal %.0f MiB, at most %.0f MiB resident and %.0f goroutines",
			time.Duration(part+1)**soak/parts, a.calls, heaps[part]/(1<<20), resident/(1<<20), goroutines[part])
	}
	// The tables fill during the first parts.
	if heaps[4] > 1.2*heaps[2]+8<<20 || goroutines[4] > goroutines[2]+16 {
		t.Errorf("heap %.0f, goroutines %.0f", heaps, goroutines)
	}
	m := r.scrape()
	for _, name := range []string{"hep_unframed", "hep_connections_idle", "open_limit"} {
		if m[reason(name)] == 0 {
			t.Errorf("%s was never counted", name)
		}
	}
	got := r.stop(p, syscall.SIGTERM)["invite.attempts"]
	t.Logf("%d attempts of %d sound INVITEs; %.0f joins, %.0f drops", got, a.calls, m[reason("joins")], m[reason("hep_drops")])
	if got < a.calls {
		t.Error("attempts are missing")
	}
	for _, c := range a.idle {
		_ = c.Close()
	}
}
