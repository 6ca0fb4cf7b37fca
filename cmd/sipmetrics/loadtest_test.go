package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sim"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// postMortemJSON has the keys that scripts depend on.
type postMortemJSON struct {
	Steps []struct {
		Offered loadtest.Number `json:"offered_per_s"`
		Passed  bool
		Rating  struct{ SRD loadtest.Number }
	}
	Capacity struct {
		PerSecond *loadtest.Number `json:"per_s"`
		LimitedBy []string         `json:"limited_by"`
	}
	Tests []struct {
		Test string
		Rate loadtest.Number `json:"per_s"`
	}
	Bursts []struct {
		Size, Timeouts int
		Passed         bool
	}
	LargestPassed int `json:"largest_passed"`
	Queue         struct {
		Arrivals    loadtest.Number `json:"arrivals_per_s"`
		Service     loadtest.Number `json:"service_mean_us"`
		Utilization loadtest.Number
		Wait        loadtest.Number `json:"wait_measured_us"`
		Model       loadtest.Number `json:"wait_model_us"`
	}
}

func postMortemOf(t *testing.T, args ...string) (r postMortemJSON) {
	t.Helper()
	var stdout, stderr strings.Builder
	if status := run(append([]string{"loadtest", "--format", "json"}, args...), nil, &stdout, &stderr); status != 0 {
		t.Fatalf("%v: status %d: %s", args, status, &stderr)
	}
	if err := json.Unmarshal([]byte(stdout.String()), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func savedRun(t *testing.T, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func steppedCalls(capacity float64, rates ...float64) []byte {
	starts := sim.Load{Step: 6 * time.Second, Rates: rates}.Starts()
	return synth.Pcap(sim.Traffic{Name: "c", Kind: dialog.Invite}.Packets(sim.Server{Capacity: capacity}.Serve(starts, 200)))
}

func TestLoadtestSteps(t *testing.T) {
	dir, files := t.TempDir(), t.TempDir()
	capture, baseline := savedRun(t, dir, "run", steppedCalls(25, 10, 20, 40)), savedRun(t, dir, "baseline", steppedCalls(50, 10, 20, 40))
	for _, rate := range []float64{10, 20, 40} { // all at the same time, and with the same Call-IDs
		savedRun(t, files, fmt.Sprint(100-rate), steppedCalls(25, rate))
	}
	for _, args := range [][]string{{capture}, {capture, "--step", "6s"}, {"--step", "file", files}} {
		r := postMortemOf(t, append(args, "--baseline", baseline)...)
		if len(r.Steps) != 3 || !r.Steps[1].Passed || r.Steps[2].Passed || !slices.Equal(r.Capacity.LimitedBy, []string{"srd"}) {
			t.Fatalf("%v: %+v", args, r)
		}
		sim.Near(t, "the capacity", *r.Capacity.PerSecond, 20, 0.01)
		if args[0] == capture {
			sim.Near(t, "the rating factor", r.Steps[1].Rating.SRD, 200, 0.01)
		}
	}
	if r := postMortemOf(t, capture, "--max-srd", "10s", "--leap-factor", "0"); r.Capacity.PerSecond != nil {
		t.Errorf("no limit was reached, but the capacity is %v", *r.Capacity.PerSecond)
	}
	stats := savedRun(t, dir, "sadf", []byte("# hostname;interval;timestamp;CPU;%idle\nsip;6;2026-03-02 15:00:06;-1;50\nsip;6;2026-03-02 15:00:12;-1;15\n"))
	if r := postMortemOf(t, capture, "--host-stats", stats, "--timezone", "+01:00", "--max-cpu", "80"); !slices.Equal(r.Capacity.LimitedBy, []string{"cpu"}) {
		t.Errorf("limited by %v", r.Capacity.LimitedBy)
	}
}

func TestLoadtestJudgesOnlyTheRTPOfChosenCalls(t *testing.T) {
	var lists [][]synth.Packet
	for i, start := range (sim.Load{Step: 10 * time.Second, Rates: []float64{4}}).Starts() {
		id, domain := fmt.Sprint(i), []string{"example.com", "example.net"}[i%2]
		rtp := &synth.RTP{Src: synth.Host(8), Dst: synth.Host(10 + i)}
		r := synth.Request{Method: "INVITE", CallID: id, CSeq: 1, From: "sip:a@example.com", To: "sip:b@" + domain, Body: synth.SDP(rtp.Dst)}.On(sim.Caller, sim.Callee, id)
		talk := rtp.Talk(start+20*time.Millisecond, 20)
		if domain == "example.net" {
			talk = slices.Delete(talk, 5, 15)
		}
		lists = append(lists, talk, []synth.Packet{r.Sent(start), r.Answered(start+time.Millisecond, synth.Response{Status: 200, ToTag: "t"})})
	}
	capture := savedRun(t, t.TempDir(), "run", synth.Pcap(synth.Merge(lists...)))
	for domain, sound := range map[string]bool{"example.com": true, "example.net": false} {
		if r := postMortemOf(t, capture, "--where", fmt.Sprintf("to_domain == %q", domain)); len(r.Steps) != 1 || r.Steps[0].Passed != sound {
			t.Errorf("%s: %+v", domain, r)
		}
	}
}

func TestLoadtestCountsAnOddStreamOnce(t *testing.T) {
	rtp := &synth.RTP{Src: synth.Host(8), Dst: synth.Host(9)}
	invite := synth.Request{Method: "INVITE", CallID: "a", CSeq: 1, From: "sip:a@example.com", To: "sip:b@example.com", Body: synth.SDP(rtp.Dst)}.On(sim.Caller, sim.Callee, "a")
	talk := rtp.Talk(time.Second, 20)
	capture := savedRun(t, t.TempDir(), "call", synth.Pcap(synth.Merge(
		[]synth.Packet{invite.Sent(0), invite.Answered(time.Millisecond, synth.Response{Status: 200, ToTag: "t"})}, talk, talk)))
	var out strings.Builder
	if run([]string{"loadtest", "--format", "json", capture}, nil, &out, io.Discard); !regexp.MustCompile(`"rtp_duplicates": ?1\b`).MatchString(out.String()) {
		t.Error(&out)
	}
}

func TestLoadtestSIPstone(t *testing.T) {
	dir := t.TempDir()
	named := savedRun(t, dir, "a", steppedCalls(25, 10, 20, 80))
	savedRun(t, dir, "b", steppedCalls(15, 10, 40, 80))
	r := postMortemOf(t, "--method", "sipstone", "--test", "outbound-proxy="+named, dir)
	if got := fmt.Sprint(r.Tests); got != "[{outbound-proxy 20.0} {proxy-200 10.0}]" {
		t.Errorf("got %s", got)
	}
}

func TestLoadtestBurst(t *testing.T) {
	var lists [][]synth.Packet
	for i, size := range []float64{40, 100} {
		starts := sim.Load{From: time.Duration(i) * 10 * time.Second, Step: time.Second, Rates: []float64{size}}.Starts()
		lists = append(lists, sim.Traffic{Name: fmt.Sprint(i, "-"), Kind: dialog.Register}.Packets(sim.Server{Capacity: 20, Backlog: 30}.Serve(starts, 200)))
	}
	r := postMortemOf(t, "--method", "burst", savedRun(t, t.TempDir(), "run", synth.Pcap(sim.Until(synth.Merge(lists...), time.Minute))))
	if got := fmt.Sprint(r.Bursts, r.LargestPassed); got != "[{40 0 true} {100 50 false}] 40" {
		t.Errorf("got %s", got)
	}
}

func TestLoadtestQueue(t *testing.T) {
	p := sim.Proxy{Workers: 1, Think: 50 * time.Millisecond, Random: sim.Seed(1), Service: [6]time.Duration(slices.Repeat([]time.Duration{time.Millisecond}, 6))}
	packets, wait := p.Carry(sim.Load{Step: 10 * time.Second, Rates: []float64{50}, Poisson: sim.Seed(2)}.Starts())
	q := postMortemOf(t, "--method", "queue", "--proxy", sim.Middle.Addr().String(), savedRun(t, t.TempDir(), "run", synth.Pcap(packets))).Queue
	sim.Near(t, "λ", q.Arrivals, 300, 0.1)
	sim.Near(t, "E[X]", q.Service, 1000, 1e-6)
	sim.Near(t, "ρ", q.Utilization, 0.3, 0.1)
	sim.Near(t, "the measured wait", q.Wait, float64(wait.Microseconds()), 0.05)
	sim.Near(t, "the model's wait", q.Model, float64(wait.Microseconds()), 0.25)
}

func TestAnalyzeMeasuresRTPOnlyWhenAsked(t *testing.T) {
	rtp := &synth.RTP{Src: synth.Host(8), Dst: synth.Host(9)}
	invite := synth.Request{Method: "INVITE", CallID: "a", CSeq: 1, From: "sip:a@example.com", To: "sip:b@example.com", Body: synth.SDP(rtp.Dst)}.On(sim.Caller, sim.Callee, "a")
	capture := savedRun(t, t.TempDir(), "call", synth.Pcap(synth.Merge(
		[]synth.Packet{invite.Sent(0), invite.Answered(time.Millisecond, synth.Response{Status: 200, ToTag: "t"})}, rtp.Talk(time.Second, 77))))
	for flag, want := range map[string]string{"--rtp": `"rtp_packets":77`, "--rtp=false": `"rtp_packets":null`} {
		var out strings.Builder
		dataset := t.TempDir()
		run([]string{"analyze", flag, "--out", dataset, capture}, nil, io.Discard, &out)
		if run([]string{"calls", "--format", "json", dataset}, nil, &out, &out); !strings.Contains(out.String(), want) {
			t.Errorf("%s gives %s", flag, &out)
		}
	}
}
