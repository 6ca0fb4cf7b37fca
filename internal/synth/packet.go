package synth

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"
)

// Epoch is when made-up traffic starts.
var Epoch = time.Date(2026, time.March, 2, 14, 0, 0, 0, time.UTC)

// Packet is one payload on its way, before it is given a transport and a link.
type Packet struct {
	Time     time.Time
	Src, Dst netip.AddrPort
	Payload  []byte
}

// Sent returns the packet of a request, some time after Epoch.
func (r *Request) Sent(at time.Duration) Packet {
	return Packet{Epoch.Add(at), r.Src, r.Dst, r.Append(nil)}
}

// Answered returns the packet of a response, some time after Epoch.
func (r *Request) Answered(at time.Duration, response Response) Packet {
	return Packet{Epoch.Add(at), r.Dst, r.Src, r.AppendResponse(nil, response)}
}

// Merge returns the packets of several lists in order of time.
func Merge(lists ...[]Packet) []Packet {
	all := slices.Concat(lists...)
	slices.SortStableFunc(all, func(a, b Packet) int { return a.Time.Compare(b.Time) })
	return all
}

var be = binary.BigEndian

// AppendUDP appends the packet as a UDP datagram in an Ethernet frame.
func (p *Packet) AppendUDP(b []byte) []byte {
	const udp, headerSize = 17, 8
	b = p.appendPorts(p.appendIP(b, udp, headerSize+len(p.Payload)))
	b = be.AppendUint16(be.AppendUint16(b, uint16(headerSize+len(p.Payload))), 0)
	return append(b, p.Payload...)
}

// AppendTCP appends the packet as a TCP segment in an Ethernet frame.
func (p *Packet) AppendTCP(b []byte, seq, ack uint32) []byte {
	const tcp, headerSize, pshAck = 6, 20, 0x18
	b = p.appendPorts(p.appendIP(b, tcp, headerSize+len(p.Payload)))
	b = append(be.AppendUint32(be.AppendUint32(b, seq), ack), headerSize/4<<4, pshAck, 0xff, 0xff, 0, 0, 0, 0)
	return append(b, p.Payload...)
}

func (p *Packet) appendPorts(b []byte) []byte {
	return be.AppendUint16(be.AppendUint16(b, p.Src.Port()), p.Dst.Port())
}

func (p *Packet) appendIP(b []byte, protocol byte, size int) []byte {
	const ttl = 64
	b = append(b, 2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1)
	if p.Src.Addr().Is6() {
		src, dst := p.Src.Addr().As16(), p.Dst.Addr().As16()
		b = append(be.AppendUint16(append(b, 0x86, 0xdd, 0x60, 0, 0, 0), uint16(size)), protocol, ttl)
		return append(append(b, src[:]...), dst[:]...)
	}
	src, dst := p.Src.Addr().As4(), p.Dst.Addr().As4()
	b = append(be.AppendUint16(append(b, 0x08, 0x00, 0x45, 0), uint16(20+size)), 0, 0, 0, 0, ttl, protocol, 0, 0)
	b = append(append(b, src[:]...), dst[:]...)
	header, sum := b[len(b)-20:], uint32(0)
	for i := 0; i < len(header); i += 2 {
		sum += uint32(be.Uint16(header[i:]))
	}
	sum = sum&0xffff + sum>>16
	be.PutUint16(header[10:], ^uint16(sum+sum>>16))
	return b
}

// PcapHeader starts a pcap file of Ethernet frames with times in microseconds.
var PcapHeader = []byte{0xd4, 0xc3, 0xb2, 0xa1, 2, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 4, 0, 1, 0, 0, 0}

// AppendRecord appends a frame as a record of such a file.
func AppendRecord(b []byte, at time.Time, frame []byte) []byte {
	for _, n := range [...]int{int(at.Unix()), at.Nanosecond() / 1000, len(frame), len(frame)} {
		b = binary.LittleEndian.AppendUint32(b, uint32(n))
	}
	return append(b, frame...)
}

// Pcap returns a capture file with the packets over UDP, in the order given.
func Pcap(packets []Packet) []byte {
	file := bytes.Clone(PcapHeader)
	var frame []byte
	for i := range packets {
		frame = packets[i].AppendUDP(frame[:0])
		file = AppendRecord(file, packets[i].Time, frame)
	}
	return file
}
