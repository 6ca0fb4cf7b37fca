package dissect

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/zeebo/xxh3"
)

// The errors of Scan.
var (
	// ErrNotSIP means that the first line is no SIP request or status line.
	ErrNotSIP = errors.New("not a SIP message")
	// ErrMalformed means that it is, but the message cannot be tied to a transaction.
	ErrMalformed = errors.New("malformed SIP message: no valid status, Call-ID or CSeq")
)

// Scan finds the headers that the metrics need in the message that starts data, and
// allocates nothing. It takes whatever real equipment sends: compact and any-case
// names, folded lines, bare LF, leading blank lines. It sets Raw to the rest of data
// from the first line on, and leaves the time, addresses and origin as they are.
func (m *Message) Scan(data []byte) error {
	for len(data) > 0 && (data[0] == '\r' || data[0] == '\n') {
		data = data[1:]
	}
	if len(data) < minMessage || len(data) > math.MaxInt32 || !isLetter(data[0]) {
		return ErrNotSIP
	}
	m.head = head{MaxForwards: -1, contentLength: -1}
	if err := m.scanStartLine(data); err != nil {
		return err
	}
	m.Raw = data
	if !m.scanHeaders(data) || m.callID.from == m.callID.to {
		return ErrMalformed
	}
	m.hash()
	return nil
}

// minMessage is the length of the shortest first line.
const minMessage = len("SIP/2.0 200")

func (m *Message) scanStartLine(data []byte) error {
	const version = "sip/2.0"
	if hasPrefixFold(data, version) && isBlank(data[len(version)]) {
		line := firstLine(data)
		m.headers = uint32(len(line))
		status, rest := number(trim(line[len(version):]))
		if status < 100 || status > 699 || len(rest) > 0 && !isBlank(rest[0]) {
			return ErrMalformed
		}
		m.Status = uint16(status)
		return nil
	}
	n := 1
	for n < len(data) && n < maxMethod && isToken[data[n]] {
		n++
	}
	if n == len(data) || data[n] != ' ' {
		return ErrNotSIP
	}
	line := firstLine(data)
	rest := trim(line[n:])
	if v := len(rest) - len(version); v < 2 || !isBlank(rest[v-1]) || !hasPrefixFold(rest[v:], version) {
		return ErrNotSIP
	}
	m.headers, m.Method = uint32(len(line)), methodOf(data[:n])
	return nil
}

// maxMethod bounds the search for the end of a method in payloads that are not SIP.
const maxMethod = 64

// firstLine includes the line end.
func firstLine(data []byte) []byte {
	if i := bytes.IndexByte(data, '\n'); i >= 0 {
		return data[:i+1]
	}
	return data
}

// scanHeaders reports whether it found a valid CSeq.
func (m *Message) scanHeaders(data []byte) (hasCSeq bool) {
	for at := int(m.headers); at < len(data); {
		if data[at] == '\n' {
			m.body = uint32(at + 1)
			break
		}
		if data[at] == '\r' && at+1 < len(data) && data[at+1] == '\n' {
			m.body = uint32(at + 2)
			break
		}
		end := headerEnd(data, at)
		name, n := knownHeader(data[at:end])
		if name != hOther {
			from, to := at+n, end
			for from < to && isSpace(data[from]) {
				from++
			}
			for to > from && isSpace(data[to-1]) {
				to--
			}
			if name == hCSeq {
				hasCSeq = hasCSeq || m.scanCSeq(data[from:to])
			} else {
				m.keep(name, span{uint32(from), uint32(to)})
			}
		}
		at = end + 1
	}
	return hasCSeq
}

// headerEnd returns the offset of the LF that ends a header, folded lines included.
func headerEnd(data []byte, at int) int {
	for {
		i := bytes.IndexByte(data[at:], '\n')
		if i < 0 {
			return len(data)
		}
		at += i + 1
		if at == len(data) || !isBlank(data[at]) {
			return at - 1
		}
	}
}

// keep records a header's value. Where a header repeats, the first one counts.
func (m *Message) keep(name header, value span) {
	var field *span
	switch name {
	case hVia:
		m.severalVias = m.via != span{}
		field = &m.via
	case hFrom:
		field = &m.from
	case hTo:
		field = &m.to
	case hCallID:
		field = &m.callID
	case hUserAgent:
		field = &m.userAgent
	case hCredentials, hChallenge:
		if m.IsRequest() != (name == hCredentials) {
			return
		}
		field = &m.auth
	case hMaxForwards:
		if n, rest := number(m.text(value)); n >= 0 && n <= math.MaxUint8 && len(rest) == 0 {
			m.MaxForwards = int16(n)
		}
	case hContentLength:
		if n, rest := number(m.text(value)); n >= 0 && n <= math.MaxInt32 && len(rest) == 0 {
			m.contentLength = int32(n)
		}
	case hReason:
		m.hasReason = true
	case hLinkID:
		m.hasLinkID = true
	}
	if field != nil && *field == (span{}) {
		*field = value
	}
}

func (m *Message) scanCSeq(value []byte) bool {
	n := 0
	for m.CSeq = 0; n < len(value) && isDigit(value[n]); n++ {
		m.CSeq = m.CSeq*10 + uint32(value[n]-'0')
	}
	if m.IsRequest() {
		return n > 0
	}
	method := trim(value[n:])
	m.Method = methodOf(method)
	return n > 0 && len(method) > 0
}

func (m *Message) hash() {
	m.Hash.CallID = hashOf(m.CallID())
	branch, rest := viaBranch(m.text(m.via))
	m.Hash.Branch = hashOf(branch)
	m.severalVias = m.severalVias || len(rest) > 0
	if m.Method == INVITE || m.Method == BYE {
		m.Hash.FromTag, m.Hash.ToTag = hashOf(m.From().Tag()), hashOf(m.To().Tag())
	}
}

func hashOf(value []byte) uint64 {
	if len(value) == 0 {
		return 0
	}
	return xxh3.Hash(value)
}

func methodOf(name []byte) Method {
	switch string(name) {
	case "INVITE":
		return INVITE
	case "ACK":
		return ACK
	case "BYE":
		return BYE
	case "CANCEL":
		return CANCEL
	case "REGISTER":
		return REGISTER
	case "MESSAGE":
		return MESSAGE
	}
	return OtherMethod
}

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
	// The usual spellings take one comparison of a word. Setting bit 5 of each byte
	// lowers the letters and leaves '-' and ':' alone.
	if len(line) >= 8 {
		const lower = 0x2020202020202020
		switch w := binary.BigEndian.Uint64(line) | lower; {
		case w>>32 == 'v'<<24|'i'<<16|'a'<<8|':':
			return hVia, len("via:")
		case w>>24 == 'f'<<32|'r'<<24|'o'<<16|'m'<<8|':':
			return hFrom, len("from:")
		case w>>40 == 't'<<16|'o'<<8|':':
			return hTo, len("to:")
		case w == 'c'<<56|'a'<<48|'l'<<40|'l'<<32|'-'<<24|'i'<<16|'d'<<8|':':
			return hCallID, len("call-id:")
		case w>>24 == 'c'<<32|'s'<<24|'e'<<16|'q'<<8|':':
			return hCSeq, len("cseq:")
		}
	}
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
