package dissect

import (
	"bytes"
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
	if !m.scanHeaders(data) {
		return ErrMalformed
	}
	if m.hash(); m.Hash.CallID == 0 {
		return ErrMalformed
	}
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
		if m.Status = usualStatus(line); m.Status != 0 {
			return nil
		}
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

// usualStatus reads a valid status that has one space on each side, and else gives 0.
func usualStatus(line []byte) uint16 {
	if len(line) < 12 || line[8]-'1' >= 6 || !isDigit(line[9]) || !isDigit(line[10]) || line[11] != ' ' {
		return 0
	}
	return uint16(line[8]-'0')*100 + uint16(line[9]-'0')*10 + uint16(line[10]-'0')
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
	var f fields
	m.body = f.locate(data, int(m.headers))
	m.via, m.callID = f.Values[hVia], f.Values[hCallID]
	m.from, m.to, m.userAgent = f.Values[hFrom], f.Values[hTo], f.Values[hUserAgent]
	if m.auth = f.Values[hChallenge]; m.IsRequest() {
		m.auth = f.Values[hCredentials]
	}
	m.severalVias, m.hasReason, m.hasLinkID = f.Repeated&(1<<hVia) != 0, f.has(hReason), f.has(hLinkID)
	if f.Repeated&(1<<hCSeq|1<<hMaxForwards|1<<hContentLength) != 0 {
		return m.scanRepeatedNumbers()
	}
	if f.has(hMaxForwards) {
		m.scanMaxForwards(m.text(f.Values[hMaxForwards]))
	}
	m.scanContentLength(m.text(f.Values[hContentLength]))
	return m.scanCSeq(m.text(f.Values[hCSeq]))
}

// scanRepeatedNumbers takes the first valid CSeq, and the last valid value of the others.
func (m *Message) scanRepeatedNumbers() (hasCSeq bool) {
	for value := range m.values(hMaxForwards, int(m.headers)) {
		m.scanMaxForwards(value)
	}
	for value := range m.values(hContentLength, int(m.headers)) {
		m.scanContentLength(value)
	}
	for value := range m.values(hCSeq, int(m.headers)) {
		hasCSeq = hasCSeq || m.scanCSeq(value)
	}
	return hasCSeq
}

func (m *Message) scanMaxForwards(value []byte) {
	if n, rest := number(value); n >= 0 && n <= math.MaxUint8 && len(rest) == 0 {
		m.MaxForwards = int16(n)
	}
}

func (m *Message) scanContentLength(value []byte) {
	if n, rest := number(value); n >= 0 && n <= math.MaxInt32 && len(rest) == 0 {
		m.contentLength = int32(n)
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
