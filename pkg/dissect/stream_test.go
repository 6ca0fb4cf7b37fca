package dissect_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func TestStreamCutAnywhere(t *testing.T) {
	// The second body is a status line, and the third has no line end.
	messages := [][]byte{invite(1), request(2, "SIP/2.0 200 OK\r\n").Append(nil), request(3, "HELLO").Append(nil), answer(4)}
	stream := slices.Concat([]byte("\r\n\r\n"), messages[0], []byte("\r\n"), slices.Concat(messages[1:]...))
	for at := 1; at < len(stream); at++ {
		s := newSender(alice, bob)
		first, second := s.write(stream[:at]), s.write(stream[at:])
		newRig().send(first, second).expect(t, nil, messages...)

		r := newRig().send(second, first).end()
		slices.SortFunc(r.messages, func(a, b dissect.Message) int { return bytes.Compare(a.CallID(), b.CallID()) })
		r.expect(t, nil, messages...)
	}
}

func TestStreamTimes(t *testing.T) {
	s := newSender(alice, bob)
	in := s.segments(slices.Concat(invite(1), invite(2)), 250)
	out := s.reply().segments(answer(1), 150)
	r := newRig().send(in[1], in[0], in[0], in[2], out[2], out[0], out[1]).end()
	r.expect(t, counts{"resent_segments": 1}, invite(1), invite(2), answer(1))
	same(t, "stories", []string{story(&r.messages[0]), story(&r.messages[1]), story(&r.messages[2])},
		[]string{"0s [1 2]", "0s [1 4]", "6ms [5 6 7]"})
}

func TestHoles(t *testing.T) {
	m := invite(1)
	cut := len(m) - 20
	t.Run("a whole message does not wait", func(t *testing.T) {
		s := newSender(alice, bob)
		first, lost, third := s.write(invite(1)), s.write(invite(2)), s.write(invite(3))
		r := newRig().send(first, third)
		r.expect(t, nil, invite(1), invite(3))
		r.wait(7*time.Second).send(lost, third).end().expect(t, counts{"resent_segments": 1}, invite(1), invite(3), invite(2))
		newRig().send(first, third).wait(time.Minute).expect(t, counts{"tcp_gaps": 1}, invite(1), invite(3))
	})
	t.Run("the peer shows the loss", func(t *testing.T) {
		s := newSender(alice, bob)
		head, _ := s.write(m[:cut]), s.write(m[cut:])
		newRig().send(head, s.reply().write(nil)).expect(t, counts{"truncated": 1, "not_sip": 1}, m[:cut])
		newRig().send(head, s.reply().write(answer(2))).expect(t, counts{"truncated": 1}, m[:cut], answer(2))
	})
	t.Run("time shows the loss", func(t *testing.T) {
		s := newSender(alice, bob)
		r := newRig().send(s.write(m[:cut])).wait(3 * time.Second)
		r.expect(t, nil)
		r.wait(2*time.Second).expect(t, counts{"truncated": 1}, m[:cut])
		r.send(s.write(slices.Concat(m[cut:], invite(2)))).end().expect(t, counts{"truncated": 1}, m[:cut], invite(2))
	})
	t.Run("too little is left", func(t *testing.T) {
		in := newSender(alice, bob).segments(slices.Concat(m, invite(2)), 120)
		newRig().send(slices.Delete(in, 1, 2)...).end().expect(t, counts{"truncated_unreadable": 1, "tcp_gaps": 1}, invite(2))
	})
	t.Run("joined inside a message", func(t *testing.T) {
		newRig().send(newSender(alice, port(bob, 7000)).write(slices.Concat(m[50:], invite(2)))).end().expect(t, counts{"tcp_gaps": 1}, invite(2))
	})
	t.Run("a quoted message is none", func(t *testing.T) {
		outer := request(1, "quote:\r\n"+string(invite(2))).Append(nil)
		s, quote := newSender(alice, bob), len(outer)-len(invite(2))
		a, b, c := s.write(outer[:quote-4]), s.write(outer[quote-4:quote]), s.write(outer[quote:])
		newRig().send(a, b, c).end().expect(t, nil, outer)
		newRig().send(a, c, b).end().expect(t, nil, outer)
	})
}

func TestContentLengthInAStream(t *testing.T) {
	with := func(header string) []byte {
		return bytes.Replace(invite(1), []byte("Content-Length: 88\r\n"), []byte(header), 1)
	}
	read := func(first []byte) *rig {
		s := newSender(alice, bob)
		return newRig().send(s.write(first), s.write(invite(2))).end()
	}
	missing, long, short, absurd := with(""), with("l: 99\r\n"), with("l: 80\r\n"), with("l: 2000000000\r\n")
	read(missing).expect(t, nil, missing, invite(2))
	read(long).expect(t, counts{"truncated": 1}, long, invite(2))
	read(short).expect(t, counts{"tcp_gaps": 1}, short[:len(short)-8], invite(2))
	read(absurd).expect(t, counts{"reassembly_limit": 1}, absurd[:len(absurd)-len(sdp)], invite(2))

	s := newSender(alice, bob)
	newRig().send(s.write(long), s.reply().write(answer(1))).expect(t, counts{"truncated": 1}, long, answer(1))
}

func TestMalformedInAStream(t *testing.T) {
	noCSeq := bytes.Replace(invite(2), []byte("CSeq"), []byte("Seq"), 1)
	noStatus := bytes.Replace(answer(2), []byte("200"), []byte("999"), 1)
	newRig().send(newSender(alice, bob).write(slices.Concat(invite(1), noCSeq, noStatus, invite(3)))).end().
		expect(t, counts{"malformed": 2}, invite(1), invite(3))
}

func TestPortsUsedAgain(t *testing.T) {
	first := newSender(alice, bob)
	syn, one := first.syn(), first.write(invite(1))
	newRig().send(syn, one, syn, one).end().expect(t, counts{"not_sip": 2, "resent_segments": 1}, invite(1))
	newRig().send(syn, one).wait(10*time.Second).send(syn, one).end().expect(t, counts{"not_sip": 2}, invite(1), invite(1))
	for _, seq := range []uint32{1<<32 - 300, 1 << 31} { // with no SYN
		second := &sender{src: alice, dst: bob, seq: seq}
		newRig().send(one, second.write(invite(2))).end().expect(t, nil, invite(1), invite(2))
	}
}

func TestProxyProtocol(t *testing.T) {
	for _, header := range []string{"PROXY TCP4 192.0.2.9 192.0.2.2 1 5060\r\n", "\r\n\r\n\x00\r\nQUIT\n\x21\x11\x00\x0c" + zeros(10) + "\x13\xc4"} {
		newRig().send(newSender(alice, bob).write(join(header, invite(1)))).end().expect(t, nil, invite(1))
	}
}

func TestLargeMessage(t *testing.T) {
	m := large(1, 2<<20)
	in := newSender(alice, bob).segments(m, 1400)
	newRig().send(in...).expect(t, nil, m)
	slices.Reverse(in)
	r := newRig().send(in...)
	r.expect(t, nil, m)
	same(t, "parts", len(r.messages[0].Parts), len(in))
}

func TestBinaryBody(t *testing.T) {
	m := request(1, string(noise(5000))).Append(nil)
	read := func(to uint16) *rig {
		return newRig().send(newSender(alice, port(bob, to)).segments(slices.Concat(m, invite(2)), 1400)...).end()
	}
	read(5060).expect(t, nil, m, invite(2))
	read(7000).expect(t, counts{"not_sip": 2, "tcp_gaps": 1, "truncated": 1}, invite(2), m[:1400])
}

const (
	upgrade  = "GET /ws HTTP/1.1\r\nHost: example.com\r\nUpgrade: websocket\r\nSec-WebSocket-Protocol: sip\r\n\r\n"
	switched = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nSec-WebSocket-Protocol: sip\r\n"
)

func TestWebSocket(t *testing.T) {
	big := large(3, 70000)
	for _, masked := range []bool{true, false} {
		ping := wsFrame(0x89, masked, []byte("ping"))
		frames := slices.Concat(ping, wsFrame(0x01, masked, invite(1)[:3]), ping, wsFrame(0x00, masked, invite(1)[3:200]),
			wsFrame(0x80, masked, invite(1)[200:]), wsFrame(0x81, masked, []byte("\r\n\r\n")), wsFrame(0x82, masked, answer(2)),
			wsFrame(0x81, masked, big), wsFrame(0x88, masked, nil))
		for _, handshake := range []string{upgrade, switched + "\r\n", ""} {
			for _, size := range []int{13, 1400} {
				r := newRig().send(newSender(alice, port(bob, 443)).segments(join(handshake, frames), size)...).end()
				r.expect(t, nil, invite(1), answer(2), big)
				same(t, "transport", r.messages[0].Transport, dissect.WS)
			}
		}
	}
	t.Run("a segment lost", func(t *testing.T) {
		in := newSender(alice, bob).segments(slices.Concat(wsFrame(0x81, true, invite(1)), wsFrame(0x81, true, invite(2))), 30)
		newRig().send(slices.Delete(in, 10, 11)...).end().expect(t, counts{"truncated": 1, "tcp_gaps": 1}, invite(2), invite(1)[:300-8])
	})
	t.Run("compressed", func(t *testing.T) {
		s := newSender(bob, alice)
		newRig().send(s.write(join(switched+"Sec-WebSocket-Extensions: permessage-deflate\r\n\r\n")), s.write(wsFrame(0xc1, false, noise(200)))).
			end().expect(t, counts{"http": 1, "compressed_websocket": 1})
	})
}
