package dissect_test

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func TestFragments(t *testing.T) {
	in, out := fragments(udp(alice, bob, invite(1)), 136, 1), fragments(udp(bob6, alice6, answer(1)), 136, 1)
	t.Run("a request is dated by its first and a response by its last", func(t *testing.T) {
		r := newRig().send(in[2], in[0], in[1], out[1], out[2], out[0]).end()
		r.expect(t, nil, invite(1), answer(1))
		same(t, "stories", []string{story(&r.messages[0]), story(&r.messages[1])}, []string{"0s [1 2 3]", "5ms [4 5 6]"})
	})
	t.Run("each one twice", func(t *testing.T) {
		newRig().send(in[0], in[0], in[1], in[1], in[2], in[2]).end().expect(t, counts{"resent_segments": 2}, invite(1))
	})
	t.Run("all of them twice", func(t *testing.T) {
		newRig().send(in...).send(in...).end().expect(t, counts{"duplicates": 1}, invite(1))
	})
	t.Run("cut again on the way", func(t *testing.T) {
		small := fragments(udp(alice, bob, invite(1)), 104, 1)
		newRig().send(in[0]).send(small[1:]...).end().expect(t, nil, invite(1))
	})
	t.Run("an identification used again", func(t *testing.T) {
		next := fragments(udp(alice, bob, invite(2)), 136, 1)
		newRig().send(in...).send(next[2], next[1], next[0]).end().expect(t, nil, invite(1), invite(2))
	})
	t.Run("only the last ones", func(t *testing.T) {
		newRig().send(in[1:]...).wait(5*time.Second).expect(t, counts{"missing_fragments": 1})
	})
}

func TestFirstFragmentsAlone(t *testing.T) {
	const size = 1480
	message := large(1, 2000)
	first := func(id int) []byte { return fragments(udp(alice, bob, message), size, id)[0] }
	cut := message[:size-8]
	t.Run("come out before their response", func(t *testing.T) {
		r := newRig().send(first(1), udp(bob, alice, answer(1))).end()
		r.expect(t, counts{"missing_fragments": 1, "truncated": 1}, cut, answer(1))
		same(t, "story", story(&r.messages[0]), "0s [1]")
	})
	t.Run("come out if they are repeated", func(t *testing.T) {
		newRig().send(first(1)).wait(time.Second/2).send(first(2)).wait(5*time.Second).
			expect(t, counts{"missing_fragments": 2, "truncated": 2}, cut, cut)
	})
	t.Run("are only counted if nothing follows", func(t *testing.T) {
		newRig().send(first(1)).end().expect(t, counts{"missing_fragments": 1})
	})
	t.Run("count once if the rest does come", func(t *testing.T) {
		newRig().send(first(1), udp(bob, alice, answer(1)), fragments(udp(alice, bob, message), size, 1)[1]).end().expect(t, nil, cut, answer(1))
	})
	t.Run("raise no doubt if they are not SIP", func(t *testing.T) {
		newRig().send(fragments(udp(alice, bob, make([]byte, 2000)), size, 1)[0]).end().expect(t, counts{"not_sip": 1})
	})
}

func TestSCTP(t *testing.T) {
	m := invite(1)
	one := sctp(alice, bob, chunk(1<<32-1, true, false, m[:101]))
	two, three := sctp(alice, bob, chunk(0, false, false, m[101:202])), sctp(alice, bob, chunk(1, false, true, m[202:]))
	t.Run("bundled after a SACK", func(t *testing.T) {
		sack := join("\x03\x00\x00\x10" + zeros(12))
		r := newRig().send(sctp(alice, bob, sack, chunk(1, true, true, invite(1)), chunk(2, true, true, invite(22))))
		r.expect(t, nil, invite(1), invite(22))
		same(t, "transport", r.messages[1].Transport, dissect.SCTP)
	})
	t.Run("fragments in any order", func(t *testing.T) {
		r := newRig().send(three, one, one, two).wait(time.Second).send(two).end()
		r.expect(t, counts{"resent_segments": 2}, m)
		same(t, "story", story(&r.messages[0]), "0s [1 2 4]")
	})
	t.Run("repeated by another path", func(t *testing.T) {
		c := chunk(1, true, true, m)
		newRig().send(sctp(alice, bob, c)).wait(time.Second).send(sctp(alice6, bob6, c)).expect(t, counts{"resent_segments": 1}, m)
	})
	t.Run("I-DATA", func(t *testing.T) {
		idata := func(flags string, tsn, number int, data []byte) []byte {
			return sctp(alice, bob, join("\x40"+flags, u16(20+len(data)), u32(tsn), u32(0), u32(5), u32(number), data))
		}
		newRig().send(idata("\x02", 1, 99, m[:100]), idata("\x01", 7, 1, m[100:])).end().expect(t, nil, m)
	})
	t.Run("a fragment lost", func(t *testing.T) {
		newRig().send(one, three).wait(2*time.Minute).expect(t, counts{"missing_fragments": 1})
	})
}

func compress[W io.WriteCloser](newWriter func(io.Writer) W, data []byte) []byte {
	var b bytes.Buffer
	w := newWriter(&b)
	_, _ = w.Write(data)
	_ = w.Close()
	return b.Bytes()
}

func TestHEP(t *testing.T) {
	at := synth.Epoch.Add(-time.Second)
	plain := func(protocol byte, payload []byte) []byte {
		return hep(at, alice, bob, protocol, hepChunk(15, payload))
	}
	packed := func(payload []byte) []byte { return overUDP(9060, hep(at, alice, bob, 17, hepChunk(16, payload))) }
	collector := func() *sender { return newSender(alice6, port(bob6, 9060)) }
	old := join("\x10\x02\x11", u16(40000), u16(5060), alice.Addr().AsSlice(), bob.Addr().AsSlice())
	m := invite(1)
	for name, packets := range map[string][][]byte{
		"udp":          {overUDP(9060, plain(17, m))},
		"fragments":    fragments(overUDP(9060, plain(17, m)), 200, 1),
		"tcp":          collector().segments(plain(17, m), 7),
		"zlib":         {packed(compress(zlib.NewWriter, m))},
		"gzip":         {packed(compress(gzip.NewWriter, m))},
		"pieces":       {overUDP(9060, plain(6, m[:3])), overUDP(9060, plain(6, m[3:300])), overUDP(9060, plain(6, m[300:]))},
		"pieces, tcp":  collector().segments(slices.Concat(plain(6, m[:100]), plain(6, m[100:])), 90),
		"pieces, once": {overUDP(9060, slices.Concat(plain(6, m[:100]), plain(6, m[100:])))},
		"version 2":    {overUDP(9060, join("\x02", old, le.AppendUint32(nil, uint32(at.Unix())), make([]byte, 8), m))},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig().send(packets...).end()
			r.expect(t, nil, m)
			got := &r.messages[0]
			same(t, "inner time", got.Time, at.UnixNano())
			same(t, "inner addresses", got.Src.String()+got.Dst.String(), alice.String()+bob.String())
			same(t, "parts", max(1, len(got.Parts)), len(packets))
		})
	}
	t.Run("version 1", func(t *testing.T) { newRig().send(overUDP(9060, join("\x01", old, m))).expect(t, nil, m) })
	t.Run("from a socket", func(t *testing.T) {
		packet := hep(at, alice6, bob6, 6, hepChunk(14, []byte("secret")), hepChunk(15, bytes.Replace(m, []byte("/UDP"), []byte("/WSS"), 1)))
		r := newRig()
		r.frame(dissect.LinkHEP, packet)
		same(t, "transport", r.messages[0].Transport, dissect.WSS)
		same(t, "length", dissect.HEPLength(packet[:dissect.HEPHeaderSize]), len(packet))
		same(t, "length of something else", dissect.HEPLength(m), 0)
		same(t, "password", string(dissect.HEPPassword(packet)), "secret")
	})
	t.Run("pieces from two agents", func(t *testing.T) {
		r := newRig()
		for _, piece := range [][]byte{m[:100], m[100:]} {
			for agent := range 2 {
				r.frame(dissect.LinkHEP, hep(at, alice, bob, 6, hepChunk(12, u32(agent)), hepChunk(15, piece)))
			}
		}
		r.end().expect(t, counts{"duplicates": 1}, m)
	})
	t.Run("a piece lost", func(t *testing.T) {
		newRig().send(overUDP(9060, plain(6, m[:len(m)-9])), overUDP(9060, plain(6, invite(2)))).expect(t, counts{"truncated": 1}, m[:len(m)-9], invite(2))
	})
	t.Run("tcp joined late", func(t *testing.T) {
		stream := slices.Concat(plain(17, invite(1)), plain(17, invite(2)))
		r := newRig().send(collector().write(stream[20:])).end()
		r.expect(t, counts{"tcp_gaps": 1}, invite(2))
		same(t, "source", r.messages[0].Src, alice)
	})
	t.Run("not SIP", func(t *testing.T) {
		newRig().send(overUDP(9060, hep(at, alice, bob, 17, hepChunk(11, []byte{100}), hepChunk(15, m)))).expect(t, counts{"not_sip": 1})
	})
	t.Run("broken", func(t *testing.T) {
		bomb := compress(zlib.NewWriter, large(1, 2<<20))
		emptyChunk := hep(at, alice, bob, 17, make([]byte, 6))
		newRig().send(packed(bomb), packed(m), overUDP(9060, emptyChunk), overUDP(9060, plain(17, m)[:200])).expect(t, counts{"bad_hep": 4})
	})
}

func exportedPDU(payload []byte) []byte {
	tag := func(kind int, value []byte) []byte { return join("", u16(kind), u16(len(value)), value) }
	return slices.Concat(tag(12, []byte("sip\x00")), tag(20, alice.Addr().AsSlice()), tag(21, bob.Addr().AsSlice()),
		tag(24, u32(2)), tag(25, u32(40000)), tag(26, u32(5060)), tag(0, nil), payload)
}

func TestExportedPDUs(t *testing.T) {
	m := bytes.Replace(invite(1), []byte("/UDP"), []byte("/TLS"), 1)
	r := newRig()
	r.frame(252, exportedPDU(m[:200]))
	r.frame(252, exportedPDU(m[200:]))
	r.expect(t, nil, m)
	got := &r.messages[0]
	same(t, "way", got.Src.String()+" "+got.Dst.String()+" "+got.Transport.String(), "192.0.2.1:40000 192.0.2.2:5060 tls")
}
