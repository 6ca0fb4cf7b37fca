package dissect_test

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// check runs a property from a fixed seed, unless -rapid.seed gives another.
func check(t *testing.T, property func(*rapid.T)) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		_ = seed.Set("6076")
	}
	rapid.Check(t, property)
}

const traffic = `
	0.00 alice -> proxy REGISTER call=r
	0.01 proxy -> alice 401
	0.02 alice -> proxy REGISTER auth
	0.03 proxy -> alice 200
	1.00 alice -> proxy INVITE call=a sdp=1
	1.01 proxy -> alice 100
	1.02 proxy -> bob   INVITE
	1.50 bob   -> proxy 180
	1.51 proxy -> alice 180
	2.00 alice -> proxy INVITE call=b sdp=3 to=carol@example.net
	2.20 proxy -> alice 486 call=b
	2.21 alice -> proxy ACK call=b
	3.00 bob   -> proxy 200 call=a sdp=2
	3.01 proxy -> alice 200 call=a sdp=2
	3.02 alice -> proxy ACK call=a
	9.00 alice -> proxy BYE call=a | Reason: Q.850;cause=41
	9.02 proxy -> alice 200 call=a`

// A path is one way for messages to reach a capture.
type path struct {
	t       *rapid.T
	carrier string
	tunnels []tunnel
	// fragmentAt has the size of fragments before each tunnel and after the last, or 0.
	fragmentAt []int
	senders    map[[2]netip.AddrPort]*sender
	id         int
}

func drawPath(t *rapid.T) *path {
	p := &path{t: t, senders: map[[2]netip.AddrPort]*sender{}}
	p.carrier = oneOf(t, "udp", "tcp", "ws", "sctp", "hep", "hep-tcp")
	p.tunnels = rapid.SliceOfN(rapid.SampledFrom(tunnels), 0, 3).Draw(t, "tunnels")
	p.fragmentAt = rapid.SliceOfN(rapid.SampledFrom([]int{0, 0, 96, 256}), len(p.tunnels)+1, len(p.tunnels)+1).Draw(t, "fragments")
	return p
}

// pieces cuts data at up to four places.
func pieces(t *rapid.T, data []byte) (all [][]byte) {
	from := 0
	for _, to := range slices.Sorted(slices.Values(rapid.SliceOfNDistinct(rapid.IntRange(1, len(data)-1), 0, 4, rapid.ID).Draw(t, "cuts"))) {
		all, from = append(all, data[from:to]), to
	}
	return append(all, data[from:])
}

// carry returns the IP packets of a message, in order.
func (p *path) carry(m synth.Packet) (packets [][]byte) {
	ends, data := [2]netip.AddrPort{m.Src, m.Dst}, m.Payload
	if p.carrier == "hep" || p.carrier == "hep-tcp" {
		ends, data = [2]netip.AddrPort{alice6, port(bob6, 9060)}, hep(m.Time, m.Src, m.Dst, 17, hepChunk(15, data))
	}
	if p.senders[ends] == nil {
		p.senders[ends] = newSender(ends[0], ends[1])
	}
	s := p.senders[ends]
	switch p.carrier {
	case "udp", "hep":
		return [][]byte{udp(ends[0], ends[1], data)}
	case "sctp":
		all := pieces(p.t, data)
		for i, piece := range all {
			packets = append(packets, sctp(m.Src, m.Dst, chunk(s.seq, i == 0, i == len(all)-1, piece)))
			s.seq++
		}
		return packets
	case "tcp":
		data = join(oneOf(p.t, "", "\r\n\r\n"), data)
	case "ws":
		all, masked := pieces(p.t, data), m.Src.Compare(m.Dst) < 0
		data = nil
		for i, piece := range all {
			first := byte(1 - min(i, 1))
			if i == len(all)-1 {
				first |= 0x80
			}
			data = slices.Concat(data, oneOf(p.t, nil, wsFrame(0x89, masked, nil)), wsFrame(first, masked, piece))
		}
	}
	for _, piece := range pieces(p.t, data) {
		packets = append(packets, s.write(piece))
	}
	return packets
}

// packets returns what a capture holds of a message, in any order and with one repeat.
func (p *path) packets(m synth.Packet) [][]byte {
	packets := p.carry(m)
	for i, size := range p.fragmentAt {
		var outer [][]byte
		for _, packet := range packets {
			if i > 0 {
				packet = p.tunnels[i-1].wrap(packet)
			}
			if p.id++; size == 0 {
				outer = append(outer, packet)
			} else {
				outer = append(outer, fragments(packet, size, p.id)...)
			}
		}
		packets = outer
	}
	if rapid.Bool().Draw(p.t, "repeat") {
		packets = append(packets, oneOf(p.t, packets...))
	}
	return rapid.Permutation(packets).Draw(p.t, "order")
}

func attempts(messages []dissect.Message) (all []string) {
	engine := dialog.NewEngine(dialog.Config{}, func(a *dialog.Attempt, _ []dialog.Leg) {
		a.Transport, a.Origin = 0, quality.Origin{}
		all = append(all, fmt.Sprintf("%+v", *a))
	})
	for i := range messages {
		engine.Add(&messages[i])
	}
	engine.Flush()
	slices.Sort(all)
	return all
}

func TestAnyPathGivesTheSameAttempts(t *testing.T) {
	ladder, plain := synth.Ladder(traffic), newRig()
	for _, m := range ladder {
		plain.now = m.Time.Sub(synth.Epoch)
		plain.send(udp(m.Src, m.Dst, m.Payload))
	}
	want := attempts(plain.messages)
	same(t, "attempts over plain UDP", len(want), 3)

	check(t, func(t *rapid.T) {
		p, l, r := drawPath(t), oneOf(t, links...), newRig()
		var frames [][]byte
		for _, m := range ladder {
			for _, packet := range p.packets(m) {
				frames = append(frames, l.wrap(packet))
				r.now = m.Time.Sub(synth.Epoch)
				r.frame(l.kind, frames[len(frames)-1])
			}
		}
		got := r.end().counts()
		delete(got, "duplicates")
		delete(got, "resent_segments")
		same(t, p.carrier+" counts", got, nil)
		same(t, "attempts", attempts(r.messages), want)

		// The packets that a message names are enough to get it back.
		same(t, "messages", len(r.messages), len(ladder))
		i := rapid.IntRange(0, len(ladder)-1).Draw(t, "message")
		alone, m := newRig(), &r.messages[i]
		if p.carrier == "ws" && m.Src.Compare(m.Dst) > 0 {
			return // out of order and with no mask, only the other direction shows that it is framed
		}
		for _, o := range append(m.Parts, m.Origin)[:max(1, len(m.Parts))] {
			alone.now = ladder[i].Time.Sub(synth.Epoch)
			alone.frame(l.kind, frames[o.Number-1])
		}
		same(t, "messages from the parts", len(alone.messages), 1)
		same(t, "message from the parts", string(alone.messages[0].Raw), string(ladder[i].Payload))
	})
}

// Whatever is lost of a stream, each message whose bytes all came is read, once and in full.
func TestALossCostsOnlyWhatItTouches(t *testing.T) {
	check(t, func(t *rapid.T) {
		frame := oneOf(t, bytes.Clone, func(m []byte) []byte { return wsFrame(0x81, true, m) },
			func(m []byte) []byte { return hep(synth.Epoch, alice, bob, 17, hepChunk(15, m)) })
		var messages [][]byte
		var stream []byte
		ends := []int{0}
		for call := range 12 {
			messages = append(messages, oneOf(t, invite(call), answer(call), request(call, "SIP/2.0 180 Ringing\r\n").Append(nil)))
			stream = append(stream, frame(messages[call])...)
			ends = append(ends, len(stream))
		}
		s, size := newSender(alice, bob), rapid.IntRange(20, 900).Draw(t, "size")
		var sent [][]byte
		lost := make([]bool, len(stream)+size)
		for i, packet := range s.segments(stream, size) {
			if i == 0 || rapid.IntRange(0, 9).Draw(t, "loss") != 5 {
				sent = append(sent, packet)
				continue
			}
			for at := range size {
				lost[i*size+at] = true
			}
		}
		if len(sent) > 1 {
			copy(sent[1:], oneOf(t, sent[1:], rapid.Permutation(sent[1:]).Draw(t, "order")))
		}
		r := newRig().send(sent...).end()
		for call, m := range messages {
			whole, copies := 0, 0
			for _, got := range r.messages {
				if string(got.CallID()) == fmt.Sprint("call-", call) {
					copies++
					whole += cmp.Compare(len(got.Raw), len(m)) + 1
					same(t, "the start of what was sent", string(got.Raw), string(m[:min(len(m), len(got.Raw))]))
				}
			}
			if touched := slices.Contains(lost[ends[call]:ends[call+1]], true); copies > 1 || !touched && whole != 1 {
				t.Fatalf("message %d came %d times, %d of them whole", call, copies, whole)
			}
		}
	})
}
