// Package dissect turns captured frames into SIP messages.
//
// The work has two halves. A Decoder peels links and tunnels and scans headers. It keeps
// nothing between frames, so several can run on different parts of a capture, in place
// and with no allocation. An Assembler takes their packets in time order and does what
// needs memory: fragments, streams and duplicates.
package dissect

import (
	"encoding/binary"
	"errors"
	"net/netip"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Frame is one captured packet.
type Frame struct {
	// Time is capture time in Unix nanoseconds.
	Time int64
	Data []byte
	// Length is the length on the wire: more than len(Data) where the snap length cut it.
	Length int
	Origin quality.Origin
	Link   LinkType
}

// Packet is what a Decoder makes of a frame, for an Assembler to take. It borrows from
// the frame's data. Of the embedded Message, only Time and Origin are always set.
type Packet struct {
	Message

	content content
	digest  uint64 // of the bytes and addresses, to tell duplicates
}

type content uint8

const (
	wholeMessage content = iota + 1
	datagram
)

// Decoder decodes frames one by one. The zero value is ready.
type Decoder struct {
	// Quality counts the frames, and those that were set aside.
	Quality quality.Counts
	// Datagrams keeps UDP that is not SIP, for Assembler.OnDatagram.
	Datagrams bool
}

// Decode fills p and reports whether it holds anything for an Assembler. Either way it
// sets p.Time to the time to which the frame moves the clock.
func (d *Decoder) Decode(f *Frame, p *Packet) bool {
	d.Quality.Packets++
	p.Time, p.Origin, p.Parts = f.Time, f.Origin, nil
	if f.Link == LinkHEP {
		return d.hep(f.Data, p)
	}
	if f.Link != LinkEthernet || len(f.Data) < 14 {
		return d.skip(notSIP, p)
	}
	var src, dst netip.Addr
	var udp []byte
	switch ip := f.Data[14:]; binary.BigEndian.Uint16(f.Data[12:]) {
	case 0x0800:
		if len(ip) < 20 || ip[9] != 17 || int(ip[0]&15)*4 > len(ip) {
			return d.skip(notSIP, p)
		}
		src, dst, udp = netip.AddrFrom4([4]byte(ip[12:])), netip.AddrFrom4([4]byte(ip[16:])), ip[int(ip[0]&15)*4:]
	case 0x86dd:
		if len(ip) < 40 || ip[6] != 17 {
			return d.skip(notSIP, p)
		}
		src, dst, udp = netip.AddrFrom16([16]byte(ip[8:])), netip.AddrFrom16([16]byte(ip[24:])), ip[40:]
	}
	if len(udp) < 8 {
		return d.skip(notSIP, p)
	}
	payload := udp[8:max(8, min(len(udp), int(binary.BigEndian.Uint16(udp[4:]))))]
	p.Src = netip.AddrPortFrom(src, binary.BigEndian.Uint16(udp))
	p.Dst = netip.AddrPortFrom(dst, binary.BigEndian.Uint16(udp[2:]))
	p.Transport = UDP
	switch err := p.Scan(payload); {
	case err == nil:
		p.content, p.digest = wholeMessage, digestOf(&p.Message)
		return true
	case errors.Is(err, ErrMalformed):
		return d.skip(malformed, p)
	}
	p.content, p.Raw = datagram, payload
	d.skip(notSIP, p)
	return d.Datagrams
}

func (d *Decoder) skip(why *quality.Oddity, p *Packet) bool {
	d.Quality.Note(why, p.Origin)
	return false
}

var (
	notSIP    = quality.Define("not_sip", "packets that hold no SIP", "")
	malformed = quality.Define("malformed", "SIP messages with no valid status, Call-ID or CSeq",
		"Malformed messages were passed over, so their attempts may be missing or look unanswered.")
)
