package dissect

import (
	"bytes"
	"errors"
	"math"
	"net/netip"
)

// length is the size of a scanned message by its Content-Length, which may be more than Raw
// holds. With no blank line it is more than anything holds.
func (m *Message) length() int {
	if m.body == 0 {
		return math.MaxInt
	}
	return int(min(int64(m.body)+int64(max(0, m.contentLength)), math.MaxInt32))
}

// exchange identifies a message roughly. Its lowest bit alone tells a request from the
// responses to it, and a response from its ACK.
func (m *Message) exchange() uint64 {
	return (m.Hash.CallID+uint64(m.CSeq))<<1 | uint64(min(m.Status, 1))
}

// scanCut scans a message that lacks its end, and reports whether the headers that tie it to
// its transaction and its dialog are whole.
func (m *Message) scanCut(b []byte) bool {
	if m.Scan(b) == nil && m.body != 0 {
		return true
	}
	// Half a Call-ID, branch or tag would pass for another.
	return m.Scan(b[:bytes.LastIndexByte(b, '\n')+1]) == nil && m.via != span{} && m.from != span{} && m.to != span{}
}

// addFramed takes one message that SCTP or WebSocket marked off.
func (a *Assembler) addFramed(src, dst netip.AddrPort, t Transport, b []byte, missing int, trail []part) {
	w := a.walker(&a.framedPacket, trail)
	w.p.Src, w.p.Dst, w.p.Transport, w.missing = src, dst, t, missing
	if w.onlyMessage(b) {
		a.deliver(&w.p.Message, w.p.digest, trail)
	}
}

// read passes on every whole message in a run's unread bytes, from r.at on.
func (a *Assembler) read(s *stream, r *run, b buffer) {
	for r.at < len(b.data) {
		if r.framing == unproven && !seek(s, r, b) || r.at+r.need > len(b.data) {
			return
		}
		var n int
		switch r.framing {
		case webSocket:
			n = a.readWebSocket(s, r, b)
		case hepStream:
			n = a.readHEP(s, r, b)
		default:
			n = a.readSIP(s, r, b)
		}
		if n == 0 {
			if len(b.data)-r.at+len(b.parts)*partSize <= 2*maxMessage {
				return
			}
			a.Quality.Note(overLimit, b.origin(r.at))
			r.framing, n = unproven, len(b.data)-r.at
		}
		r.skip(n)
	}
}

// seek moves to the next thing that starts as a message does, and reports whether there is any.
func seek(s *stream, r *run, b buffer) bool {
	for {
		i, framing := findStart(b.data[r.at:], s.framing)
		if i < 0 {
			r.at = max(r.at, len(b.data)-2*maxStartLine)
			return false
		}
		r.at += i
		if framing == hepStream && s.isRelayed || framing == plainSIP && !s.hasStart() && isQuoted(b, r.at) {
			r.at += len(firstLine(b.data[r.at:]))
			continue
		}
		r.framing = framing
		return true
	}
}

// isQuoted reports whether a message lies inside a binary protocol, as when a proxy writes
// its trace to a database.
func isQuoted(b buffer, at int) bool {
	lead := b.data[max(0, at-maxStartLine):at]
	return bytes.IndexByte(trim(lead), 0) >= 0 && lead[len(lead)-1] != '\n' &&
		int(b.trail(at, at+1)[0].start) != at && !isProxyHeader(trim(lead))
}

// isProxyHeader takes what a load balancer sends first, less leading blank bytes: version 1
// or 2 of HAProxy's PROXY protocol.
func isProxyHeader(b []byte) bool { return hasPrefix(b, "PROXY ") || hasPrefix(b, "QUIT\n") }

// anchor notes that a message starts at r.at.
func (a *Assembler) anchor(s *stream, r *run, b buffer) {
	if s.framing = r.framing; !r.anchored {
		r.anchored = true
		r.head.append(b, 0, r.at)
	}
}

// lose notes that no message starts at r.at, and returns how far to move on.
func (a *Assembler) lose(r *run, b buffer) int {
	if r.framing = unproven; r.anchored {
		a.Quality.Note(streamGaps, b.origin(r.at))
	}
	return 1
}

// readSIP, like the other two, returns how many bytes it has used, or 0 if it needs more.
func (a *Assembler) readSIP(s *stream, r *run, b buffer) int {
	data := b.data[r.at:]
	blank := 0
	for blank < len(data) && isSpace(data[blank]) { // keep-alives (RFC 5626 4.4.1)
		blank++
	}
	switch {
	case blank > 0:
		return blank
	case startsWebSocket(data):
		r.framing = webSocket // the capture began at a payload
		return a.readWebSocket(s, r, b)
	case !isLetter(data[0]):
		return a.lose(r, b)
	case r.searched > 0 && !hasBlankLine(data[max(0, r.searched-2):]), bytes.IndexByte(data, '\n') < 0:
		r.searched = len(data)
		return 0
	}
	m := &a.framedPacket.Message
	err := m.Scan(data)
	n := m.length()
	switch {
	case errors.Is(err, ErrNotSIP) && startsHEP(data) && !s.isRelayed:
		r.framing, r.searched = hepStream, 0 // the capture began at a payload
		return a.readHEP(s, r, b)
	case errors.Is(err, ErrNotSIP):
		a.lose(r, b)
		return max(1, len(firstLine(data))-maxStartLine)
	case err != nil && m.Status == 0 && hasPrefixFold(data, "sip/"): // the status is at fault
		a.Quality.Note(malformed, b.origin(r.at))
		r.framing = unproven
		return int(m.headers)
	case m.body == 0:
		r.searched, r.exchange = len(data), m.exchange()
		return 0
	case err != nil && !r.anchored: // it may be part of a body
		r.framing = unproven
		return int(m.body)
	case n > maxMessage:
		a.Quality.Note(overLimit, b.origin(r.at))
		n = int(m.body)
	case n > len(data):
		r.need, r.searched, r.exchange = n, 0, m.exchange()
		return 0
	case m.contentLength < 0 && hasPrefix(data[n:], "v=0"): // SDP with no length ends its segment
		n = untilNext(data, n)
	}
	if m.Raw = data[:n]; err != nil {
		a.Quality.Note(malformed, b.origin(r.at))
	} else {
		a.deliverFrom(s, r, b, n)
	}
	if m.length() > maxMessage {
		r.framing = unproven
	}
	return n
}

// untilNext returns the offset of the first message after an offset, or else len(b).
func untilNext(b []byte, from int) int {
	if next, _ := findStart(b[from:], plainSIP); next >= 0 {
		return from + next
	}
	return len(b)
}

func hasBlankLine(b []byte) bool {
	return bytes.Contains(b, []byte("\n\r\n")) || bytes.Contains(b, []byte("\n\n"))
}

// deliverFrom passes on the message that has been scanned from n bytes at r.at.
func (a *Assembler) deliverFrom(s *stream, r *run, b buffer, n int) {
	a.anchor(s, r, b)
	m := &a.framedPacket.Message
	if m.Src, m.Dst, m.Transport, m.Parts = s.src, s.dst, s.transport, nil; r.framing == webSocket {
		m.Transport = WS
	}
	if s.isRelayed {
		m.Transport = m.viaTransport()
	}
	a.deliver(m, digestOf(m), b.trail(r.at, r.at+n))
}

func (a *Assembler) readWebSocket(s *stream, r *run, b buffer) int {
	data := b.data[r.at:]
	n := wsExtent(data)
	switch {
	case n == 0:
		return a.lose(r, b)
	case n > len(data):
		r.need = n
		return 0
	case data[0]&15 >= opClose:
		return n
	case data[0]&wsCompressed != 0:
		a.Quality.Note(compressedWS, b.origin(r.at))
		return n
	}
	a.unmasked = appendUnmasked(a.unmasked[:0], data[:n], n)
	switch err := a.framedPacket.Scan(a.unmasked); {
	case err == nil:
		a.deliverFrom(s, r, b, n)
	case errors.Is(err, ErrMalformed):
		a.Quality.Note(malformed, b.origin(r.at))
	}
	return n
}

func (a *Assembler) readHEP(s *stream, r *run, b buffer) int {
	data := b.data[r.at:]
	n := HEPLength(data)
	switch {
	case len(data) < HEPHeaderSize:
		return 0
	case n == 0:
		return a.lose(r, b)
	case n > len(data):
		r.need = n
		return 0
	}
	a.anchor(s, r, b)
	a.addHEP(data[:n], b.trail(r.at, r.at+n))
	return n
}

// salvage passes on the unfinished message of a run if enough of it is there, and reports
// whether it did. Reading goes on after its headers, in case only its length was wrong.
func (a *Assembler) salvage(s *stream, r *run) bool {
	if r.framing == unproven || r.hopeless || r.at >= len(r.tail.data) {
		return false
	}
	data := r.tail.data[r.at:]
	n, text := len(data), data
	switch r.framing {
	case webSocket:
		a.unmasked = appendUnmasked(a.unmasked[:0], data, n)
		text = a.unmasked
	case hepStream:
		h, _ := parseHEP(data)
		text = h.payload
	}
	m := &a.framedPacket.Message
	if r.hopeless = !m.scanCut(text); r.hopeless {
		return false
	}
	if r.framing == hepStream {
		a.anchor(s, r, r.tail)
		a.addHEP(data, r.tail.trail(r.at, r.at+n))
	} else {
		a.Quality.Note(truncated, r.tail.origin(r.at))
		if r.framing == plainSIP && m.body != 0 {
			n = untilNext(data, int(m.body))
			m.Raw = data[:n]
		}
		a.deliverFrom(s, r, r.tail, n)
	}
	r.framing = unproven
	r.skip(n)
	a.readTail(s, r)
	return true
}
