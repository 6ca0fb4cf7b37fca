package dissect

const (
	wsFinal      = 0x80
	wsCompressed = 0x40 // RFC 7692
	wsMasked     = 0x80

	opContinuation = 0
	opText         = 1
	opBinary       = 2
	opClose        = 8
	opPong         = 10

	// maxFrames bounds the work of finding a message's end, which each segment repeats.
	maxFrames = 4096
)

// wsFrame is the header of a frame (RFC 6455 5.2).
//
//	| FIN, RSV: 3 bits, opcode: 4 | MASK, length: 7 bits |
//	| length: 2, if that was 126, or 8, if it was 127 | key: 4, if MASK | payload
type wsFrame struct {
	first  byte
	key    [4]byte
	header int // 0 where it is not all there
	length int
}

func (f *wsFrame) opcode() byte    { return f.first & 15 }
func (f *wsFrame) isControl() bool { return f.opcode() >= opClose }

func parseFrame(b []byte) (f wsFrame, valid bool) {
	if len(b) < 2 {
		return f, true
	}
	f.first = b[0]
	length, size := uint64(b[1]&^wsMasked), 2
	if op := f.opcode(); b[0]&0x30 != 0 || op > opPong || op > opBinary && op < opClose ||
		f.isControl() && (b[0]&wsFinal == 0 || length > 125) {
		return f, false
	}
	switch {
	case length == 126 && len(b) >= 4:
		length, size = uint64(be.Uint16(b[2:])), 4
	case length == 127 && len(b) >= 10:
		length, size = be.Uint64(b[2:]), 10
	case length >= 126:
		return f, true
	}
	if b[1]&wsMasked != 0 {
		if size += 4; len(b) < size {
			return f, true
		}
		f.key = [4]byte(b[size-4:])
	}
	f.header, f.length = size, int(min(length, maxMessage+1))
	return f, length <= maxMessage
}

// wsExtent returns the size of the message or lone control frame that starts b. Where that is
// more than len(b), it is a lower bound. It is 0 where the frames are not valid.
func wsExtent(b []byte) int {
	at := 0
	for n := range maxFrames {
		f, valid := parseFrame(b[at:])
		switch {
		case !valid:
			return 0
		case f.header == 0:
			return len(b) + 1
		case !f.isControl() && (f.opcode() == opContinuation) != (n > 0):
			return 0
		}
		if at += f.header + f.length; at > len(b) || f.first&wsFinal != 0 && (n == 0 || !f.isControl()) {
			return at
		}
	}
	return 0
}

// appendUnmasked appends the payload of the message that starts b, up to a limit on len(dst).
func appendUnmasked(dst, b []byte, limit int) []byte {
	for n := 0; len(dst) < limit && n < maxFrames; n++ {
		f, valid := parseFrame(b)
		if !valid || f.header == 0 {
			break
		}
		if !f.isControl() {
			at := len(dst)
			dst = append(dst, b[f.header:min(len(b), f.header+f.length, f.header+limit-at)]...)
			unmask(dst[at:], f.key)
			if f.first&wsFinal != 0 {
				break
			}
		}
		b = after(b, f.header+f.length)
	}
	return dst
}

func unmask(b []byte, key [4]byte) {
	word := uint64(be.Uint32(key[:])) * (1<<32 + 1)
	for ; len(b) >= 8; b = b[8:] {
		be.PutUint64(b, be.Uint64(b)^word)
	}
	for i := range b {
		b[i] ^= key[i&3]
	}
}

// startsWebSocket reports whether b starts a WebSocket message that is SIP (RFC 7118), so
// that a connection needs no captured handshake.
func startsWebSocket(b []byte) bool {
	if len(b) == 0 || b[0]&^wsFinal != opText && b[0]&^wsFinal != opBinary {
		return false
	}
	const maxLead = 256 // for the frames of sipPrefix bytes, however small they are
	var prefix [sipPrefix]byte
	return startsSIP(appendUnmasked(prefix[:0], b[:min(len(b), maxLead)], sipPrefix))
}

// afterControl passes over a ping or pong that starts b.
func afterControl(b []byte) []byte {
	if f, valid := parseFrame(b); valid && f.isControl() {
		return after(b, f.header+f.length)
	}
	return b
}

// acceptsDeflate reports whether b is a server's consent to SIP in compressed frames.
func acceptsDeflate(b []byte) bool {
	return hasPrefix(b, "HTTP/1.1 101") && hasLine(b, "sec-websocket-protocol:", "sip") &&
		hasLine(b, "sec-websocket-extensions:", "permessage-deflate")
}
