package capture

import (
	"bufio"
	"bytes"
	"encoding/binary"
)

const (
	xzMagic      = "\xfd7zXZ\x00"
	xzHeaderSize = 12
)

// xzGuard passes an xz file on, and fails at a block whose dictionary is above maxWindow.
// The library has no such limit: it allocates what each block asks for, up to 4 GiB.
//
//	stream: header(12) block... index footer(12) padding
//	block:  header chunk... 0x00 padding check
type xzGuard struct {
	r *bufio.Reader
	// cleared counts the bytes ahead that have been looked at.
	cleared  int
	offset   int64
	checkLen int
	at       xzPlace
}

type xzPlace uint8

const (
	outsideBlocks xzPlace = iota
	atBlock
	atChunk
)

func (g *xzGuard) Read(b []byte) (int, error) {
	if g.cleared == 0 {
		if err := g.clearNext(); err != nil {
			return 0, err
		}
	}
	n, err := g.r.Read(b[:min(len(b), g.cleared)])
	g.cleared, g.offset = g.cleared-n, g.offset+int64(n)
	return n, err
}

func (g *xzGuard) clearNext() error {
	next, _ := g.r.Peek(xzHeaderSize) // Read meets the error again
	g.cleared = 4
	switch {
	case len(next) < xzHeaderSize: // too little for another block
	case g.at == outsideBlocks:
		if bytes.HasPrefix(next, []byte(xzMagic)) {
			g.cleared, g.at, g.checkLen = xzHeaderSize, atBlock, 0
			if check := int(next[7] & 15); check > 0 {
				g.checkLen = 4 << ((check - 1) / 3)
			}
		}
	case g.at == atBlock && next[0] == 0: // the index
		g.at = outsideBlocks
	case g.at == atBlock:
		g.cleared, g.at = 4*int(next[0])+4, atChunk
		if header, _ := g.r.Peek(g.cleared); xzDictionary(header) > maxWindow {
			g.cleared, g.at = 0, atBlock
			return errWindow
		}
	case next[0] == 0:
		g.cleared, g.at = 1+int(-(g.offset+1)&3)+g.checkLen, atBlock
	case next[0] < 0x80: // stored
		g.cleared = 3 + int(binary.BigEndian.Uint16(next[1:])) + 1
	case next[0] < 0xc0:
		g.cleared = 5 + int(binary.BigEndian.Uint16(next[3:])) + 1
	default: // with a byte of properties
		g.cleared = 6 + int(binary.BigEndian.Uint16(next[3:])) + 1
	}
	return nil
}

// xzDictionary is the size that a block's header asks for, or 0 where the library will
// refuse the header anyway: it knows the LZMA2 filter alone.
func xzDictionary(header []byte) int64 {
	if len(header) < 2 {
		return 0
	}
	flags, rest := header[1], header[2:]
	var fields []uint64 // the optional sizes, the filter, and the length of its properties
	for range 2 + flags>>7 + flags>>6&1 {
		value, n := binary.Uvarint(rest)
		if n <= 0 {
			return 0
		}
		fields, rest = append(fields, value), rest[n:]
	}
	const lzma2 = 0x21
	if len(rest) == 0 || fields[len(fields)-2] != lzma2 {
		return 0
	}
	bits := rest[0] & 63
	return int64(2|bits&1) << (bits/2 + 11)
}

func xzMemory(start []byte) int64 {
	const least = 8 << 20 // the library's
	return max(least, xzDictionary(start[min(len(start), xzHeaderSize):]))
}
