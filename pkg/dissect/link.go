package dissect

import (
	"encoding/binary"
	"math"
)

// LinkType is a number from tcpdump's list of link-layer header types.
type LinkType uint16

// The link types that a source of frames may need to name.
const (
	LinkEthernet LinkType = 1
	// LinkRaw is an IPv4 or IPv6 packet with no header before it.
	LinkRaw LinkType = 101
	// LinkHEP is not in tcpdump's list: the frame is one HEP packet, as a socket gives it.
	LinkHEP LinkType = 0xffff
)

const (
	linkNull       LinkType = 0
	linkPPP        LinkType = 9
	linkRawLinux   LinkType = 12 // the systems' own numbers for LinkRaw, which leak into files
	linkRawOpenBSD LinkType = 14
	linkPPPSerial  LinkType = 50
	linkPPPoE      LinkType = 51
	linkCiscoHDLC  LinkType = 104
	linkLoop       LinkType = 108
	linkEnc        LinkType = 109
	linkSLL        LinkType = 113
	linkPflog      LinkType = 117
	linkPktapApple LinkType = 149
	linkIPNet      LinkType = 226
	linkIPv4       LinkType = 228
	linkIPv6       LinkType = 229
	linkNFLOG      LinkType = 239
	linkUpperPDU   LinkType = 252
	linkPktap      LinkType = 258
	linkSLL2       LinkType = 276
)

// Known reports whether a Decoder reads frames of this type.
func (t LinkType) Known() bool {
	var d Decoder
	d.Decode(&Frame{Link: t}, &Packet{})
	return d.Quality.Of(unknownLink).Count == 0
}

func (w *walker) link(t LinkType, b []byte) bool {
	switch t {
	case LinkEthernet:
		return w.ethernet(b)
	case linkSLL: // packet type, device type, address length: 2 each | address: 8 | EtherType
		return w.typeAt(b, 14, 16)
	case linkSLL2: // EtherType | reserved: 2 | interface: 4 | device, packet type, address: 12
		return w.typeAt(b, 0, 20)
	case linkCiscoHDLC: // address | control | EtherType
		return w.typeAt(b, 2, 4)
	case LinkRaw, linkRawLinux, linkRawOpenBSD, linkIPv4, linkIPv6:
		return w.ip(b)
	case linkNull, linkLoop: // the family's number and byte order differ by system
		return w.ip(after(b, 4))
	case linkEnc:
		return w.ip(after(b, 12))
	case linkIPNet:
		return w.ip(after(b, 24))
	case linkPflog: // the first byte is the header's length, before padding
		if len(b) == 0 {
			return w.broken()
		}
		return w.ip(after(b, pad4(int(b[0]))))
	case linkPPP, linkPPPSerial:
		return w.ppp(b)
	case linkPPPoE:
		return w.etherType(etherPPPoE, b)
	case linkPktap, linkPktapApple:
		return w.pktap(b)
	case linkNFLOG:
		return w.nflog(b)
	case linkUpperPDU:
		return w.upperPDU(b)
	case LinkHEP:
		if _, ok := parseOldHEP(b); ok {
			return w.oldHEP(b)
		}
		return w.hep(b)
	}
	return w.skip(unknownLink)
}

// after returns what follows a header of n bytes. Where that is nothing, the next layer
// finds its own header broken.
func after(b []byte, n int) []byte { return b[min(n, len(b)):] }

func pad4(n int) int { return (n + 3) &^ 3 }

// enter counts a header that may recur, and reports whether it is within the limit.
func (w *walker) enter() bool {
	w.depth++
	return w.depth <= maxDepth || w.skip(tooDeep)
}

// ethernet reads
//
//	| destination: 6 | source: 6 | EtherType: 2 |
func (w *walker) ethernet(b []byte) bool { return w.enter() && w.typeAt(b, 12, ethernetSize) }

const ethernetSize = 14

// typeAt reads a header of a fixed size that has an EtherType at an offset.
func (w *walker) typeAt(b []byte, offset, size int) bool {
	if len(b) < size {
		return w.broken()
	}
	return w.etherType(be.Uint16(b[offset:]), b[size:])
}

const (
	etherIPv4    = 0x0800
	etherIPv6    = 0x86dd
	etherBridged = 0x6558
	etherMPLS    = 0x8847
	etherPPPoE   = 0x8864
	etherERSPAN  = 0x88be
	// maxEtherLength is the most that the field holds where it is a length (IEEE 802.3).
	maxEtherLength = 1500
)

// etherType goes through any stack of tags, each of which ends in the next EtherType.
func (w *walker) etherType(t uint16, b []byte) bool {
	for {
		var tag int
		switch t {
		case etherIPv4, etherIPv6:
			return w.ip(b)
		case 0x8100, 0x88a8, 0x9100, 0x9200, 0x9300: // VLAN
			tag = 4
		case 0x8926: // VN-Tag
			tag = 6
		case 0x893f, 0x8909: // E-Tag, Cisco metadata
			tag = 8
		case 0x88e7: // provider backbone bridging
			return w.ethernet(after(b, 4))
		case etherBridged:
			return w.ethernet(b)
		case etherMPLS, etherMPLS + 1:
			return w.mpls(b)
		case etherPPPoE: // version and type | code | session: 2 | length: 2
			return w.ppp(after(b, 6))
		case 0x880b:
			return w.ppp(b)
		case etherERSPAN: // type II; a GRE header tells type I from it
			return w.ethernet(after(b, 8))
		case 0x22eb:
			return w.erspan3(b)
		default:
			const snap = "\xaa\xaa\x03\x00\x00\x00"
			if t > maxEtherLength || !hasPrefix(b, snap) {
				return w.skip(notSIP)
			}
			tag = len(snap) + 2
		}
		if len(b) < tag {
			return w.broken()
		}
		t, b = be.Uint16(b[tag-2:]), b[tag:]
	}
}

// mpls reads a stack of labels (RFC 3032), which does not say what it carries.
//
//	| label: 20 bits | class: 3 | bottom of stack: 1 | TTL: 8 |
func (w *walker) mpls(b []byte) bool {
	for bottom := false; !bottom; b = b[4:] {
		if len(b) <= 4 {
			return w.broken()
		}
		bottom = b[2]&1 != 0
	}
	switch size := len(b) + w.missing; {
	case !w.enter():
		return false
	case isIPPacket(b, size):
		return w.ip(b)
	case b[0]>>4 == 0 && !isEthernet(b): // a pseudowire's control word (RFC 4385)
		return w.ethernet(after(b, 4))
	}
	return w.ethernet(b)
}

// isEthernet reports whether b looks like an Ethernet frame with IP or a VLAN tag.
func isEthernet(b []byte) bool {
	if len(b) < 18 {
		return false
	}
	t := be.Uint16(b[12:])
	return t == etherIPv4 && b[14]>>4 == 4 || t == etherIPv6 && b[14]>>4 == 6 || t == 0x8100 || t == 0x88a8
}

// ppp reads (RFC 1661 and 1662)
//
//	| ff 03, or nothing | protocol: 2, or 1 if it is odd |
func (w *walker) ppp(b []byte) bool {
	if hasPrefix(b, "\xff\x03") {
		b = b[2:]
	}
	if len(b) < 2 {
		return w.broken()
	}
	protocol, size := be.Uint16(b), 2
	if b[0]&1 != 0 {
		protocol, size = uint16(b[0]), 1
	}
	switch protocol {
	case 0x21, 0x57:
		return w.ip(b[size:])
	case 0x281:
		return w.mpls(b[size:])
	}
	return w.skip(notSIP)
}

// pktap reads what tcpdump -i any writes on macOS, in little-endian order.
//
//	| header length: 4 | record type: 4 | link type: 4 | interface, process... |
func (w *walker) pktap(b []byte) bool {
	if len(b) < 12 {
		return w.broken()
	}
	size, inner := binary.LittleEndian.Uint32(b), binary.LittleEndian.Uint32(b[8:])
	if size < 12 || size > math.MaxUint16 || inner >= uint32(LinkHEP) {
		return w.broken()
	}
	return w.enter() && w.link(LinkType(inner), after(b, int(size)))
}

// nflog reads a header of 4 bytes and then attributes, in the capturing host's byte order.
//
//	| length, with these 4 bytes: 2 | type: 2 | value, padded to 4 |
func (w *walker) nflog(b []byte) bool {
	const payload = 9
	b = after(b, 4)
	bigEndian := len(b) >= 4 && b[2] == 0 // no type is 0, or above 255
	for len(b) >= 4 {
		size, kind := int(binary.LittleEndian.Uint16(b)), b[2]
		if bigEndian {
			size, kind = int(be.Uint16(b)), b[3]
		}
		if size < 4 {
			break
		}
		if kind == payload {
			return w.ip(w.limit(b, size)[4:])
		}
		b = after(b, pad4(size))
	}
	return w.broken()
}
