package dissect

// IP protocol numbers.
const (
	protoHopByHop    = 0
	protoICMP        = 1
	protoIPv4        = 4
	protoTCP         = 6
	protoUDP         = 17
	protoIPv6        = 41
	protoRouting     = 43
	protoFragment    = 44
	protoGRE         = 47
	protoESP         = 50
	protoAH          = 51
	protoICMPv6      = 58
	protoDestination = 60
	protoEtherIP     = 97
	protoSCTP        = 132
	protoMPLS        = 137
	protoEthernet    = 143
)

const (
	ipv4Size = 20
	ipv6Size = 40
	udpSize  = 8
	tcpSize  = 20
)

// The bits of IPv4 that mark a fragment.
const moreFragments, offsetMask = 0x2000, 0x1fff

// ip goes by the packet's own version, which is right more often than the layer above.
func (w *walker) ip(b []byte) bool {
	switch {
	case !w.enter():
		return false
	case len(b) >= ipv4Size && b[0]>>4 == 4:
		return w.ipv4(b)
	case len(b) >= ipv6Size && b[0]>>4 == 6:
		return w.ipv6(b)
	}
	return w.broken()
}

// isIPPacket reports whether b starts an IP packet of about that size, for layers that do
// not say what they carry. The slack is for padding and a frame check sequence.
func isIPPacket(b []byte, size int) bool {
	const slack = 64
	var length int
	switch {
	case len(b) >= ipv4Size && b[0]>>4 == 4 && b[0]&15 >= 5:
		length = int(be.Uint16(b[2:]))
	case len(b) >= ipv6Size && b[0]>>4 == 6:
		length = ipv6Size + int(be.Uint16(b[4:]))
	}
	return length >= ipv4Size && length <= size && size <= length+slack
}

// ipv4 reads (RFC 791)
//
//	 0 | version, words of header | DSCP     | total length                  |
//	 4 | identification                      | 0, DF, MF, offset in 8 bytes  |
//	 8 | TTL                      | protocol | checksum                      |
//	12 | source: 4 | destination: 4 | options
//
// Checksums are not verified here or further in: a sender that leaves them to its network
// card is captured with wrong ones.
func (w *walker) ipv4(b []byte) bool {
	if length := int(be.Uint16(b[2:])); length != 0 { // segmentation offload leaves it 0
		b = w.limit(b, length)
	}
	size := int(b[0]&15) * 4
	if size < ipv4Size || size > len(b) {
		return w.broken()
	}
	w.addresses = b[12:20]
	if f := be.Uint16(b[6:]); f&(moreFragments|offsetMask) != 0 {
		return w.fragment(b[9], uint64(b[9])<<32|uint64(be.Uint16(b[4:])), f&offsetMask*8, f&moreFragments == 0, b[size:])
	}
	return w.transport(b[9], b[size:])
}

// ipv6 reads (RFC 8200)
//
//	0 | version, class, flow label: 4 | payload length: 2 | next header | hop limit |
//	8 | source: 16 | destination: 16 |
func (w *walker) ipv6(b []byte) bool {
	if length := int(be.Uint16(b[4:])); length != 0 { // 0 in a jumbogram
		b = w.limit(b, ipv6Size+length)
	}
	w.addresses = b[8:ipv6Size]
	return w.transport(b[6], b[ipv6Size:])
}

// transport reads the payload of an IP packet, from any extension headers on.
//
//	options, routing | next header | length in 8 bytes, less 1 |
//	AH               | next header | length in 4 bytes, less 2 |
//	fragment         | next header | 0 | offset: 13 bits, 0, 0, M | identification: 4 |
func (w *walker) transport(protocol uint8, b []byte) bool {
	for {
		switch protocol {
		case protoUDP:
			return w.udp(b)
		case protoTCP:
			return w.tcp(b)
		case protoSCTP:
			return w.sctp(b)
		case protoIPv4, protoIPv6:
			return w.ip(b)
		case protoGRE:
			return w.gre(b)
		case protoESP:
			return w.esp(b)
		case protoMPLS:
			return w.mpls(b)
		case protoEtherIP:
			return w.ethernet(after(b, 2))
		case protoEthernet:
			return w.ethernet(b)
		case protoICMP, protoICMPv6:
			return w.icmp(b)
		case protoHopByHop, protoRouting, protoDestination, protoAH, protoFragment:
		default:
			return w.skip(notSIP)
		}
		size := 8
		switch {
		case len(b) < size:
			return w.broken()
		case protocol == protoAH:
			size += int(b[1]) * 4
		case protocol != protoFragment:
			size += int(b[1]) * 8
		case be.Uint16(b[2:])&^6 != 0: // else the one fragment is the whole (RFC 6946)
			return w.fragment(b[0], uint64(be.Uint32(b[4:])), be.Uint16(b[2:])&^7, b[3]&1 == 0, b[size:])
		}
		protocol, b = b[0], after(b, size)
	}
}

func (w *walker) fragment(protocol uint8, id uint64, offset uint16, last bool, b []byte) bool {
	if protocol == protoICMP || protocol == protoICMPv6 {
		return w.skip(notSIP)
	}
	p := w.p
	w.address([]byte{0, 0, 0, 0}, 0)
	p.key, p.seq, p.protocol = subKey(flowKey(p.Src, p.Dst), id), uint32(offset), protocol
	if last {
		p.flags |= lastFragment
	}
	// Small HEP packets are put in order by their own time, so a large one must be too.
	if offset == 0 && protocol == protoUDP && HEPLength(after(b, udpSize)) != 0 {
		if h, _ := parseHEP(b[udpSize:]); h.time != 0 {
			p.Time = h.time
		}
	}
	return w.keep(fragment, b)
}

// icmp counts an error that quotes SIP, which is no second copy of the message.
//
//	| type | code | checksum: 2 | by type: 4 | the start of the packet at fault
func (w *walker) icmp(b []byte) bool {
	if quote := after(b, 8); len(quote) > 0 {
		size := ipv6Size
		if quote[0]>>4 == 4 {
			size = int(quote[0]&15) * 4
		}
		if startsSIP(after(quote, size+udpSize)) {
			return w.skip(icmpQuotes)
		}
	}
	return w.skip(notSIP)
}
