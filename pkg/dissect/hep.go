package dissect

import (
	"encoding/binary"
	"net/netip"
)

// HEPHeaderSize is how much of a HEP packet HEPLength needs.
const HEPHeaderSize = 6

// HEPLength returns the total length of the HEP version 3 packet that starts data, or 0
// if data starts with no such header.
func HEPLength(data []byte) int {
	if len(data) < HEPHeaderSize || string(data[:4]) != "HEP3" || binary.BigEndian.Uint16(data[4:]) < HEPHeaderSize {
		return 0
	}
	return int(binary.BigEndian.Uint16(data[4:]))
}

// HEPPassword returns the password in a HEP version 3 packet, or nil. It is borrowed.
func HEPPassword(packet []byte) []byte { return hepChunk(packet, 14) }

func hepChunk(packet []byte, kind uint32) []byte {
	for b := packet[min(len(packet), HEPHeaderSize):]; len(b) >= 6; {
		n := int(binary.BigEndian.Uint16(b[4:]))
		if n < 6 || n > len(b) {
			break
		}
		if binary.BigEndian.Uint32(b) == kind {
			return b[6:n]
		}
		b = b[n:]
	}
	return nil
}

func (d *Decoder) hep(b []byte, p *Packet) bool {
	address := func(v4, v6, port uint32) netip.AddrPort {
		ip, ok := netip.AddrFromSlice(hepChunk(b, v4))
		if !ok {
			ip, _ = netip.AddrFromSlice(hepChunk(b, v6))
		}
		if n := hepChunk(b, port); len(n) == 2 {
			return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(n))
		}
		return netip.AddrPortFrom(ip, 0)
	}
	if s, us := hepChunk(b, 9), hepChunk(b, 10); len(s) == 4 && len(us) == 4 {
		p.Time = int64(binary.BigEndian.Uint32(s))*1e9 + int64(binary.BigEndian.Uint32(us))*1e3
	}
	p.Src, p.Dst, p.Transport = address(3, 5, 7), address(4, 6, 8), UDP
	if p.Scan(hepChunk(b, 15)) != nil {
		return d.skip(notSIP, p)
	}
	p.content, p.digest = wholeMessage, digestOf(&p.Message)
	return true
}
