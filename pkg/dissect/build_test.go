package dissect_test

import (
	"bytes"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// The builders of frames. They use gopacket for each layer that it can write, so that the
// decoders are checked against a reading of the formats that is not their own.

var (
	be = binary.BigEndian
	le = binary.LittleEndian

	alice  = netip.MustParseAddrPort("192.0.2.1:40000")
	bob    = netip.MustParseAddrPort("192.0.2.2:5060")
	alice6 = netip.MustParseAddrPort("[2001:db8::1]:40000")
	bob6   = netip.MustParseAddrPort("[2001:db8::2]:5060")
	// The ends of tunnels.
	near, far   = netip.MustParseAddr("198.51.100.1"), netip.MustParseAddr("198.51.100.2")
	near6, far6 = netip.MustParseAddr("2001:db8:1::1"), netip.MustParseAddr("2001:db8:1::2")
)

func serialize(payload []byte, stack ...gopacket.SerializableLayer) []byte {
	b := gopacket.NewSerializeBuffer()
	err := gopacket.SerializeLayers(b, gopacket.SerializeOptions{FixLengths: true}, append(stack, gopacket.Payload(payload))...)
	if err != nil {
		panic(err)
	}
	return b.Bytes()
}

func join(header string, rest ...[]byte) []byte {
	return append([]byte(header), slices.Concat(rest...)...)
}

func u16(n int) []byte { return be.AppendUint16(nil, uint16(n)) }
func u32(n int) []byte { return be.AppendUint32(nil, uint32(n)) }

func typeOf(packet []byte) layers.EthernetType {
	if packet[0]>>4 == 6 {
		return layers.EthernetTypeIPv6
	}
	return layers.EthernetTypeIPv4
}

// typed puts an IP packet's EtherType before it.
func typed(packet []byte) []byte { return append(u16(int(typeOf(packet))), packet...) }

func protocolOf(packet []byte) layers.IPProtocol {
	if packet[0]>>4 == 6 {
		return layers.IPProtocolIPv6
	}
	return layers.IPProtocolIPv4
}

func ethernet(t layers.EthernetType, payload []byte, tags ...gopacket.SerializableLayer) []byte {
	mac := net.HardwareAddr{2, 0, 0, 0, 0, 1}
	return serialize(payload, slices.Insert(tags, 0, gopacket.SerializableLayer(&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: t}))...)
}

func onEthernet(packet []byte) []byte { return ethernet(typeOf(packet), packet) }

func ip(src, dst netip.Addr, protocol layers.IPProtocol, payload []byte) []byte {
	if src.Is6() {
		return serialize(payload, &layers.IPv6{Version: 6, HopLimit: 64, NextHeader: protocol, SrcIP: src.AsSlice(), DstIP: dst.AsSlice()})
	}
	return serialize(payload, &layers.IPv4{Version: 4, TTL: 64, Protocol: protocol, SrcIP: src.AsSlice(), DstIP: dst.AsSlice()})
}

func udp(src, dst netip.AddrPort, payload []byte) []byte {
	header := &layers.UDP{SrcPort: layers.UDPPort(src.Port()), DstPort: layers.UDPPort(dst.Port())}
	return ip(src.Addr(), dst.Addr(), layers.IPProtocolUDP, serialize(payload, header))
}

func tcp(src, dst netip.AddrPort, header layers.TCP, payload []byte) []byte {
	header.SrcPort, header.DstPort = layers.TCPPort(src.Port()), layers.TCPPort(dst.Port())
	return ip(src.Addr(), dst.Addr(), layers.IPProtocolTCP, serialize(payload, &header))
}

func sctp(src, dst netip.AddrPort, chunks ...[]byte) []byte {
	return ip(src.Addr(), dst.Addr(), layers.IPProtocolSCTP, join("", u16(int(src.Port())), u16(int(dst.Port())), u32(7), u32(0), slices.Concat(chunks...)))
}

func chunk(tsn uint32, first, last bool, data []byte) []byte {
	b := join("\x00\x00", u16(16+len(data)), u32(int(tsn)), make([]byte, 8), data, make([]byte, -len(data)&3))
	if first {
		b[1] |= 2
	}
	if last {
		b[1] |= 1
	}
	return b
}

// split returns the addresses, the protocol and the payload of a packet with a plain header.
func split(packet []byte) (src, dst netip.Addr, protocol layers.IPProtocol, payload []byte) {
	if packet[0]>>4 == 6 {
		return netip.AddrFrom16([16]byte(packet[8:])), netip.AddrFrom16([16]byte(packet[24:])), layers.IPProtocol(packet[6]), packet[40:]
	}
	return netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:])), layers.IPProtocol(packet[9]), packet[20:]
}

// fragments cuts a packet's payload into pieces of a size, which is a multiple of 8.
func fragments(packet []byte, size, id int) (all [][]byte) {
	src, dst, protocol, payload := split(packet)
	if len(payload) <= size {
		return [][]byte{packet}
	}
	for at := 0; at < len(payload); at += size {
		piece, more := payload[at:min(len(payload), at+size)], 0
		if at+size < len(payload) {
			more = 1
		}
		if src.Is6() { // with options before the fragment header
			all = append(all, ip(src, dst, layers.IPProtocolIPv6Destination,
				join("\x2c\x00\x01\x04\x00\x00\x00\x00", []byte{byte(protocol), 0}, u16(at|more), u32(id), piece)))
			continue
		}
		all = append(all, serialize(piece, &layers.IPv4{
			Version: 4, Protocol: protocol, SrcIP: src.AsSlice(), DstIP: dst.AsSlice(),
			Id: uint16(id), FragOffset: uint16(at / 8), Flags: layers.IPv4DontFragment | layers.IPv4Flag(more),
		}))
	}
	return all
}

func esp(protocol layers.IPProtocol, payload []byte, iv, icv int) []byte {
	pad := -(len(payload) + 2) & 3
	return join("\x00\x00\x10\x00", u32(1), make([]byte, iv), payload, []byte{1, 2, 3}[:pad], []byte{byte(pad), byte(protocol)}, bytes.Repeat([]byte{0xa5}, icv))
}

// wsFrame takes the first byte of the header.
func wsFrame(first byte, masked bool, payload []byte) []byte {
	b := []byte{first, byte(len(payload))}
	if len(payload) > 0xffff {
		b = be.AppendUint64([]byte{first, 127}, uint64(len(payload)))
	} else if len(payload) > 125 {
		b = append([]byte{first, 126}, u16(len(payload))...)
	}
	if !masked {
		return append(b, payload...)
	}
	key := []byte{0x37, 0xfa, 0x21, byte(len(payload))}
	b[1] |= 0x80
	b = append(b, key...)
	for i, c := range payload {
		b = append(b, c^key[i%4])
	}
	return b
}

func hepChunk(kind int, value []byte) []byte { return join("", u32(kind), u16(6+len(value)), value) }

func hep(at time.Time, src, dst netip.AddrPort, protocol byte, last ...[]byte) []byte {
	family := 3
	if src.Addr().Is6() {
		family = 5
	}
	chunks := slices.Concat(
		hepChunk(2, []byte{protocol}), hepChunk(family, src.Addr().AsSlice()), hepChunk(family+1, dst.Addr().AsSlice()),
		hepChunk(7, u16(int(src.Port()))), hepChunk(8, u16(int(dst.Port()))),
		hepChunk(9, u32(int(at.Unix()))), hepChunk(10, u32(at.Nanosecond()/1000)), hepChunk(11, []byte{1}),
		hepChunk(0x0002_000f, []byte("a vendor's own")), slices.Concat(last...))
	return join("HEP3", u16(6+len(chunks)), chunks)
}

// A link puts an IP packet in a frame.
type link struct {
	name string
	kind dissect.LinkType
	wrap func(packet []byte) []byte
}

func behind(header string) func([]byte) []byte {
	return func(p []byte) []byte { return join(header, p) }
}

func zeros(n int) string { return string(make([]byte, n)) }

func ppp(p []byte) []byte {
	if p[0]>>4 == 6 {
		return serialize(p, &layers.PPP{PPPType: layers.PPPTypeIPv6})
	}
	return serialize(p, &layers.PPP{PPPType: layers.PPPTypeIPv4})
}

func pppoe(p []byte) []byte {
	return serialize(ppp(p), &layers.PPPoE{Version: 1, Type: 1, SessionId: 1})
}

func labels(bottom uint32, p []byte) []byte {
	return serialize(p, &layers.MPLS{Label: 100, TTL: 9}, &layers.MPLS{Label: bottom, TTL: 9, StackBottom: true})
}

func nflog(order binary.AppendByteOrder) func([]byte) []byte {
	return func(p []byte) []byte {
		attribute := func(kind int, value []byte) []byte {
			return join("", order.AppendUint16(order.AppendUint16(nil, uint16(4+len(value))), uint16(kind)), value, make([]byte, -len(value)&3))
		}
		return join("\x02\x00\x00\x00", attribute(10, []byte{0}), attribute(9, p))
	}
}

var links = []link{
	{"ethernet", 1, onEthernet},
	{"trailer", 1, func(p []byte) []byte { return append(onEthernet(p), "\xde\xad\xbe\xef"...) }},
	{"vlans", 1, func(p []byte) []byte {
		return ethernet(layers.EthernetTypeQinQ, p, &layers.Dot1Q{VLANIdentifier: 1, Type: layers.EthernetTypeDot1Q},
			&layers.Dot1Q{VLANIdentifier: 2, Type: layers.EthernetTypeDot1Q}, &layers.Dot1Q{VLANIdentifier: 3, Type: typeOf(p)})
	}},
	{"vntag", 1, func(p []byte) []byte { return ethernet(0x8926, join(zeros(4), typed(p))) }},
	{"etag", 1, func(p []byte) []byte { return ethernet(0x893f, join(zeros(6), typed(p))) }},
	{"backbone", 1, func(p []byte) []byte { return ethernet(0x88e7, join(zeros(4), onEthernet(p))) }},
	{"snap", 1, func(p []byte) []byte { return join(zeros(12)+"\x05\xdc\xaa\xaa\x03\x00\x00\x00", typed(p)) }},
	{"pppoe", 1, func(p []byte) []byte { return ethernet(layers.EthernetTypePPPoESession, pppoe(p)) }},
	{"mpls", 1, func(p []byte) []byte { return ethernet(layers.EthernetTypeMPLSUnicast, labels(200, p)) }},
	{"pseudowire", 1, func(p []byte) []byte { return ethernet(layers.EthernetTypeMPLSUnicast, labels(201, onEthernet(p))) }},
	{"pseudowire-cw", 1, func(p []byte) []byte {
		return ethernet(layers.EthernetTypeMPLSUnicast, labels(202, join(zeros(4), onEthernet(p))))
	}},
	{"null", 0, behind("\x02\x00\x00\x00")},
	{"loop", 108, behind("\x00\x00\x00\x02")},
	{"raw", 101, behind("")},
	{"raw-12", 12, behind("")},
	{"ipv4", 228, behind("")},
	{"ppp", 9, ppp},
	{"ppp-serial", 50, func(p []byte) []byte { return join("\xff\x03", ppp(p)) }},
	{"pppoe-link", 51, pppoe},
	{"hdlc", 104, func(p []byte) []byte { return join("\x0f\x00", typed(p)) }},
	{"enc", 109, behind("\x02" + zeros(11))},
	{"pflog", 117, behind("\x3d\x02" + zeros(62))},
	{"ipnet", 226, func(p []byte) []byte { return join("\x01\x02\x00\x00", u32(len(p)), make([]byte, 16), p) }},
	{"sll", 113, func(p []byte) []byte { return join("\x00\x00\x00\x01\x00\x06"+zeros(8), typed(p)) }},
	{"sll-vlan", 113, func(p []byte) []byte { return join("\x00\x00\x00\x01\x00\x06"+zeros(8)+"\x81\x00\x00\x07", typed(p)) }},
	{"sll2", 276, func(p []byte) []byte { return join("", typed(p)[:2], []byte(zeros(6)+"\x00\x01\x00\x06"+zeros(8)), p) }},
	{"nflog", 239, nflog(le)},
	{"nflog-big-endian", 239, nflog(be)},
	{"pktap", 258, func(p []byte) []byte {
		return join("\x6c\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00"+zeros(96), onEthernet(p))
	}},
	{"exported-ip", 252, behind("\x00\x0c\x00\x04ip\x00\x00" + zeros(4))},
}

// A tunnel puts an IP packet in another.
type tunnel struct {
	name string
	wrap func(packet []byte) []byte
}

func overUDP(port uint16, payload []byte) []byte {
	return udp(netip.AddrPortFrom(near, port), netip.AddrPortFrom(far, port), payload)
}

func gre(header layers.GRE, payload []byte) []byte {
	return ip(near, far, layers.IPProtocolGRE, serialize(payload, &header))
}

func vxlan(p []byte) []byte {
	return serialize(onEthernet(p), &layers.VXLAN{ValidIDFlag: true, VNI: 42})
}

func tunnelESP(iv, icv int) func([]byte) []byte {
	return func(p []byte) []byte { return ip(near, far, layers.IPProtocolESP, esp(protocolOf(p), p, iv, icv)) }
}

var tunnels = []tunnel{
	{"ip-in-ip", func(p []byte) []byte { return ip(near, far, protocolOf(p), p) }},
	{"ip-in-ipv6", func(p []byte) []byte { return ip(near6, far6, protocolOf(p), p) }},
	{"gre", func(p []byte) []byte { return gre(layers.GRE{Protocol: typeOf(p)}, p) }},
	{"gre-ethernet", func(p []byte) []byte {
		return gre(layers.GRE{ChecksumPresent: true, KeyPresent: true, SeqPresent: true, Protocol: 0x6558}, onEthernet(p))
	}},
	{"gre-in-udp", func(p []byte) []byte { return overUDP(4754, join(zeros(2), typed(p))) }},
	{"erspan1", func(p []byte) []byte { return gre(layers.GRE{Protocol: layers.EthernetTypeERSPAN}, onEthernet(p)) }},
	{"erspan2", func(p []byte) []byte {
		return gre(layers.GRE{SeqPresent: true, Protocol: layers.EthernetTypeERSPAN}, serialize(onEthernet(p), &layers.ERSPANII{Version: 1, SessionID: 5}))
	}},
	{"erspan3", func(p []byte) []byte {
		return gre(layers.GRE{SeqPresent: true, Protocol: 0x22eb}, join("\x20"+zeros(10)+"\x01\x0c"+zeros(7), onEthernet(p)))
	}},
	{"vxlan", func(p []byte) []byte { return overUDP(4789, vxlan(p)) }},
	{"vxlan-any-port", func(p []byte) []byte { return overUDP(10800, vxlan(p)) }},
	{"vxlan-gpe", func(p []byte) []byte { return overUDP(4790, join("\x0c\x00\x00\x03"+zeros(4), onEthernet(p))) }},
	{"geneve", func(p []byte) []byte {
		return overUDP(6081, join("\x02\x00\x65\x58\x00\x00\x2a\x00\x01\x08\x01\x01"+zeros(4), onEthernet(p)))
	}},
	{"gtp", func(p []byte) []byte { return overUDP(2152, join("\x30\xff", u16(len(p)), u32(9), p)) }},
	{"gtp-5g", func(p []byte) []byte {
		return overUDP(2152, join("\x34\xff", u16(8+len(p)), u32(9), []byte{0, 0, 0, 0x85, 1, 0x10, 1, 0}, p))
	}},
	{"tzsp", func(p []byte) []byte {
		return overUDP(37008, join("\x01\x00\x00\x01\x00\x29\x02\x01\x00\x01", onEthernet(p)))
	}},
	{"l2tp", func(p []byte) []byte { return overUDP(1701, join("\x00\x02\x00\x01\x00\x01\xff\x03", ppp(p))) }},
	{"mpls-in-udp", func(p []byte) []byte { return overUDP(6635, labels(200, p)) }},
	{"etherip", func(p []byte) []byte { return ip(near, far, layers.IPProtocolEtherIP, join("\x30\x00", onEthernet(p))) }},
	{"ah", func(p []byte) []byte {
		return ip(near, far, layers.IPProtocolAH, join("", []byte{byte(protocolOf(p)), 4}, make([]byte, 22), p))
	}},
	{"esp", tunnelESP(0, 12)},
	{"esp-gmac", tunnelESP(8, 16)},
	{"esp-in-udp", func(p []byte) []byte { return overUDP(4500, esp(protocolOf(p), p, 0, 16)) }},
}
