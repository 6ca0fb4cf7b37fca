package synth

import (
	"math/rand/v2"
	"net/netip"
	"strconv"
)

// A party is one of a workload's users, by number.
type party int

func (w Workload) parties(attempt int, random *rand.Rand) (caller, callee party) {
	switch {
	case w.Shape == LoadTest:
		return 0, 1
	case w.Users == 0:
		return party(2 * attempt), party(2*attempt + 1)
	}
	return party(random.IntN(w.Users)), party(random.IntN(w.Users))
}

// user is a number of a private plan, since the ranges set aside for examples are too small.
func (p party) user() string   { return "0" + strconv.Itoa(10_000_000+int(p)) }
func (p party) domain() string { return "tenant" + strconv.Itoa(int(p)%20) + ".example.com" }
func (p party) uri() string    { return "sip:" + p.user() + "@" + p.domain() }

// phone is where the party calls from. There are 4,000 such places.
func (p party) phone() netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 51, 100, byte(1 + p%250)}), uint16(5060+p/250%16))
}

// extension is one of the phones that ring for the party.
func (p party) extension(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{203, 0, 113, byte(10 + p%240)}), uint16(5060+n))
}

func (p party) contact() string { return "Contact: <sip:" + p.user() + "@" + p.phone().String() + ">" }

// headers bring an INVITE to the size that desk phones send, about 1 KB.
func (p party) headers() []string {
	return []string{
		p.contact(),
		"User-Agent: ExamplePhone/4." + strconv.Itoa(int(p)%7),
		"Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, NOTIFY, REFER, UPDATE, PRACK, INFO, MESSAGE",
		"Supported: replaces, timer, path, outbound",
		"Accept: application/sdp, application/dtmf-relay",
		"P-Preferred-Identity: <" + p.uri() + ">",
	}
}

func sdp(session string, media netip.AddrPort) string {
	host := "IN IP4 " + media.Addr().String() + "\r\n"
	return "v=0\r\no=- " + session + " 1 " + host + "s=-\r\nc=" + host + "t=0 0\r\nm=audio " + strconv.Itoa(int(media.Port())) +
		" RTP/AVP 0 8 9 18 101\r\na=rtpmap:0 PCMU/8000\r\na=rtpmap:8 PCMA/8000\r\na=rtpmap:9 G722/8000\r\n" +
		"a=rtpmap:18 G729/8000\r\na=fmtp:18 annexb=no\r\na=rtpmap:101 telephone-event/8000\r\na=fmtp:101 0-16\r\n" +
		"a=ptime:20\r\na=sendrecv\r\n"
}
