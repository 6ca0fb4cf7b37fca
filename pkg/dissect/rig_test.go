package dissect_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/gopacket/gopacket/layers"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A rig is a Decoder and an Assembler that keep what comes out of them.
type rig struct {
	decoder   dissect.Decoder
	assembler dissect.Assembler
	packet    dissect.Packet
	// now is the time of the next frame, after synth.Epoch.
	now      time.Duration
	snap     int
	messages []dissect.Message
}

func newRig() *rig {
	r := &rig{}
	r.assembler.OnMessage = func(m *dissect.Message) {
		kept := *m
		kept.Raw, kept.Parts = bytes.Clone(m.Raw), slices.Clone(m.Parts)
		r.messages = append(r.messages, kept)
	}
	return r
}

// frame takes a frame a millisecond after the last. It overwrites what the packet borrowed as
// soon as a pipeline may, so that a slice kept by mistake shows.
func (r *rig) frame(kind dissect.LinkType, data []byte) {
	f := dissect.Frame{Time: synth.Epoch.Add(r.now).UnixNano(), Data: bytes.Clone(data), Length: len(data), Link: kind}
	f.Origin = f.Origin.At(r.decoder.Quality.Packets + 1)
	if r.snap > 0 {
		f.Data = slices.Clip(f.Data[:min(len(data), r.snap)])
	}
	if p := &r.packet; r.decoder.Decode(&f, p) {
		raw := bytes.Clone(p.Raw)
		clear(f.Data)
		p.Raw = raw
		r.assembler.Add(p)
		clear(raw)
	}
	r.now += time.Millisecond
}

func (r *rig) send(packets ...[]byte) *rig {
	for _, p := range packets {
		r.frame(dissect.LinkRaw, p)
	}
	return r
}

func (r *rig) wait(d time.Duration) *rig {
	r.now += d
	r.assembler.Advance(synth.Epoch.Add(r.now).UnixNano())
	return r
}

func (r *rig) end() *rig {
	r.assembler.Flush()
	return r
}

type counts map[string]uint64

func (r *rig) counts() counts {
	all := counts{}
	for _, o := range quality.Oddities() {
		if n := r.decoder.Quality.Of(o).Count + r.assembler.Quality.Of(o).Count; n > 0 {
			all[o.Name] = n
		}
	}
	return all
}

type reporter interface {
	Helper()
	Fatalf(format string, args ...any)
}

func same[T any](t reporter, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.AddrPort{}, quality.Origin{})); diff != "" {
		t.Fatalf("%s (-want +got):\n%.2000s", what, diff)
	}
}

// expect checks every counter, and the bytes of every message so far.
func (r *rig) expect(t reporter, oddities counts, messages ...[]byte) {
	t.Helper()
	var got, want []string
	for _, m := range r.messages {
		got = append(got, string(m.Raw))
	}
	for _, m := range messages {
		want = append(want, string(m))
	}
	same(t, "messages", got, want)
	same(t, "counts", r.counts(), oddities)
}

// story is a message's time and packets, such as "2ms [1 2 3]".
func story(m *dissect.Message) string {
	numbers := []uint64{m.Origin.Number}
	if m.Parts != nil {
		numbers = nil
	}
	for _, o := range m.Parts {
		numbers = append(numbers, o.Number)
	}
	return fmt.Sprint(time.Unix(0, m.Time).Sub(synth.Epoch), numbers)
}

const sdp = "v=0\r\no=- 7 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=audio 20000 RTP/AVP 0\r\n"

func request(call int, body string) *synth.Request {
	r := synth.Request{
		Method: "INVITE", CallID: fmt.Sprint("call-", call), CSeq: 1, From: "sip:alice@example.com", To: "sip:bob@example.net",
		FromTag: "a", Body: body,
	}.On(alice, bob, fmt.Sprint(call))
	return &r
}

func invite(call int) []byte { return request(call, sdp).Append(nil) }

func answer(call int) []byte {
	return request(call, "").AppendResponse(nil, synth.Response{Status: 200, ToTag: "b", Body: sdp})
}

// large is an INVITE with a body of about that many bytes.
func large(call, size int) []byte {
	return request(call, sdp+strings.Repeat("a=padding:0123456789\r\n", size/22)).Append(nil)
}

// A sender makes the segments of one direction of a connection.
type sender struct {
	src, dst netip.AddrPort
	seq, ack uint32
}

// newSender starts just before the sequence numbers wrap.
func newSender(src, dst netip.AddrPort) *sender { return &sender{src: src, dst: dst, seq: 1<<32 - 300} }

func (s *sender) syn() []byte { return tcp(s.src, s.dst, layers.TCP{SYN: true, Seq: s.seq - 1}, nil) }

func (s *sender) write(data []byte) []byte {
	packet := tcp(s.src, s.dst, layers.TCP{Seq: s.seq, Ack: s.ack, ACK: s.ack != 0}, data)
	s.seq += uint32(len(data))
	return packet
}

func (s *sender) segments(data []byte, size int) (all [][]byte) {
	for piece := range slices.Chunk(data, size) {
		all = append(all, s.write(piece))
	}
	return all
}

// reply returns a sender for the other direction, which has got all that this one sent.
func (s *sender) reply() *sender { return &sender{src: s.dst, dst: s.src, seq: 1000, ack: s.seq} }
