package dissect

import (
	"bytes"
	"net/netip"
)

// relayed is how a payload travelled, in the words of a program that passed it on.
type relayed struct {
	src, dst         netip.Addr
	srcPort, dstPort uint16
	protocol         uint8
	agent            uint32
}

// relay takes a payload that comes without its IP and transport headers.
func (w *walker) relay(r *relayed, b []byte) bool {
	const protoTLS, protoWS = 22, 50 // as Kamailio and OpenSIPS number them
	p := w.p
	p.Src, p.Dst = netip.AddrPortFrom(r.src, r.srcPort), netip.AddrPortFrom(r.dst, r.dstPort)
	switch r.protocol {
	case protoTCP:
		p.Transport = TCP
	case protoTLS:
		p.Transport = TLS
	case protoWS:
		p.Transport = WS
	case protoSCTP:
		p.Transport = SCTP
		return w.onlyMessage(b)
	default:
		p.Transport = UDP
		return w.onlyMessage(b)
	}
	if len(b) == 0 {
		return w.skip(notSIP)
	}
	// Most senders pass on whole messages, but some pass on each read from the socket.
	p.flags |= opening(b) & (opensSIP | opensWrapped)
	if p.flags&opensSIP != 0 && w.missing > 0 {
		ok := w.onlyMessage(b)
		if ok {
			p.Transport = p.viaTransport()
		}
		return ok
	}
	p.key, p.ack = relayKey(p.Src, p.Dst, r.agent), r.agent
	w.scanSegment(b)
	return w.keep(relayedPiece, b)
}

// relayKey keeps apart the pieces of two agents that watch one connection.
func relayKey(src, dst netip.AddrPort, agent uint32) uint64 {
	return subKey(flowKey(src, dst), uint64(agent))
}

// viaTransport refines the transport of a relayed stream. Senders report TLS and WebSocket
// as TCP, or as one another, and the top Via names the hop in either direction.
func (m *Message) viaTransport() Transport {
	via := before(m.text(m.via), ';')
	switch name := trim(via[bytes.LastIndexByte(via, '/')+1:]); {
	case hasPrefixFold(name, "tls"):
		return TLS
	case hasPrefixFold(name, "wss"):
		return WSS
	case hasPrefixFold(name, "ws"):
		return WS
	}
	return m.Transport
}

// upperPDU reads what Wireshark's "Export PDUs to File" writes, such as decrypted TLS.
//
//	| tag: 2 | length: 2 | value | ... | tag 0 | length 0 | the PDU
func (w *walker) upperPDU(b []byte) bool {
	var r relayed
	var dissector []byte
	for len(b) >= 4 {
		tag, size := be.Uint16(b), 4+int(be.Uint16(b[2:]))
		if size > len(b) {
			break
		}
		value := b[4:size]
		switch b = b[size:]; tag {
		case 0:
			return w.dissectAs(before(dissector, 0), &r, b)
		case 12:
			dissector = value
		case 20, 22:
			r.src = hostOf(value, r.src)
		case 21, 23:
			r.dst = hostOf(value, r.dst)
		case 24:
			r.protocol = [...]uint8{0, protoSCTP, protoTCP, protoUDP}[integer(value)&3]
		case 25:
			r.srcPort = uint16(integer(value))
		case 26:
			r.dstPort = uint16(integer(value))
		}
	}
	return w.broken()
}

func (w *walker) dissectAs(name []byte, r *relayed, b []byte) bool {
	switch string(name) {
	case "ip", "ipv6":
		return w.ip(b)
	case "eth", "eth_withoutfcs", "eth_withfcs", "eth_maybefcs":
		return w.ethernet(b)
	}
	return w.relay(r, b)
}
