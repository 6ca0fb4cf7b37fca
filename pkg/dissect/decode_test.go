package dissect_test

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func TestLinksAndTunnels(t *testing.T) {
	check := func(t *testing.T, kind dissect.LinkType, wrap func([]byte) []byte) {
		for _, ends := range [][2]netip.AddrPort{{alice, bob}, {alice6, bob6}} {
			frame := wrap(udp(ends[0], ends[1], invite(1)))
			r := newRig()
			r.frame(kind, frame)
			r.expect(t, nil, invite(1))
			same(t, "innermost addresses", [2]netip.AddrPort{r.messages[0].Src, r.messages[0].Dst}, ends)

			// At every snap length, the frame is either a message or counted, and once.
			for snap := 1; snap < len(frame); snap++ {
				r := newRig()
				r.snap = snap
				r.frame(kind, frame)
				total := len(r.messages)
				for name, n := range r.counts() {
					if name != "truncated" {
						total += int(n)
					}
				}
				if total != 1 || snap > len(frame)-len(sdp) && len(r.messages) == 0 {
					t.Fatalf("cut at %d of %d: %d messages, %v", snap, len(frame), len(r.messages), r.counts())
				}
			}
		}
	}
	for _, l := range links {
		t.Run(l.name, func(t *testing.T) {
			same(t, "known", l.kind.Known(), true)
			check(t, l.kind, l.wrap)
		})
	}
	for _, tun := range tunnels {
		t.Run(tun.name, func(t *testing.T) { check(t, dissect.LinkRaw, tun.wrap) })
	}
}

func TestUnknownLink(t *testing.T) {
	const bluetooth = 187
	r := newRig()
	r.frame(bluetooth, invite(1))
	r.expect(t, counts{"unknown_link": 1})
	same(t, "known", dissect.LinkType(bluetooth).Known(), false)
}

func TestTunnelDepth(t *testing.T) {
	packet := udp(alice, bob, invite(1))
	for range 15 {
		packet = tunnels[0].wrap(packet)
	}
	newRig().send(packet).expect(t, nil, invite(1))
	newRig().send(tunnels[0].wrap(packet)).expect(t, counts{"tunnel_limit": 1})
}

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

func port(a netip.AddrPort, n uint16) netip.AddrPort { return netip.AddrPortFrom(a.Addr(), n) }

var (
	rtp       = join("\x80\x00\x00\x01", make([]byte, 168))
	tlsRecord = join("\x17\x03\x03\x0f\xa0", noise(4000))
)

func TestWhatIsNotSIP(t *testing.T) {
	flow := func(to uint16, data []byte) [][]byte { return newSender(alice, port(bob, to)).segments(data, 1400) }
	post := newSender(alice, bob)
	for name, c := range map[string]struct {
		packets [][]byte
		want    counts
	}{
		"rtp":                 {[][]byte{udp(alice, port(bob, 20000), rtp)}, counts{"rtp": 1}},
		"rtp on tunnel ports": {[][]byte{overUDP(4500, rtp), overUDP(4754, rtp), overUDP(2152, rtp), overUDP(8472, rtp)}, counts{"rtp": 4}},
		"dns":                 {[][]byte{udp(alice, port(bob, 53), rtp)}, counts{"not_sip": 1}},
		"keep-alives":         {[][]byte{udp(alice, bob, []byte("\r\n\r\n")), udp(alice, bob, nil)}, counts{"not_sip": 2}},
		"https":               {flow(443, tlsRecord), counts{"tls": 3}},
		"tls elsewhere":       {flow(8443, tlsRecord[:2000]), counts{"tls": 2}},
		"sip over tls":        {flow(5061, tlsRecord), counts{"tls_on_sip_port": 3}},
		"tls joined late":     {flow(5061, slices.Concat(noise(1400), tlsRecord)), counts{"tls_on_sip_port": 4}},
		"http on 5060":        {flow(5060, []byte("GET / HTTP/1.1\r\nHost: example.com\r\n\r\n")), counts{"http": 1}},
		"sip posted by http":  {[][]byte{post.write([]byte("POST / HTTP/1.1\r\n\r\n")), post.write(invite(1))}, counts{"http": 2}},
		"sip in a database":   {flow(3306, join("\x90\x01\x00\x00\x17\x01\x00\xfc\x77\x01", invite(1), make([]byte, 9))), counts{"not_sip": 1}},
		"zeros":               {flow(9000, make([]byte, 14000)), counts{"not_sip": 10}},
		"bulk":                {flow(9000, noise(140000)), counts{"not_sip": 100}},
		"encrypted esp":       {[][]byte{ip(near, far, layers.IPProtocolESP, noise(400)), overUDP(4500, join("\x01", noise(399)))}, counts{"encrypted_esp": 2}},
		"diameter":            {[][]byte{sctp(alice, bob, chunk(1, true, true, join("\x01", noise(99))))}, counts{"not_sip": 1}},
		"icmp quotes": {[][]byte{
			ip(bob.Addr(), alice.Addr(), layers.IPProtocolICMPv4, join("\x03\x03"+zeros(6), udp(alice, bob, invite(1)))),
			ip(bob6.Addr(), alice6.Addr(), layers.IPProtocolICMPv6, join("\x01\x04"+zeros(6), udp(alice6, bob6, invite(1)))),
		}, counts{"icmp_quotes": 2}},
		"no call-id": {[][]byte{udp(alice, bob, bytes.Replace(invite(1), []byte("Call-ID"), []byte("Call-No"), 1))}, counts{"malformed": 1}},
		"not ip":     {[][]byte{[]byte(zeros(40))}, counts{"bad_headers": 1}},
	} {
		t.Run(name, func(t *testing.T) { newRig().send(c.packets...).end().expect(t, c.want) })
	}
}

func TestDatagramsAreKeptOnRequest(t *testing.T) {
	r := newRig()
	var got []dissect.Datagram
	r.decoder.Datagrams = true
	r.assembler.OnDatagram = func(d dissect.Datagram) {
		d.Payload = bytes.Clone(d.Payload)
		got = append(got, d)
	}
	r.send(overUDP(4789, vxlan(udp(alice, bob, rtp))))
	same(t, "datagrams", got, []dissect.Datagram{{Time: r.packet.Time, Src: alice, Dst: bob, Payload: rtp}})
}

func TestContentLengthEndsADatagram(t *testing.T) {
	newRig().send(udp(alice, bob, join("", invite(1), []byte("\r\n\x00")))).expect(t, nil, invite(1))
	// An application-level gateway may shorten the body and leave its length.
	short := invite(1)[:len(invite(1))-4]
	newRig().send(udp(alice, bob, short)).expect(t, nil, short)
}

func TestSegmentationOffloadLeavesNoLength(t *testing.T) {
	packet := newSender(alice, bob).write(invite(1))
	packet[2], packet[3] = 0, 0
	newRig().send(packet).expect(t, nil, invite(1))
}

func TestNullESPInTransportMode(t *testing.T) {
	for _, icv := range []int{12, 16, 24, 32} {
		r := newRig()
		for _, packet := range [][]byte{udp(alice6, bob6, invite(1)), newSender(alice, bob).write(invite(2))} {
			src, dst, protocol, payload := split(packet)
			r.send(ip(src, dst, layers.IPProtocolESP, esp(protocol, payload, 0, icv)))
		}
		r.expect(t, nil, invite(1), invite(2))
	}
}

func TestSnapLength(t *testing.T) {
	message := invite(1)
	lastNeeded := bytes.Index(message, []byte("Max-Forwards"))
	for name, wrap := range map[string]func([]byte) []byte{
		"udp": func(m []byte) []byte { return udp(alice, bob, m) },
		"tcp": func(m []byte) []byte { return newSender(alice, bob).write(m) },
	} {
		t.Run(name, func(t *testing.T) {
			packet := wrap(message)
			cutAt := func(n int) *rig {
				r := newRig()
				r.snap = len(packet) - len(message) + n
				return r.send(packet)
			}
			cutAt(len(message)-5).expect(t, counts{"truncated": 1}, message[:len(message)-5])
			cutAt(lastNeeded+15).expect(t, counts{"truncated": 1}, message[:lastNeeded])
			cutAt(lastNeeded-3).expect(t, counts{"truncated_unreadable": 1})
			cutAt(14).expect(t, counts{"truncated_unreadable": 1})
			cutAt(0).expect(t, counts{"cut_headers": 1})
		})
	}
}

func TestDuplicates(t *testing.T) {
	packet := udp(alice, bob, invite(1))
	r := newRig().send(packet, tunnels[0].wrap(packet)).wait(500 * time.Millisecond).send(packet)
	r.expect(t, counts{"duplicates": 1}, invite(1), invite(1))
	same(t, "messages decoded", r.assembler.Quality.Messages, 3)
}

func TestDecodingTwiceIntoOnePacket(t *testing.T) {
	frames := [][]byte{
		udp(alice6, bob6, invite(1)), udp(bob, alice, answer(2)), newSender(alice, bob).write(invite(3)),
		overUDP(9060, hep(time.Unix(1e9, 0), alice, bob, 17, hepChunk(15, invite(4)))),
		sctp(alice, bob, chunk(1, true, true, answer(5))),
	}
	for _, first := range append(frames, fragments(frames[0], 104, 1)...) {
		for _, second := range frames {
			fresh, used := newRig().send(second), newRig()
			used.decoder.Decode(&dissect.Frame{Data: first, Link: dissect.LinkRaw}, &used.packet)
			used.decoder = dissect.Decoder{}
			same(t, "message", describe(&used.send(second).messages[0]), describe(&fresh.messages[0]))
		}
	}
}
