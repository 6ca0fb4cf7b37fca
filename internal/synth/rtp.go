package synth

import (
	"fmt"
	"net/netip"
	"strings"
	"time"
)

// SDP returns a body that receives PCMU and the formats of some a=rtpmap values at an address.
func SDP(at netip.AddrPort, rtpmaps ...string) string {
	family, types, lines := "IP4", "0", ""
	if at.Addr().Is6() {
		family = "IP6"
	}
	for _, m := range rtpmaps {
		types, lines = types+" "+strings.Fields(m)[0], lines+"a=rtpmap:"+m+"\r\n"
	}
	return fmt.Sprintf("v=0\r\no=- %[3]d 1 IN %[1]s %[2]s\r\ns=-\r\nc=IN %[1]s %[2]s\r\nt=0 0\r\nm=audio %[3]d RTP/AVP %[4]s\r\n%[5]s",
		family, at.Addr(), at.Port(), types, lines)
}

// RTP is the state of an RTP sender.
type RTP struct {
	Src, Dst        netip.AddrPort
	SSRC, Timestamp uint32
	Sequence        uint16
	PayloadType     uint8
	Marker          bool
}

// Next returns the next packet, some time after Epoch, and moves the timestamp on by some ticks.
func (r *RTP) Next(at time.Duration, ticks uint32) Packet {
	second := r.PayloadType
	if r.Marker {
		second |= 0x80
	}
	b := be.AppendUint32(be.AppendUint32(be.AppendUint16([]byte{0x80, second}, r.Sequence), r.Timestamp), r.SSRC)
	r.Sequence, r.Timestamp, r.Marker = r.Sequence+1, r.Timestamp+ticks, false
	return Packet{Epoch.Add(at), r.Src, r.Dst, append(b, 1, 2, 3, 4)}
}

// Talk returns n packets of 20 ms at a clock of 8 kHz, from some time after Epoch.
func (r *RTP) Talk(from time.Duration, n int) []Packet {
	packets := make([]Packet, n)
	for i := range packets {
		packets[i] = r.Next(from+time.Duration(i)*20*time.Millisecond, 160)
	}
	return packets
}
