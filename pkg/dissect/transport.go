package dissect

import "github.com/sipmetrics/sipmetrics/pkg/quality"

// udp reads (RFC 768)
//
//	| source port: 2 | destination port: 2 | length: 2 | checksum: 2 |
func (w *walker) udp(b []byte) bool {
	if len(b) < udpSize {
		return w.broken()
	}
	if length := int(be.Uint16(b[4:])); length >= udpSize {
		b = w.limit(b, length)
	}
	src, dst, payload := be.Uint16(b), be.Uint16(b[2:]), b[udpSize:]
	if len(payload) == 0 && w.missing > 0 {
		return w.broken()
	}
	if len(payload) > 0 && (isLetter(payload[0]) || payload[0] == '\r' || payload[0] == '\n') {
		if HEPLength(payload) != 0 {
			return w.hep(payload)
		}
		w.address(b, UDP)
		if isSIP, ok := w.message(payload); isSIP {
			return ok
		}
	}
	if isTunnel, ok := w.udpTunnel(src, dst, payload); isTunnel {
		return ok
	}
	if isRTP(src, dst, payload) {
		w.skip(rtpPackets)
	} else if _, ok := parseOldHEP(payload); ok {
		return w.oldHEP(payload)
	} else {
		w.skip(notSIP)
	}
	if !w.datagrams {
		return false
	}
	w.address(b, UDP)
	return w.keep(datagram, payload)
}

// tcp reads (RFC 9293)
//
//	 0 | source port: 2 | destination port: 2 | sequence: 4 | acknowledgment: 4 |
//	12 | words of header: 4 bits, 0 | flags | window: 2 | checksum: 2 | urgent: 2 | options
//
// The middle of a message can be any bytes, so most segments go on to the Assembler, which
// knows their stream. The work that needs no state is done here.
func (w *walker) tcp(b []byte) bool {
	const syn, rst, ack = 0x02, 0x04, 0x10
	if len(b) < tcpSize || int(b[12]>>4)*4 < tcpSize || int(b[12]>>4)*4 > len(b) {
		return w.broken()
	}
	p := w.p
	src, dst, payload := be.Uint16(b), be.Uint16(b[2:]), b[int(b[12]>>4)*4:]
	switch {
	case b[13]&rst != 0:
		return w.skip(notSIP)
	case len(payload) > 0:
		p.flags |= opening(payload)
		if other := otherService(src, dst, p.flags, payload); other != nil {
			return w.skip(other)
		}
	case w.missing > 0:
		return w.broken()
	default:
		// A bare ACK can only show a loss a little sooner than the peer's next message does,
		// which is not worth a look-up for every flow.
		if w.skip(notSIP); b[13]&syn == 0 && !isSIPPort(src) && !isSIPPort(dst) {
			return false
		}
	}
	w.address(b, TCP)
	p.key, p.seq, p.ack = flowKey(p.Src, p.Dst), be.Uint32(b[4:]), be.Uint32(b[8:])
	if b[13]&ack != 0 {
		p.flags |= hasACK
	}
	if b[13]&syn != 0 {
		p.flags |= hasSYN
		p.seq++
	}
	w.scanSegment(payload)
	w.keep(segment, payload)
	if p.flags&opensTLS != 0 {
		p.Raw = nil // only its stream needs to know
	}
	return true
}

// scanSegment scans the message that starts a part of a stream, if all of it is there.
func (w *walker) scanSegment(b []byte) {
	p := w.p
	if p.flags&opensSIP == 0 || p.Scan(b) != nil || !startsHeader(b[p.headers:]) {
		return
	}
	if p.length() == len(b) || p.length() < len(b) && p.contentLength >= 0 {
		p.Raw = b[:p.length()]
		p.seal()
		p.flags |= scanned
	}
}

// otherService names what a segment holds where that is plain without its stream. Keeping such
// segments for the Assembler would make a pipeline hold a second of a download in memory.
func otherService(src, dst uint16, looks flags, b []byte) *quality.Oddity {
	const https = 443
	switch {
	case isSIPPort(src) || isSIPPort(dst):
		return nil
	case looks&opensTLS != 0 && min(src, dst) == https:
		return tlsPackets
	case looks&opensBulk == 0 || isHEPPort(src) || isHEPPort(dst) || !isNoise(b):
		return nil
	case min(src, dst) == https:
		return tlsPackets
	}
	return notSIP
}
