package dissect

// The registered ports of tunnels over UDP that cannot be told by their first bytes.
const (
	portL2TP     = 1701
	portESP      = 4500
	portGRE      = 4754
	portVXLAN    = 4789
	portVXLANGPE = 4790
	portGeneve   = 6081
	portMPLS     = 6635
	portOTV      = 8472 // Linux's default for VXLAN
)

// udpTunnel reports whether a UDP payload is a tunnel, and if so what became of it. Mirrors
// are often sent to a port of the operator's choice, so a header that is distinct enough
// is taken on any port.
func (w *walker) udpTunnel(src, dst uint16, b []byte) (isTunnel, ok bool) {
	if len(b) < 8 {
		return false, false
	}
	switch first := be.Uint32(b); {
	case first>>28 == 3 && b[1] == 0xff && (int(first&0xffff)+8 == len(b)+w.missing || dst == 2152):
		return true, w.gtp(b)
	case first == 0x08000000 && isEthernet(b[8:]), (dst == portVXLAN || dst == portOTV) && b[0]&0x7f == 8:
		return true, w.ethernet(b[8:]) // VXLAN (RFC 7348): flags: 4 | network: 3 | 0
	case first&^0x10000 == 0x01000001:
		return true, w.tzsp(b)
	case dst == portVXLANGPE && b[0]&0xfc == 0x0c: // the fourth byte names what follows
		if b[3] == 3 {
			return true, w.ethernet(b[8:])
		}
		return true, w.ip(b[8:])
	case dst == portGeneve && b[0]>>6 == 0:
		// RFC 8926: version: 2 bits, words of options: 6 | flags | EtherType | network: 4
		return true, w.typeAt(b, 2, 8+int(b[0])*4)
	case dst == portGRE && b[0]&0xcf == 0 && b[1] == 0:
		return true, w.gre(b)
	case dst == portMPLS:
		return true, w.mpls(b)
	case (src == portL2TP || dst == portL2TP) && b[0]&0x80 == 0 && b[1]&15 == 2:
		return true, w.l2tp(b)
	case (src == portESP || dst == portESP) && first != 0: // 0 marks IKE (RFC 3948)
		if protocol, payload, isNull := w.nullESP(b); isNull {
			return true, w.enter() && w.transport(protocol, payload)
		}
		if !isRTP(src, dst, b) {
			return true, w.skip(encryptedESP)
		}
	}
	return false, false
}

// gre reads (RFC 2784 and 2890, and RFC 2637 for version 1)
//
//	| C, 0, K, S, 0000 | A, 0000, version: 3 bits | EtherType |
//	| checksum: 4, if C | key: 4, if K | sequence: 4, if S | acknowledgment: 4, if A |
func (w *walker) gre(b []byte) bool {
	const checksum, key, sequence, acknowledgment = 0x8000, 0x2000, 0x1000, 0x0080
	if len(b) < 4 {
		return w.broken()
	}
	flags, size := be.Uint16(b), 4
	for _, field := range [...]uint16{checksum, key, sequence, acknowledgment} {
		if flags&field != 0 {
			size += 4
		}
	}
	if be.Uint16(b[2:]) == etherERSPAN && flags&sequence == 0 && isEthernet(after(b, size)) {
		return w.ethernet(after(b, size)) // type I has no header of its own
	}
	return w.typeAt(b, 2, size)
}

// erspan3 reads
//
//	| version, VLAN, session: 4 | timestamp: 4 | group: 2 |
//	| P, frame type: 5 bits, hardware: 6, D, granularity: 2, O | platform's own: 8, if O |
func (w *walker) erspan3(b []byte) bool {
	const frameIP = 2
	if len(b) < 12 {
		return w.broken()
	}
	inner := after(b, 12+int(b[11]&1)*8)
	if b[10]>>2&31 == frameIP {
		return w.ip(inner)
	}
	return w.ethernet(inner)
}

// gtp reads a G-PDU (3GPP TS 29.281).
//
//	| version, 1, 0, E, S, PN | 255 | length: 2 | tunnel: 4 |
//	| sequence: 2 | N-PDU | next extension |             if E, S or PN
//	| length in 4 bytes | content | next extension |     while there is a next one
func (w *walker) gtp(b []byte) bool {
	size := 8
	if b[0]&7 != 0 {
		size = 12
	}
	for b[0]&4 != 0 && size < len(b) && b[size-1] != 0 {
		if b[size] == 0 {
			return w.broken()
		}
		size += int(b[size]) * 4
	}
	return w.ip(after(b, size))
}

// tzsp reads what MikroTik routers stream.
//
//	| 1 | type | encapsulation: 2 | tags: 0 pads, 1 ends, any other has a length and a value
func (w *walker) tzsp(b []byte) bool {
	const padding, end = 0, 1
	for b = b[4:]; len(b) >= 2; {
		switch b[0] {
		case padding:
			b = b[1:]
		case end:
			return w.ethernet(b[1:])
		default:
			b = after(b, 2+int(b[1]))
		}
	}
	return w.broken()
}

// l2tp reads a data message (RFC 2661).
//
//	| 0, L, 00, S, 0, O, P | version | length: 2, if L | tunnel: 2 | session: 2 |
//	| Ns, Nr: 4, if S | size of padding: 2, and padding, if O |
func (w *walker) l2tp(b []byte) bool {
	const length, sequence, offset = 0x40, 0x08, 0x02
	size := 6
	if b[0]&length != 0 {
		size += 2
	}
	if b[0]&sequence != 0 {
		size += 4
	}
	if b[0]&offset != 0 && size+2 <= len(b) {
		size += 2 + int(be.Uint16(b[size:]))
	}
	return w.ppp(after(b, size))
}

func (w *walker) esp(b []byte) bool {
	protocol, payload, isNull := w.nullESP(b)
	if !isNull {
		return w.skip(encryptedESP)
	}
	return w.enter() && w.transport(protocol, payload)
}

// nullESP opens a packet (RFC 4303) that is signed but not encrypted, as in VoLTE. Nothing
// in it says so, or gives the sizes of the IV and the ICV, so it tries those in use until
// the padding and the inner header both fit (RFC 5879).
//
//	| SPI: 4 | sequence: 4 | IV: 0 or 8 | payload | 1, 2, 3... | pad length | next header | ICV |
func (w *walker) nullESP(b []byte) (protocol uint8, payload []byte, ok bool) {
	if w.missing > 0 {
		if protocol, payload, ok = w.cutESP(after(b, 8)); ok {
			return protocol, payload, true
		}
		return w.cutESP(after(b, 16))
	}
	for _, size := range [...]struct{ iv, icv int }{{0, 12}, {0, 16}, {0, 24}, {0, 32}, {8, 16}, {0, 0}} {
		start, end := 8+size.iv, len(b)-size.icv-2
		if end < start || end-int(b[end]) < start {
			continue
		}
		protocol, payload = b[end+1], b[start:end-int(b[end])]
		if isPadding(b[start+len(payload):end]) && fits(protocol, payload, len(payload)) {
			return protocol, payload, true
		}
	}
	return 0, nil, false
}

// cutESP has no trailer to go by. TCP has no length field either, so the longest of the
// usual trailers is assumed: a stream gets over a hole of a few bytes, but not an overlap.
func (w *walker) cutESP(b []byte) (protocol uint8, payload []byte, ok bool) {
	const usualTrailer = 3 + 2 + 16
	size := len(b) + w.missing
	switch {
	case isIPPacket(b, size):
		return protoIPv4, b, true
	case len(b) > udpSize && startsSIP(b[udpSize:]):
		return protoUDP, b, true
	case fits(protoTCP, b, size) && size-usualTrailer >= tcpSize:
		return protoTCP, w.limit(b, size-usualTrailer), true
	}
	return 0, nil, false
}

// isPadding takes the bytes 1, 2, 3 and so on of the standard, or zeros.
func isPadding(b []byte) bool {
	for i, c := range b {
		if c != byte(i+1) && c != 0 {
			return false
		}
	}
	return true
}

// fits reports whether b could start that many bytes of a protocol.
func fits(protocol uint8, b []byte, size int) bool {
	switch protocol {
	case protoUDP:
		return len(b) >= udpSize && int(be.Uint16(b[4:])) == size
	case protoTCP: // with no reserved bit, URG or urgent pointer
		return len(b) >= tcpSize && b[12]>>4 >= 5 && b[12]&14 == 0 && b[13]&0x20 == 0 && be.Uint16(b[18:]) == 0
	case protoIPv4, protoIPv6:
		return isIPPacket(b, size)
	case protoGRE:
		return len(b) >= 4 && be.Uint16(b)&0x4fff == 0
	case protoSCTP:
		return len(b) >= sctpSize+4 && b[sctpSize] <= chunkIData && sctpSize+int(be.Uint16(b[sctpSize+2:])) <= size
	}
	return false
}
