// Package dissect turns captured frames into SIP messages.
//
// The work has two halves. A Decoder peels links and tunnels and scans headers. It keeps
// nothing between frames, so several can run on different parts of a capture, in place
// and with no allocation. An Assembler takes their packets in time order and does what
// needs memory: fragments, streams and duplicates.
//
// The layers are read by hand, and gopacket builds and checks frames in the tests. Its
// fast parser keeps up, but has no layer for several of the links and tunnels here; its
// general one allocates, and takes many times as long (BenchmarkDecode has both). Its TCP
// reassembly holds back whole messages behind a hole, so their responses would come first.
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

// Packet is what a Decoder makes of a frame, for an Assembler to take. Of the embedded
// Message, only Time and Origin are always set. Raw alone borrows from the frame's data,
// so a Packet outlives its frame if Raw is pointed at a copy.
type Packet struct {
	Message

	digest uint64 // of a scanned message's bytes and addresses, to tell duplicates
	key    uint64 // of the stream, datagram or association that Raw belongs to
	// seq is a segment's sequence number or a fragment's offset, and size its length on
	// the wire, of which Raw may hold less. In a relayed piece, ack names the agent.
	seq, ack, size uint32

	content  content
	flags    flags
	protocol uint8 // of a fragment's datagram
	depth    uint8
}

// content is what Packet.Raw holds.
type content uint8

const (
	wholeMessage content = iota + 1
	datagram             // UDP that is not SIP
	fragment             // of an IP datagram
	segment              // of a TCP stream
	relayedPiece         // of a stream, as a HEP agent or Wireshark passed it on
	sctpChunks
	hepPackets // that are compressed, or several in one datagram
)

type flags uint16

const (
	hasSYN flags = 1 << iota
	hasACK
	lastFragment
	ownTime // Time is from inside the packet, and so not that of its frame
	scanned // Raw starts with a whole message, which has been scanned
	// What the first bytes of a segment look like:
	opensSIP
	opensWrapped // SIP in a WebSocket frame, or HEP
	opensTLS
	opensHTTP
	opensBulk // a large segment of other binary data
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
	p.Time, p.Origin, p.Parts, p.flags = f.Time, f.Origin, nil, 0
	w := walker{p: p, counts: &d.Quality, datagrams: d.Datagrams, missing: max(0, f.Length-len(f.Data))}
	if b := f.Data; f.Link == LinkEthernet && isPlainUDP(b) {
		w.depth, w.missing, w.addresses = 2, 0, b[ethernetSize+12:ethernetSize+ipv4Size]
		return w.udp(b[ethernetSize+ipv4Size:])
	}
	return w.link(f.Link, f.Data)
}

// isPlainUDP reports whether an Ethernet frame is exactly one IPv4 datagram of UDP, with no options.
// Most SIP and RTP is, and need not go down layer by layer.
func isPlainUDP(b []byte) bool {
	const ip, noOptions = ethernetSize, 0x45
	return len(b) >= ip+ipv4Size && be.Uint16(b[ip-2:]) == etherIPv4 && b[ip] == noOptions && b[ip+9] == protoUDP &&
		int(be.Uint16(b[ip+2:])) == len(b)-ip && be.Uint16(b[ip+6:])&(moreFragments|offsetMask) == 0
}

// A walker goes down the layers of one frame. Each layer is a method that takes the bytes
// from its header on, and reports whether it left anything in p.
type walker struct {
	p         *Packet
	counts    *quality.Counts
	datagrams bool
	// depth counts the Ethernet, MPLS and IP headers so far.
	depth uint8
	// missing is how many bytes of the current layer were not captured.
	missing int
	// addresses is the source and then the destination of the innermost IP header.
	addresses []byte
}

// maxDepth allows for seven tunnels that each carry Ethernet. Real traffic has three.
const maxDepth = 16

var be = binary.BigEndian

func (w *walker) skip(why *quality.Oddity) bool {
	w.counts.Note(why, w.p.Origin)
	return false
}

// broken passes over a header that is shorter than it should be, or makes no sense.
func (w *walker) broken() bool {
	if w.missing > 0 {
		return w.skip(cutHeaders)
	}
	return w.skip(badHeaders)
}

func (w *walker) keep(c content, raw []byte) bool {
	w.p.content, w.p.Raw, w.p.size, w.p.depth = c, raw, uint32(len(raw)+w.missing), w.depth
	return true
}

// limit applies a header's length field: it drops a trailer, or notes what is missing.
func (w *walker) limit(b []byte, length int) []byte {
	w.missing = max(0, length-len(b))
	return b[:min(length, len(b))]
}

// address sets the packet's addresses, with the ports that start a transport header.
func (w *walker) address(ports []byte, t Transport) {
	var src, dst netip.Addr
	if a := w.addresses; len(a) == 8 {
		src, dst = netip.AddrFrom4([4]byte(a)), netip.AddrFrom4([4]byte(a[4:]))
	} else {
		src, dst = netip.AddrFrom16([16]byte(a)), netip.AddrFrom16([16]byte(a[16:]))
	}
	w.p.Src, w.p.Dst = netip.AddrPortFrom(src, be.Uint16(ports)), netip.AddrPortFrom(dst, be.Uint16(ports[2:]))
	w.p.Transport = t
}

// message takes a payload that is one message at most: a datagram, or what SCTP or
// WebSocket framed. It reports whether that was SIP, and whether it can be used.
func (w *walker) message(b []byte) (isSIP, ok bool) {
	p := w.p
	err := p.Scan(b)
	if w.missing > 0 && (err != nil || p.contentLength < 0 || p.length() > len(p.Raw)) {
		switch {
		case errors.Is(err, ErrNotSIP) && !startsSIP(b):
			return false, false
		case !p.scanCut(b):
			return true, w.skip(unreadable)
		}
		w.counts.Note(truncated, p.Origin)
	} else if err != nil {
		if errors.Is(err, ErrNotSIP) {
			return false, false
		}
		return true, w.skip(malformed)
	}
	if p.contentLength >= 0 {
		p.Raw = p.Raw[:min(len(p.Raw), p.length())] // RFC 3261 18.3
	}
	p.content = wholeMessage
	p.seal()
	return true, true
}

// seal takes the hashes that need the whole of a scanned message.
func (p *Packet) seal() {
	p.digest = digestOf(&p.Message)
	p.anticipate()
}

// onlyMessage is message for a payload that is of no other use.
func (w *walker) onlyMessage(b []byte) bool {
	if isSIP, ok := w.message(b); isSIP {
		return ok
	}
	return w.skip(notSIP)
}
