package dissect

import (
	"encoding/binary"
	"math"
)

type header uint8

const (
	hOther header = iota
	hVia
	hFrom
	hTo
	hCallID
	hCSeq
	hMaxForwards
	hContentLength
	hUserAgent
	hCredentials
	hChallenge
	hReason
	hLinkID
)

// knownHeader names the header line that starts data, and returns the offset after its colon.
// Nearly every line is settled by comparing two words with what its first two bytes allow.
func knownHeader(data []byte) (header, int) {
	if len(data) > patternSize {
		p := &patterns[slotOf(data[0], data[1])]
		if !p.matches(data) {
			return hOther, 0
		}
		if data[p.length] == ':' {
			return p.header, int(p.length) + 1
		}
	}
	return spelledHeader(data)
}

// spelledHeader is knownHeader for any spelling.
func spelledHeader(line []byte) (header, int) {
	for _, h := range headersByInitial[line[0]&31] {
		n := len(h.name)
		if n >= len(line) || line[n] != ':' && !isBlank(line[n]) || !hasPrefixFold(line, h.name) {
			continue
		}
		for n < len(line) && isBlank(line[n]) {
			n++
		}
		if n < len(line) && line[n] == ':' {
			return h.header, n + 1
		}
	}
	return hOther, 0
}

type headerName struct {
	name   string
	header header
}

var headerNames = []headerName{
	{"content-length", hContentLength}, {"l", hContentLength},
	{"via", hVia}, {"v", hVia}, {"from", hFrom}, {"f", hFrom}, {"to", hTo}, {"t", hTo},
	{"call-id", hCallID}, {"i", hCallID}, {"cseq", hCSeq},
	{"max-forwards", hMaxForwards}, {"user-agent", hUserAgent}, {"reason", hReason},
	{"authorization", hCredentials}, {"proxy-authorization", hCredentials},
	{"www-authenticate", hChallenge}, {"proxy-authenticate", hChallenge},
	{"session-id", hLinkID}, {"p-charging-vector", hLinkID}, {"cisco-guid", hLinkID},
	{"x-cid", hLinkID}, {"x-call-id", hLinkID},
}

var headersByInitial = func() (table [32][]headerName) {
	for _, h := range headerNames {
		table[h.name[0]&31] = append(table[h.name[0]&31], h)
	}
	return table
}()

// A pattern is the bits on which the known names of one slot agree, in any case.
type pattern struct {
	word, mask [2]uint64
	// length is that of the name, where the pattern is all of one. Otherwise it is 0.
	length uint8
	header header
}

const patternSize, caseBit = 16, 0x20

func (p *pattern) matches(data []byte) bool {
	first, second := binary.LittleEndian.Uint64(data), binary.LittleEndian.Uint64(data[8:])
	return (first^p.word[0])&p.mask[0]|(second^p.word[1])&p.mask[1] == 0
}

// slotOf keeps apart all the known names that differ in their first two bytes.
func slotOf(first, second byte) uint8 { return (first|caseBit)*37 + (second | caseBit) }

func patternOf(h headerName) (p pattern) {
	for i, c := range []byte(h.name[:min(len(h.name), patternSize)]) {
		mask := byte(0xff)
		if isLetter(c) {
			mask &^= caseBit
		}
		p.word[i/8] |= uint64(c) << (i % 8 * 8)
		p.mask[i/8] |= uint64(mask) << (i % 8 * 8)
	}
	if len(h.name) <= patternSize {
		p.length, p.header = uint8(len(h.name)), h.header
	}
	return p
}

var patterns = func() (table [256]pattern) {
	none := pattern{mask: [2]uint64{math.MaxUint64}} // eight zero bytes match, and are then spelled out
	for i := range table {
		table[i] = none
	}
	for _, h := range headerNames {
		seconds := ": \t"
		if len(h.name) > 1 {
			seconds = h.name[1:2]
		}
		for _, second := range []byte(seconds) {
			p, slot := patternOf(h), &table[slotOf(h.name[0], second)]
			if *slot != none {
				for i := range p.mask {
					p.mask[i] &= slot.mask[i] &^ (p.word[i] ^ slot.word[i])
				}
				p.length, p.header = 0, hOther
			}
			*slot = p
		}
	}
	return table
}()
