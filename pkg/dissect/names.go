package dissect

import "math"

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

// headerKinds is a power of two that has room for them all.
const headerKinds = 16

// spelledHeader names the header that starts a line, and returns the offset after its colon.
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

// A pattern is the bits on which the known names of one slot agree, in any case. Nearly every
// line is settled by comparing its first two words with the pattern that its first two bytes choose.
type pattern struct {
	word, mask [2]uint64
	// length is that of the name, where the pattern is all of one. Otherwise it is 0.
	length uint8
	header header
}

const patternSize, caseBit = 16, 0x20

func (p *pattern) matches(first, second uint64) bool {
	return (first^p.word[0])&p.mask[0]|(second^p.word[1])&p.mask[1] == 0
}

// slotOf takes a line's first two bytes, and keeps apart all the known names that differ in them.
func slotOf(start uint16) uint8 { return uint8((start | caseBit<<8 | caseBit) * 275 >> 8) }

func patternOf(h headerName) (p pattern) {
	for i, c := range []byte(h.name[:min(len(h.name), patternSize)]) {
		mask := byte(0xff)
		if isLetter(c) {
			mask &^= caseBit
		}
		p.word[i/8] |= uint64(c) << (i % 8 * 8)
		p.mask[i/8] |= uint64(mask) << (i % 8 * 8)
	}
	if len(h.name) < patternSize {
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
			p, slot := patternOf(h), &table[slotOf(uint16(h.name[0])|uint16(second)<<8)]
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
