package dissect

import (
	"bytes"
	"encoding/binary"
	"io"
	"net/netip"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
)

// HEPHeaderSize is how much of a HEP packet HEPLength needs.
const HEPHeaderSize = 6

// HEPLength returns the total length of the HEP version 3 packet that starts data, or 0
// if data starts with no such header.
func HEPLength(data []byte) int {
	if len(data) < HEPHeaderSize || string(data[:4]) != "HEP3" || be.Uint16(data[4:]) < HEPHeaderSize {
		return 0
	}
	return int(be.Uint16(data[4:]))
}

// HEPPassword returns the password in a HEP version 3 packet, or nil. It is borrowed.
func HEPPassword(packet []byte) []byte {
	h, _ := parseHEP(packet)
	return h.password
}

// startsHEP is stricter than HEPLength, for a search in a stream: the first chunk must be a
// standard one.
func startsHEP(b []byte) bool {
	return HEPLength(b) != 0 && hasPrefix(b[HEPHeaderSize:], "\x00\x00\x00")
}

// hepPacket is what a HEP packet of any version says.
type hepPacket struct {
	relayed
	time              int64 // 0 where it is missing
	payload, password []byte
	missing           int // of the payload
	isOther           bool
	compressed        bool
}

// parseHEP reads as much of a version 3 packet as there is, and reports whether it was sound.
//
//	| "HEP3" | total length: 2 | chunks:
//	| vendor: 2 | type: 2 | length, with these 6 bytes: 2 | value |
func parseHEP(b []byte) (h hepPacket, ok bool) {
	const chunkHeader, protocolSIP = 6, 1
	total := HEPLength(b)
	if total == 0 {
		return h, false
	}
	b = b[:min(total, len(b))]
	var seconds, microseconds uint32
	at := HEPHeaderSize
	for ok = true; at+chunkHeader <= len(b); {
		size := int(be.Uint16(b[at+4:]))
		if size < chunkHeader || at+size > total {
			ok = false
			break
		}
		kind, value := be.Uint32(b[at:]), b[at+chunkHeader:min(at+size, len(b))]
		switch kind { // with the vendor, which is 0 for these
		case 2:
			h.protocol = uint8(integer(value))
		case 3, 5:
			h.src = hostOf(value, h.src)
		case 4, 6:
			h.dst = hostOf(value, h.dst)
		case 7:
			h.srcPort = uint16(integer(value))
		case 8:
			h.dstPort = uint16(integer(value))
		case 9:
			seconds = integer(value)
		case 10:
			microseconds = integer(value)
		case 11:
			h.isOther = integer(value) != protocolSIP
		case 12:
			h.agent = integer(value)
		case 14:
			h.password = value
		case 15, 16:
			h.payload, h.missing, h.compressed = value, size-chunkHeader-len(value), kind == 16
		}
		if at += size; at > len(b) && kind == 9 {
			seconds = 0
		}
	}
	h.time = hepTime(seconds, microseconds)
	return h, ok
}

func hepTime(seconds, microseconds uint32) int64 {
	if seconds == 0 {
		return 0
	}
	return int64(seconds)*int64(time.Second) + int64(microseconds)*int64(time.Microsecond)
}

// integer reads a big-endian number of any size, since senders differ in that.
func integer(b []byte) (n uint32) {
	for _, c := range b {
		n = n<<8 | uint32(c)
	}
	return n
}

// hostOf keeps an address already read where b is none, as some senders fill in both families.
func hostOf(b []byte, known netip.Addr) netip.Addr {
	if a, ok := netip.AddrFromSlice(b); ok && (!a.IsUnspecified() || !known.IsValid()) {
		return a.Unmap()
	}
	return known
}

// hep reads a datagram of version 3. What would need a buffer is left to the Assembler.
func (w *walker) hep(b []byte) bool {
	h, ok := parseHEP(b)
	if !ok || HEPLength(b) > len(b)+w.missing {
		return w.skip(badHEP)
	}
	if h.compressed && !h.isOther || HEPLength(after(b, HEPLength(b))) != 0 {
		w.setTime(h.time)
		return w.keep(hepPackets, b)
	}
	return w.hepPayload(&h)
}

func (w *walker) setTime(t int64) {
	if t != 0 {
		w.p.Time = t
		w.p.flags |= ownTime
	}
}

func (w *walker) hepPayload(h *hepPacket) bool {
	w.setTime(h.time)
	switch {
	case h.isOther:
		return w.skip(notSIP)
	case h.payload == nil && w.missing > 0:
		return w.skip(cutHeaders)
	}
	w.missing = h.missing
	return w.relay(&h.relayed, h.payload)
}

// parseOldHEP reads versions 1 and 2, which Kamailio and FreeSWITCH send unless told otherwise.
// They have no magic number, so only those that hold SIP are taken.
//
//	| version | length | family | IP protocol | source port: 2 | destination port: 2 |
//	| source | destination | in version 2, little-endian: seconds: 4 | microseconds: 4 | agent: 4 |
func parseOldHEP(b []byte) (h hepPacket, ok bool) {
	const familyIPv4 = 2
	if len(b) < 64 || b[0] != 1 && b[0] != 2 {
		return h, false
	}
	size := 16
	if b[2] == familyIPv4 {
		size = 4
	}
	h.protocol, h.srcPort, h.dstPort = b[3], be.Uint16(b[4:]), be.Uint16(b[6:])
	h.src, h.dst, h.payload = hostOf(b[8:8+size], h.src), hostOf(b[8+size:8+2*size], h.dst), b[8+2*size:]
	if b[0] == 2 {
		h.time = hepTime(binary.LittleEndian.Uint32(h.payload), binary.LittleEndian.Uint32(h.payload[4:]))
		if h.payload = h.payload[10:]; !startsSIP(h.payload) {
			h.payload = h.payload[2:] // most compilers pad the agent's 16 bits
		}
	}
	return h, startsSIP(h.payload)
}

func (w *walker) oldHEP(b []byte) bool {
	h, _ := parseOldHEP(b)
	h.missing = w.missing
	return w.hepPayload(&h)
}

// maxInflated bounds a compressed payload. It is sixteen times what fits in a plain one.
const maxInflated = 1 << 20

// inflater keeps its readers, which are large, between payloads.
type inflater struct {
	zlib io.ReadCloser
	gzip gzip.Reader
	out  bytes.Buffer
}

// inflate takes zlib or gzip. The result is valid until the next call.
func (z *inflater) inflate(b []byte) ([]byte, bool) {
	var r io.Reader
	var err error
	switch in := bytes.NewReader(b); {
	case hasPrefix(b, "\x1f\x8b"):
		r, err = &z.gzip, z.gzip.Reset(in)
	case z.zlib != nil:
		r, err = z.zlib, z.zlib.(zlib.Resetter).Reset(in, nil)
	default:
		z.zlib, err = zlib.NewReader(in)
		r = z.zlib
	}
	if err != nil {
		return nil, false
	}
	z.out.Reset()
	n, err := z.out.ReadFrom(io.LimitReader(r, maxInflated+1))
	return z.out.Bytes(), err == nil && n <= maxInflated
}

// addHEP takes HEP packets that follow one another. The last may lack its end.
func (a *Assembler) addHEP(b []byte, trail []part) {
	for ; HEPLength(b) != 0; b = after(b, HEPLength(b)) {
		w := a.walker(&a.relayedPacket, trail)
		w.missing = max(0, HEPLength(b)-len(b))
		h, ok := parseHEP(b)
		if ok && h.compressed && !h.isOther {
			if a.inflater == nil {
				a.inflater = new(inflater)
			}
			h.payload, ok = a.inflater.inflate(h.payload)
		}
		if !ok {
			w.skip(badHEP)
		} else if w.hepPayload(&h) {
			a.add(w.p, trail)
		}
	}
}
