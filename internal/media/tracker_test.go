package media

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

const ms = time.Millisecond

var (
	alice, proxy, bob = synth.Host(1), synth.Host(2), synth.Host(3)
	aliceRTP, bobRTP  = port(alice, 4000), port(bob, 6000)
)

func port(host netip.AddrPort, port uint16) netip.AddrPort {
	return netip.AddrPortFrom(host.Addr(), port)
}

func invite(id string, src, dst netip.AddrPort, sdp string) synth.Request {
	return synth.Request{Method: "INVITE", CallID: id, CSeq: 1, From: "sip:" + id + "@example.com", To: "sip:bob@example.net", FromTag: id, Body: sdp}.On(src, dst, id)
}

func answered(r synth.Request, at, length time.Duration, sdp string) []synth.Packet {
	bye := r.InDialog("BYE", "t", r.Vias[0].Branch+"-bye")
	return []synth.Packet{
		r.Sent(at), r.Answered(at+10*ms, synth.Response{Status: 200, ToTag: "t", Body: sdp}),
		bye.Sent(at + length), bye.Answered(at+length+ms, synth.Response{Status: 200}),
	}
}

func plainCall(id string, at, length time.Duration, rtpmaps ...string) []synth.Packet {
	return answered(invite(id, alice, bob, synth.SDP(aliceRTP, rtpmaps...)), at, length, synth.SDP(bobRTP, rtpmaps...))
}

// outcome is the media of each attempt by Call-ID, and of each leg.
type outcome struct {
	*Tracker
	calls map[string]dialog.Media
	legs  []dialog.Media
}

func follow(t testing.TB, lists ...[]synth.Packet) outcome {
	t.Helper()
	o := outcome{Tracker: NewTracker(dialog.Config{}), calls: map[string]dialog.Media{}}
	engine := dialog.NewEngine(dialog.Config{Legs: true}, func(a *dialog.Attempt, legs []dialog.Leg) {
		o.Fill(a, legs)
		o.calls[a.CallID] = a.Media.Value
		for _, leg := range legs {
			o.legs = append(o.legs, leg.Media.Value)
		}
	})
	for _, p := range synth.Merge(lists...) {
		m := dissect.Message{Time: p.Time.UnixNano(), Src: p.Src, Dst: p.Dst, Transport: dissect.UDP}
		if engine.Advance(m.Time); m.Scan(p.Payload) == nil {
			o.Message(&m)
			engine.Add(&m)
		} else {
			o.Datagram(dissect.Datagram{Time: m.Time, Src: p.Src, Dst: p.Dst, Payload: p.Payload})
		}
	}
	engine.Flush()
	if held := len(o.Tracker.calls) + len(o.endpoints) + len(o.flows) + o.streams; held != 0 {
		t.Errorf("%d entries are held after the last record", held)
	}
	return o
}

func (o outcome) want(t *testing.T, id string, want dialog.Media) {
	t.Helper()
	if got := o.calls[id]; got != want {
		t.Errorf("%s has %+v, want %+v", id, got, want)
	}
}

func clean(streams int, packets, lost int64) dialog.Media {
	m := dialog.Media{Streams: streams, Packets: packets, Lost: lost, MaxDelta: 20 * ms}
	if lost > 0 {
		m.MaxDelta = 40 * ms
	}
	return m
}

func toBob() *synth.RTP   { return &synth.RTP{Src: aliceRTP, Dst: bobRTP, SSRC: 1} }
func toAlice() *synth.RTP { return &synth.RTP{Src: bobRTP, Dst: aliceRTP, SSRC: 2} }

func TestMarkerIsNoGap(t *testing.T) {
	var packets []synth.Packet
	r := toBob()
	for _, at := range []time.Duration{0, 20, 45, 60, 200, 220, 243, 260} {
		r.Marker = at == 200
		packets = append(packets, r.Next(100*ms+at*ms, 160))
	}
	got := follow(t, plainCall("a", 0, time.Second), packets).calls["a"]
	if got.MaxDelta != 25*ms || got.Packets != 8 || got.MeanJitter == 0 {
		t.Errorf("got %+v", got)
	}
}

func TestJitterFollowsRFC3550(t *testing.T) {
	r := toBob()
	// D is 16 ms twice, so J is 1 and then 1.9375.
	got := follow(t, plainCall("a", 0, time.Second), []synth.Packet{r.Next(100*ms, 160), r.Next(136*ms, 160), r.Next(140*ms, 160)}).calls["a"]
	if want := 1468750 * time.Nanosecond; got.MeanJitter != want {
		t.Errorf("mean jitter is %v, want %v", got.MeanJitter, want)
	}
}

func TestWrapLossAndDisorder(t *testing.T) {
	r := toBob()
	r.Sequence, r.Timestamp = 65530, 1<<32-800
	packets := slices.Delete(r.Talk(100*ms, 20), 6, 7)
	follow(t, plainCall("a", 0, time.Second), packets).want(t, "a", clean(1, 19, 1))

	packets[10].Time, packets[11].Time = packets[11].Time, packets[10].Time
	if got := follow(t, plainCall("a", 0, time.Second), packets).calls["a"]; got.Lost != 1 || got.MeanJitter == 0 {
		t.Errorf("out of order: %+v", got)
	}
	if o := follow(t, plainCall("a", 0, time.Second), packets, packets); o.calls["a"].Lost != -18 || o.Quality.Of(repeated).Count != 1 {
		t.Errorf("captured twice: %+v", o.calls["a"])
	}
}

func TestClockRates(t *testing.T) {
	for payloadType, ticks := range map[uint8]uint32{9: 160, 96: 960, 97: 320} {
		r := toBob()
		r.PayloadType = payloadType
		var packets []synth.Packet
		for i := range time.Duration(10) {
			packets = append(packets, r.Next(100*ms+i*20*ms, ticks))
		}
		// A key press repeats its timestamp.
		r.PayloadType = 101
		packets = append(packets, r.Next(300*ms, 0), r.Next(320*ms, 0))
		follow(t, plainCall("a", 0, time.Second, "9 G722/16000", "96 opus/48000/2", "97 AMR-WB/16000", "101 telephone-event/8000"), packets).want(t, "a", clean(1, 12, 0))
	}
}

func TestOtherProtocolsOnThePort(t *testing.T) {
	var others []synth.Packet
	for _, start := range [][]byte{{0x80, 200}, {0x81, 201}, {0, 1}, {22, 254}, {0x10, 0}} {
		others = append(others, synth.Packet{Time: synth.Epoch.Add(50 * ms), Src: aliceRTP, Dst: bobRTP, Payload: append(start, make([]byte, 30)...)})
	}
	stranger := &synth.RTP{Src: port(alice, 9), Dst: port(bob, 9)}
	follow(t, plainCall("a", 0, time.Second), others, stranger.Talk(0, 5), toBob().Talk(100*ms, 5)).want(t, "a", clean(1, 5, 0))
}

func TestNAT(t *testing.T) {
	public := netip.MustParseAddrPort("203.0.113.9:31000")
	in, out := &synth.RTP{Src: public, Dst: bobRTP}, &synth.RTP{Src: bobRTP, Dst: public}
	follow(t, plainCall("a", 0, time.Second), in.Talk(100*ms, 5), out.Talk(100*ms, 7)).want(t, "a", clean(2, 12, 0))
}

func TestEarlyMediaOfAFailedCall(t *testing.T) {
	r := invite("a", alice, bob, synth.SDP(aliceRTP))
	follow(t, []synth.Packet{
		r.Sent(0), r.Answered(10*ms, synth.Response{Status: 183, ToTag: "t", Body: synth.SDP(bobRTP)}), r.Answered(time.Second, synth.Response{Status: 486, ToTag: "t"}),
	}, toAlice().Talk(20*ms, 30)).want(t, "a", clean(1, 30, 0))
}

func TestReInviteMovesTheMedia(t *testing.T) {
	first := invite("a", alice, bob, synth.SDP(aliceRTP))
	again := first.InDialog("INVITE", "t", "again")
	again.Body = synth.SDP(port(alice, 4100))
	moved := &synth.RTP{Src: port(alice, 4100), Dst: port(bob, 6100)}
	follow(t, plainCall("a", 0, 2*time.Second), toBob().Talk(100*ms, 5), moved.Talk(time.Second, 7),
		[]synth.Packet{again.Sent(500 * ms), again.Answered(510*ms, synth.Response{Status: 200, Body: synth.SDP(port(bob, 6100))})},
	).want(t, "a", clean(2, 12, 0))
}

func TestPortsAndSSRCUsedAgain(t *testing.T) {
	r := toBob()
	o := follow(t, plainCall("a", 0, time.Second), r.Talk(100*ms, 47), plainCall("b", 5*time.Second, time.Second), r.Talk(5100*ms, 20))
	o.want(t, "a", clean(1, 47, 0)) // the last packets cross the BYE
	o.want(t, "b", clean(1, 20, 0))
}

// SIPp names one address in every call. It gives each its own SSRC, or replays one recording.
func TestLoadGenerator(t *testing.T) {
	for _, replays := range []bool{false, true} {
		const calls = 40
		var lists [][]synth.Packet
		for i := range calls {
			at, r := time.Duration(i)*73*ms, toBob()
			if !replays {
				r.SSRC = uint32(i)
			}
			talk := r.Talk(at+200*ms, 50)
			if i == 7 {
				talk = slices.Delete(talk, 20, 21)
			}
			lists = append(lists, plainCall(fmt.Sprint(i), at, 1300*ms), talk)
		}
		o := follow(t, lists...)
		for i := range calls {
			if i == 7 {
				o.want(t, "7", clean(1, 49, 1))
			} else {
				o.want(t, fmt.Sprint(i), clean(1, 50, 0))
			}
		}
		if o.Quality.Of(sharedAddress).Count != calls {
			t.Errorf("%d streams are counted as shared", o.Quality.Of(sharedAddress).Count)
		}
	}
}

func TestRelay(t *testing.T) {
	near, far := port(proxy, 7000), port(proxy, 7002)
	in := invite("a", alice, proxy, synth.SDP(aliceRTP))
	forwarded, newCall := in.Forward(bob, "p"), invite("b", proxy, bob, synth.SDP(far))
	forwarded.Body, newCall.Headers = synth.SDP(far), []string{"X-CID: a"}
	for _, out := range []synth.Request{forwarded, newCall} {
		first, second := &synth.RTP{Src: aliceRTP, Dst: near}, &synth.RTP{Src: far, Dst: bobRTP}
		o := follow(t, answered(in, 0, time.Second, synth.SDP(near)), answered(out, ms, time.Second, synth.SDP(bobRTP)),
			first.Talk(100*ms, 10), slices.Delete(second.Talk(101*ms, 10), 4, 5))
		o.want(t, "a", clean(2, 19, 1))
		if want := []dialog.Media{clean(1, 10, 0), clean(1, 9, 1)}; !slices.Equal(o.legs, want) {
			t.Errorf("the legs have %+v, want %+v", o.legs, want)
		}
	}
}

func TestRetryUnderANewCallID(t *testing.T) {
	first := invite("a", alice, bob, synth.SDP(aliceRTP))
	retry := first.On(alice, bob, "retry")
	retry.CallID, retry.Headers = "b", []string{`Authorization: Digest nonce="n1", response="0"`}
	challenge := first.Answered(ms, synth.Response{Status: 401, ToTag: "c", Headers: []string{`WWW-Authenticate: Digest nonce="n1"`}})
	follow(t, []synth.Packet{first.Sent(0), challenge}, answered(retry, 5*ms, time.Second, synth.SDP(bobRTP)), toBob().Talk(100*ms, 5)).want(t, "a", clean(1, 5, 0))
}

func TestStreamLimit(t *testing.T) {
	var packets []synth.Packet
	for ssrc := range uint32(maxCallStreams + 3) {
		packets = append(packets, (&synth.RTP{Src: aliceRTP, Dst: bobRTP, SSRC: ssrc}).Next(100*ms, 160))
	}
	if o := follow(t, plainCall("a", 0, time.Second), packets); o.calls["a"].Streams != maxCallStreams || o.Quality.Of(limitReached).Count != 3 {
		t.Errorf("got %+v, and %d over the limit", o.calls["a"], o.Quality.Of(limitReached).Count)
	}
}

func TestCallsWithNoRecordAreForgotten(t *testing.T) {
	reInvite := invite("old", alice, bob, "").InDialog("INVITE", "t", "again")
	reInvite.Body = synth.SDP(aliceRTP)
	follow(t, []synth.Packet{reInvite.Sent(0)}, toAlice().Talk(ms, 3), plainCall("a", 13*time.Hour, time.Second))
}

// busy returns a tracker with some calls up, and a packet of each.
func busy(tb testing.TB, calls int) (*Tracker, []dissect.Datagram) {
	tracker := NewTracker(dialog.Config{})
	var datagrams []dissect.Datagram
	for i := range calls {
		r := toAlice()
		r.Dst = port(alice, uint16(1000+2*i))
		request := invite(fmt.Sprint(i), alice, bob, synth.SDP(r.Dst))
		var m dissect.Message
		if err := m.Scan(request.Append(nil)); err != nil {
			tb.Fatal(err)
		}
		tracker.Message(&m)
		datagrams = append(datagrams, dissect.Datagram{Src: r.Src, Dst: r.Dst, Payload: r.Next(0, 160).Payload})
	}
	return tracker, datagrams
}

func TestPacketsAllocateNothing(t *testing.T) {
	tracker, datagrams := busy(t, 1)
	if n := testing.AllocsPerRun(100, func() { tracker.Datagram(datagrams[0]) }); n != 0 || tracker.streams != 1 {
		t.Errorf("%v allocations a packet, in %d streams", n, tracker.streams)
	}
}

func BenchmarkDatagram(b *testing.B) {
	for _, calls := range []int{10, 10_000} {
		b.Run(fmt.Sprint(calls, " calls"), func(b *testing.B) {
			tracker, datagrams := busy(b, calls)
			for i := 0; b.Loop(); i++ {
				d := datagrams[i%calls]
				d.Payload[3]++
				d.Payload[7]++
				tracker.Datagram(d)
			}
		})
	}
}
