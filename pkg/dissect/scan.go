package dissect

import (
	"bytes"
	"errors"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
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

const version = "SIP/2.0"

// isVersion takes bytes that are at least as long as version.
func isVersion(s []byte) bool {
	return string(s[:len(version)]) == version || s[3] == '/' && hasPrefixFold(s, "sip/2.0")
}

func (m *Message) scanStartLine(data []byte) error {
	if isVersion(data) && isBlank(data[len(version)]) {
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
	if v := len(rest) - len(version); v < 2 || !isBlank(rest[v-1]) || !isVersion(rest[v:]) {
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
	var room cpu.Offsets
	var feeds []uint32 // those that lie ahead, from base
	base := 0
	for at, end := int(m.headers), int(m.headers)-1; at < len(data); {
		if len(feeds) == 0 {
			if base, feeds = end+1, cpu.LineFeeds(&room, data[end+1:]); len(feeds) == 0 {
				feeds = append(feeds, uint32(len(data)-base)) // the last line has no end
			}
		}
		end, feeds = base+int(feeds[0]), feeds[1:]
		if end-at <= 1 && end < len(data) && (end == at || data[at] == '\r') {
			m.body = uint32(end + 1)
			break
		}
		if end+1 < len(data) && isBlank(data[end+1]) {
			continue // the header is folded
		}
		if name, n := knownHeader(data[at:]); name != hOther {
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
	if m.Method != INVITE && m.Method != BYE {
		return
	}
	m.Hash.ToTag = hashOf(tagOf(m.text(m.to)))
	if m.IsRequest() || m.Hash.Branch == 0 {
		m.Hash.FromTag = hashOf(tagOf(m.text(m.from)))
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
