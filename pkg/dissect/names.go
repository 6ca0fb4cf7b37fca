package dissect

import "encoding/binary"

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

// knownHeader names a header line and returns the offset after its colon.
func knownHeader(line []byte) (header, int) {
	if len(line) < 16 {
		return spelledHeader(line)
	}
	// Nearly every line is settled by comparing two words with the one name that its first two
	// letters allow. Setting bit 5 of each byte lowers letters, and leaves '-' and ':' alone.
	const lower = 0x2020202020202020
	first, second := binary.LittleEndian.Uint64(line)|lower, binary.LittleEndian.Uint64(line[8:])|lower
	h := &usualHeaders[pairOf(line)]
	if first&h.mask[0] == h.word[0] && second&h.mask[1] == h.word[1] {
		return h.header, int(h.length)
	}
	return spelledHeader(line)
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

var headersByInitial = func() (table [32][]headerName) {
	for _, h := range []headerName{
		{"content-length", hContentLength}, {"l", hContentLength},
		{"via", hVia}, {"v", hVia}, {"from", hFrom}, {"f", hFrom}, {"to", hTo}, {"t", hTo},
		{"call-id", hCallID}, {"i", hCallID}, {"cseq", hCSeq},
		{"max-forwards", hMaxForwards}, {"user-agent", hUserAgent}, {"reason", hReason},
		{"authorization", hCredentials}, {"proxy-authorization", hCredentials},
		{"www-authenticate", hChallenge}, {"proxy-authenticate", hChallenge},
		{"session-id", hLinkID}, {"p-charging-vector", hLinkID}, {"cisco-guid", hLinkID},
		{"x-cid", hLinkID}, {"x-call-id", hLinkID},
	} {
		table[h.name[0]&31] = append(table[h.name[0]&31], h)
	}
	return table
}()

// A pattern is the start of a line, in lower case, as two words.
type pattern struct {
	word, mask [2]uint64
	header     header
	length     uint8
}

// pairOf numbers a line by its first two letters, which tell the usual headers apart.
func pairOf(line []byte) uint8 { return line[0]&31 ^ line[1]&31<<3 }

var usualHeaders = func() (table [256]pattern) {
	for i := range table {
		table[i].word[0] = 1 // it matches nothing
	}
	for _, h := range []headerName{
		{"via:", hVia}, {"from:", hFrom}, {"to:", hTo}, {"call-id:", hCallID}, {"cseq:", hCSeq},
		{"content-length:", hContentLength}, {"max-forwards:", hMaxForwards}, {"user-agent:", hUserAgent},
		{"record-route:", hOther},
	} {
		p := pattern{header: h.header, length: uint8(len(h.name))}
		for i := range len(h.name) {
			p.word[i/8] |= uint64(h.name[i]) << (i % 8 * 8)
			p.mask[i/8] |= 0xff << (i % 8 * 8)
		}
		table[pairOf([]byte(h.name))] = p
	}
	return table
}()
