package media

import (
	"bytes"
	"net/netip"
	"strconv"
)

const (
	// maxSections bounds the m= lines and ICE candidates of one body: a browser with a few
	// cameras and interfaces has fewer.
	maxSections = 64
)

// staticRates are the clock rates of RFC 3551, tables 4 and 5. G.722 (9) samples at 16 kHz,
// but its RTP clock runs at 8.
var staticRates = [...]uint32{
	0: 8000, 1: 8000, 2: 8000, 3: 8000, 4: 8000, 5: 8000, 6: 16000, 7: 8000, 8: 8000, 9: 8000,
	10: 44100, 11: 44100, 12: 8000, 13: 8000, 14: 90000, 15: 8000, 16: 11025, 17: 22050, 18: 8000, 19: 8000,
	25: 90000, 26: 90000, 28: 90000, 31: 90000, 32: 90000, 33: 90000, 34: 90000,
}

// format is one a=rtpmap line. Telephone events have a rate of 0, since their timestamp
// stands still (RFC 4733 2.2.1).
type format struct {
	payloadType uint8
	rate        uint32
}

// section is one m= line that carries RTP, or one of its candidates.
type section struct {
	address netip.AddrPort
	formats []format
}

// sdpReader reads bodies, and reuses its storage from one to the next.
type sdpReader struct {
	sections   []section
	candidates []netip.AddrPort
	// overflow is true where the last body had more than maxSections.
	overflow bool
}

// read returns the sections that name a place to send to. It goes by lines alone, so it
// finds the SDP inside a multipart body too.
func (r *sdpReader) read(body []byte) []section {
	var session netip.Addr
	var current *section
	inMedia := false
	r.sections, r.candidates, r.overflow = r.sections[:0], r.candidates[:0], false
	for line := range bytes.Lines(body) {
		if len(line) < 3 || line[1] != '=' {
			continue
		}
		switch value := bytes.TrimSpace(line[2:]); line[0] {
		case 'v':
			session, current, inMedia = netip.Addr{}, nil, false
		case 'm':
			current, inMedia = r.begin(value, session), true
		case 'c':
			if !inMedia {
				session = connection(value)
			} else if current != nil {
				current.address = netip.AddrPortFrom(connection(value), current.address.Port())
			}
		case 'a':
			if mapping, found := bytes.CutPrefix(value, []byte("rtpmap:")); found && current != nil {
				current.addFormat(mapping)
			} else if candidate, found := bytes.CutPrefix(value, []byte("candidate:")); found && current != nil {
				r.addCandidate(candidate)
			}
		}
	}
	for _, address := range r.candidates {
		r.add(address)
	}
	n := 0
	for i, s := range r.sections {
		if s.address.IsValid() && !s.address.Addr().IsUnspecified() {
			r.sections[n], r.sections[i] = s, r.sections[n] // a swap keeps each one's storage apart
			n++
		}
	}
	return r.sections[:n]
}

// begin reads "audio 49170/2 RTP/AVP 0 8". It returns nil for a refused stream, and for
// one that is not RTP.
func (r *sdpReader) begin(value []byte, session netip.Addr) *section {
	_, rest := cutField(value)
	ports, rest := cutField(rest)
	protocol, _ := cutField(rest)
	port, ok := leadingNumber(ports, 16)
	if !ok || port == 0 || !bytes.Contains(protocol, []byte("RTP/")) {
		return nil
	}
	return r.add(netip.AddrPortFrom(session, uint16(port)))
}

// addCandidate reads "1 1 UDP 2130706431 192.0.2.1 4000 typ host" (RFC 8839 5.1). Media may
// flow to a candidate of component 1 before any m= line names it.
func (r *sdpReader) addCandidate(value []byte) {
	var fields [6][]byte
	for i := range fields {
		fields[i], value = cutField(value)
	}
	port, ok := leadingNumber(fields[5], 16)
	if ok && port != 0 && string(fields[1]) == "1" && bytes.EqualFold(fields[2], []byte("udp")) && len(r.candidates) < maxSections {
		r.candidates = append(r.candidates, netip.AddrPortFrom(connection(fields[4]), uint16(port)))
	}
}

func (r *sdpReader) add(address netip.AddrPort) *section {
	n := len(r.sections)
	switch {
	case n == maxSections:
		r.overflow = true
		return nil
	case n < cap(r.sections):
		r.sections = r.sections[:n+1]
	default:
		r.sections = append(r.sections, section{})
	}
	s := &r.sections[n]
	s.address, s.formats = address, s.formats[:0]
	return s
}

// connection reads "IN IP4 192.0.2.1". A host name gives the zero address.
func connection(value []byte) netip.Addr {
	host, _, _ := bytes.Cut(value[bytes.LastIndexAny(value, " \t")+1:], []byte("/"))
	address, _ := netip.ParseAddr(string(bytes.Trim(host, "[]")))
	return address.Unmap().WithZone("")
}

// addFormat reads "96 opus/48000/2".
func (s *section) addFormat(mapping []byte) {
	number, rest := cutField(mapping)
	name, rates, _ := bytes.Cut(rest, []byte("/"))
	payloadType, ok := leadingNumber(number, 7)
	if !ok || staticRate(uint8(payloadType)) != 0 {
		return
	}
	rate, _ := leadingNumber(rates, 32)
	if bytes.EqualFold(name, []byte("telephone-event")) {
		rate = 0
	}
	s.formats = withFormat(s.formats, format{uint8(payloadType), uint32(rate)})
}

func withFormat(formats []format, f format) []format {
	for i := range formats {
		if formats[i].payloadType == f.payloadType {
			formats[i] = f
			return formats
		}
	}
	return append(formats, f)
}

func staticRate(payloadType uint8) uint32 {
	if int(payloadType) < len(staticRates) {
		return staticRates[payloadType]
	}
	return 0
}

func cutField(b []byte) (field, rest []byte) {
	field, rest, _ = bytes.Cut(bytes.TrimLeft(b, " "), []byte(" "))
	return field, bytes.TrimLeft(rest, " ")
}

// leadingNumber reads the number before any slash.
func leadingNumber(b []byte, bits int) (uint64, bool) {
	b, _, _ = bytes.Cut(b, []byte("/"))
	n, err := strconv.ParseUint(string(b), 10, bits)
	if err != nil {
		return 0, false
	}
	return n, true
}
