package dissect

import (
	"math"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
)

// A header is one of at most cpu.Kinds.
type header = uint8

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

func patternOf(h headerName) (p cpu.Pattern) {
	const caseBit = 0x20
	for i, c := range []byte(h.name[:min(len(h.name), cpu.PatternSize)]) {
		mask := byte(0xff)
		if isLetter(c) {
			mask &^= caseBit
		}
		p.Word[i/8] |= uint64(c) << (i % 8 * 8)
		p.Mask[i/8] |= uint64(mask) << (i % 8 * 8)
	}
	if len(h.name) <= cpu.PatternSize {
		p.Colon, p.Kind = uint8(len(h.name)), h.header
	}
	return p
}

// patterns settle nearly every line. Each is the bits on which the known names of one slot agree, in
// any case. Where that is not all of one name, its colon is at 0, and what matches is spelled out.
var patterns = func() (table cpu.Patterns) {
	none := cpu.Pattern{Mask: [2]uint64{math.MaxUint64}} // no line that is looked at starts with 0
	for i := range table {
		table[i] = none
	}
	for _, h := range headerNames {
		seconds := ": \t"
		if len(h.name) > 1 {
			seconds = h.name[1:2]
		}
		for _, second := range []byte(seconds) {
			p, slot := patternOf(h), &table[cpu.Slot(uint16(h.name[0])|uint16(second)<<8)]
			if *slot != none {
				for i := range p.Mask {
					p.Mask[i] &= slot.Mask[i] &^ (p.Word[i] ^ slot.Word[i])
				}
				p.Colon, p.Kind = 0, hOther
			}
			*slot = p
		}
	}
	return table
}()
