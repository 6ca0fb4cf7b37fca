// Package sim simulates load generators and servers whose capacity is known, so that tests can
// check that each method finds it again.
package sim

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/media"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// The hosts.
var (
	Caller = synth.Host(1)
	Middle = synth.Host(2)
	Callee = synth.Host(3)
)

// Seed returns a source of the same numbers for the same seed.
func Seed(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 6076)) }

// Load is steps of load, from a time after synth.Epoch.
type Load struct {
	From, Step, Pause time.Duration
	Rates             []float64
	// Poisson, if set, makes the arrivals random.
	Poisson *rand.Rand
}

// Starts are the times of the attempts.
func (l Load) Starts() (starts []time.Duration) {
	for i, rate := range l.Rates {
		from := l.From + time.Duration(i)*(l.Step+l.Pause)
		for t := 0.0; t < l.Step.Seconds()-1e-9; {
			starts = append(starts, from+time.Duration(t*1e6)*time.Microsecond)
			if l.Poisson != nil {
				t += l.Poisson.ExpFloat64() / rate
			} else {
				t += 1 / rate
			}
		}
	}
	return starts
}

// Fate is what became of a request. A Status of 0 is no response.
type Fate struct {
	Start, Delay time.Duration
	Status       int
}

// Server serves one request at a time, in order.
type Server struct {
	// Capacity is in requests a second.
	Capacity float64
	// Backlog is how many may wait, or 0 for any number. The rest get Refusal, or nothing for 0.
	Backlog, Refusal int
}

// Serve gives each request that it has room for a status.
func (s Server) Serve(starts []time.Duration, status int) (fates []Fate) {
	service := time.Duration(float64(time.Second) / s.Capacity)
	var free time.Duration
	for _, start := range starts {
		if s.Backlog > 0 && free-start >= time.Duration(s.Backlog)*service {
			fates = append(fates, Fate{start, time.Millisecond, s.Refusal})
			continue
		}
		free = max(free, start) + service
		fates = append(fates, Fate{start, free - start, status})
	}
	return fates
}

// Traffic is how fates appear, as packets or as records.
type Traffic struct {
	// Name starts each Call-ID and user.
	Name string
	Kind dialog.Kind
	// Hold is how long an answered call lasts.
	Hold time.Duration
	// Challenge makes each attempt two requests.
	Challenge bool
}

// Packets are the caller's side of the attempts, in order of time.
func (t Traffic) Packets(fates []Fate) (packets []synth.Packet) {
	for i, f := range fates {
		id := t.Name + strconv.Itoa(i)
		r := synth.Request{Method: "INVITE", CallID: id, CSeq: 1, From: "sip:load@example.com", To: "sip:" + id + "@example.com", FromTag: id}
		challenge := 407
		if t.Kind == dialog.Register {
			r.Method, r.From, challenge = "REGISTER", r.To, 401
		}
		r = r.On(Caller, Middle, id)
		at, done := f.Start, f.Start+f.Delay
		if t.Challenge && f.Status != 0 {
			packets = append(packets, r.Sent(at), r.Answered(at+f.Delay/4, synth.Response{Status: challenge, ToTag: "c", Headers: []string{`WWW-Authenticate: Digest nonce="` + id + `"`}}))
			r, at = r.On(Caller, Middle, id+"a"), at+f.Delay/2
			r.CSeq, r.Headers = 2, []string{`Authorization: Digest nonce="` + id + `", response="0"`}
		}
		packets = append(packets, r.Sent(at))
		if f.Status == 0 {
			packets = append(packets, r.Sent(at+500*time.Millisecond), r.Sent(at+1500*time.Millisecond))
			continue
		}
		packets = append(packets, r.Answered(done, synth.Response{Status: f.Status, ToTag: "t"}))
		if t.Kind == dialog.Invite && f.Status == 200 {
			ack, bye := r.InDialog("ACK", "t", id+"k"), r.InDialog("BYE", "t", id+"b")
			packets = append(packets, ack.Sent(done), bye.Sent(done+t.Hold), bye.Answered(done+t.Hold+time.Millisecond, synth.Response{Status: 200}))
		}
	}
	return synth.Merge(packets)
}

// Records are the attempts as an engine would report them.
func (t Traffic) Records(fates []Fate) []dialog.Attempt {
	records := make([]dialog.Attempt, len(fates))
	for i, f := range fates {
		id := t.Name + strconv.Itoa(i)
		a := dialog.Attempt{Kind: t.Kind, CallID: id, ToUser: id, Start: synth.Epoch.Add(f.Start), Src: Caller, Dst: Middle,
			Transport: dissect.UDP, Status: f.Status, Outcome: dialog.Failed, Requests: dialog.Some(1), Format: dialog.FormatCapture}
		delay := dialog.Some(f.Delay)
		switch f.Status / 100 {
		case 0:
			a.Outcome, a.Status, delay = dialog.Timeout, 408, dialog.Delay{}
		case 2:
			a.Outcome = dialog.Success
		case 3:
			a.Outcome = dialog.Redirected
		}
		if a.FirstResponse, a.FinalResponse = delay, delay; t.Challenge && f.Status != 0 {
			a.Requests = dialog.Some(2)
		}
		switch {
		case t.Kind == dialog.Invite && a.Outcome == dialog.Success:
			a.SRD, a.SDT, a.Ending = delay, dialog.Some(t.Hold), dialog.Completed
		case t.Kind == dialog.Invite && a.Outcome == dialog.Failed:
			a.SRD = delay
		case a.Outcome == dialog.Success:
			a.RRD = delay
		}
		records[i] = a
	}
	return records
}

// RunOf makes a run of records, which it adds last first.
func RunOf(lists ...[]dialog.Attempt) *loadtest.Run {
	run, sum := &loadtest.Run{}, &reading.Summary{}
	for _, list := range lists {
		for i := range slices.Backward(list) {
			run.Add(&list[i])
			sum.Cover(list[i].Start.Add(time.Minute))
		}
	}
	run.Close(sum)
	return run
}

// Until cuts packets off where a capture ends.
func Until(packets []synth.Packet, end time.Duration) []synth.Packet {
	kept := slices.DeleteFunc(slices.Clone(packets), func(p synth.Packet) bool { return p.Time.Sub(synth.Epoch) > end })
	return append(kept, synth.Packet{Time: synth.Epoch.Add(end), Src: Callee, Dst: Caller, Payload: []byte{0}})
}

// Read takes packets through a capture file and the pipeline. The hook, which may be nil, gets
// each message.
func Read(t testing.TB, packets []synth.Packet, hook func(*dissect.Message)) *loadtest.Run {
	t.Helper()
	run, tracker := &loadtest.Run{}, media.NewTracker(dialog.Config{})
	tracker.OnSample = run.Media.Add
	sum, err := pipeline.Run(t.Context(), &pipeline.Options{
		Inputs: []string{"-"}, Stdin: bytes.NewReader(synth.Pcap(packets)), OnDatagram: tracker.Datagram,
		OnMessage: func(m *dissect.Message) {
			tracker.Message(m)
			if run.Message(m); hook != nil {
				hook(m)
			}
		},
		OnRecord: func(a *dialog.Attempt, legs []dialog.Leg) error {
			tracker.Fill(a, legs)
			run.Add(a)
			return nil
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	run.Close(sum)
	return run
}
