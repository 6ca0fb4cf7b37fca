package dissect

import "bytes"

// isSIPPort takes 5060, 5061 and those above that servers use for further profiles. SIP is
// read on any port; these only decide what is worth a warning or more patience.
func isSIPPort(port uint16) bool { return port >= 5060 && port <= 5091 }

// isHEPPort takes the usual ports of collectors, where a stream may be all compressed payloads.
func isHEPPort(port uint16) bool { return port >= 9060 && port <= 9069 }

// isNoise reports whether a segment of at least minBulk bytes is encrypted or compressed from end
// to end. In ASCII, bytes four apart have the same top bit, and a WebSocket's mask keeps it so.
func isNoise(b []byte) bool {
	const samples, sampleSize, topBits = 8, 20, 0x8080808080808080
	for i := range samples {
		s := b[i*(len(b)-sampleSize)/(samples-1):]
		if ((be.Uint64(s)^be.Uint64(s[4:]))|(be.Uint64(s[8:])^be.Uint64(s[12:])))&topBits == 0 {
			return false
		}
	}
	return true
}

// isRTP takes RTP and RTCP of version 2 between unprivileged ports.
func isRTP(src, dst uint16, b []byte) bool {
	return len(b) >= 8 && b[0]>>6 == 2 && min(src, dst) >= 1024
}

func hasPrefix(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && string(b[:len(prefix)]) == prefix
}

func isText(b []byte) bool {
	for _, c := range b {
		if c < ' ' && c != '\r' && c != '\n' && c != '\t' || c > '~' {
			return false
		}
	}
	return true
}

// sipPrefix is enough for startsSIP to judge any registered method.
const sipPrefix = len("SUBSCRIBE sips:")

// startsSIP reports whether b starts as a message does, though its first line may be cut.
func startsSIP(b []byte) bool {
	if hasPrefixFold(b, "sip/2.0 ") {
		return true
	}
	n := 0
	for n < len(b) && n < maxMethod && isUpper(b[n]) {
		n++
	}
	uri := b[n:]
	return isMethod(b[:n]) && (hasPrefixFold(uri, " sip:") || hasPrefixFold(uri, " sips:") ||
		hasPrefixFold(uri, " tel:") || hasPrefixFold(uri, " urn:"))
}

// isMethod takes the registered methods. Any other is read too, but is no proof that a message
// starts there: it may be the end of a word that a segment cut.
func isMethod(name []byte) bool {
	switch string(name) {
	case "OPTIONS", "PRACK", "UPDATE", "INFO", "REFER", "SUBSCRIBE", "NOTIFY", "PUBLISH":
		return true
	}
	return methodOf(name) != OtherMethod
}

func isUpper(c byte) bool { return c-'A' < 26 }

// minBulk is more than the end of a binary body, such as ISUP, with a short message after it.
const minBulk = 1024

// opening tells what the first bytes of a segment look like.
func opening(b []byte) flags {
	switch {
	case isLetter(b[0]):
		switch {
		case startsSIP(b):
			return opensSIP
		case startsHEP(b):
			return opensWrapped
		case startsHTTP(b):
			return opensHTTP
		}
	case startsTLS(b):
		return opensTLS
	case startsWebSocket(afterControl(b)):
		return opensWrapped
	}
	if len(b) >= minBulk && !isText(b[:16]) {
		return opensBulk
	}
	return 0
}

// startsTLS takes the header of a record (RFC 8446 5.1).
//
//	| type: 20 to 23 | 3 | minor version | length: 2 |
func startsTLS(b []byte) bool {
	const maxRecord = 1<<14 + 2048
	return len(b) >= 5 && b[0]-20 < 4 && b[1] == 3 && b[2] <= 4 && be.Uint16(b[3:])-1 < maxRecord
}

// startsHTTP leaves out what may be the handshake of a WebSocket.
func startsHTTP(b []byte) bool {
	if hasPrefix(b, "GET /") {
		end := bytes.Index(b, []byte("\r\n\r\n"))
		return end >= 0 && !hasLine(b[:end], "upgrade:", "websocket")
	}
	for _, prefix := range [...]string{"HTTP/1.", "POST /", "PUT /", "HEAD /", "DELETE /", "PATCH /", "OPTIONS /", "PRI * HTTP"} {
		if hasPrefix(b, prefix) {
			const status = len("HTTP/1.1 ")
			return prefix[1] != 'T' || len(b) > status && b[status] != '1'
		}
	}
	return false
}

// hasLine reports whether a header's value starts with a word. Both are in lower case.
func hasLine(headers []byte, name, word string) bool {
	for line := range bytes.Lines(headers) {
		if hasPrefixFold(line, name) && hasPrefixFold(trim(line[len(name):]), word) {
			return true
		}
	}
	return false
}

// A framing is how a stream marks off its messages.
type framing uint8

const (
	unproven framing = iota // no message has been found in the stream
	plainSIP
	webSocket
	hepStream
)

// maxStartLine is the longest first line that is found again after a gap.
const maxStartLine = 1024

// findStart returns the offset of the next thing that starts as a message does, or -1. Inside
// WebSocket or HEP, the text of a message is not its start.
func findStart(b []byte, known framing) (int, framing) {
	for i, c := range b {
		switch {
		case !mayStart[c]:
		case c == 'S':
			if known <= plainSIP && hasPrefix(b[i:], "SIP/2.0") {
				if start := startLineAround(b, i); start >= 0 {
					return start, plainSIP
				}
			}
		case c == 'H':
			if startsHEP(b[i:]) {
				return i, hepStream
			}
		case known != hepStream && startsWebSocket(b[i:]):
			return i, webSocket
		}
	}
	return -1, unproven
}

var mayStart = [256]bool{'S': true, 'H': true, opText: true, opBinary: true, wsFinal | opText: true, wsFinal | opBinary: true}

// startsHeader tells what follows a message's first line from what follows a status line that
// is the body of a NOTIFY (RFC 3420).
func startsHeader(b []byte) bool {
	n := 0
	for n < len(b) && isToken[b[n]] {
		n++
	}
	return n > 0 && hasPrefix(trim(b[n:]), ":")
}

// startLineAround returns the start of the first line whose version is at an offset, or -1.
// It need not follow a line end, since a body need not finish with one.
func startLineAround(b []byte, version int) int {
	rest, next, _ := bytes.Cut(b[version+len("SIP/2.0"):min(len(b), version+maxStartLine)], []byte("\n"))
	if !startsHeader(next) {
		return -1
	}
	if status, _ := number(trim(rest)); status >= 100 && isBlank(rest[0]) {
		return version
	}
	if len(trim(rest)) > 0 || version == 0 || b[version-1] != ' ' {
		return -1
	}
	from := max(0, version-maxStartLine)
	line := b[from : version-1]
	line = line[:max(0, bytes.LastIndexAny(line, " \n"))]
	for start := max(0, len(line)-len("SUBSCRIBE")); start < len(line); start++ {
		if isMethod(line[start:]) && b[from+len(line)] == ' ' {
			return from + start
		}
	}
	return -1
}
