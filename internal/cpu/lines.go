package cpu

import (
	"bytes"
	"encoding/binary"
)

// A Pattern is matched by the lines whose first PatternSize bytes have Word's bits under Mask.
type Pattern struct {
	Word, Mask [2]uint64
	// Colon is where the colon must be, and Kind is below Kinds.
	Colon, Kind uint8
}

const (
	// PatternSize is how many bytes of a line a Pattern sees.
	PatternSize = 16
	// Kinds is how many kinds of line can be told apart.
	Kinds = 16
)

// Patterns has the one pattern that a line may match, by the line's Slot.
type Patterns [256]Pattern

// Slot takes a line's first two bytes, in any case. It keeps apart all the names of SIP that
// the scanner knows and that differ in them.
func Slot(start uint16) uint8 { return uint8((start | 0x2020) * 275 >> 8) }

// A Span is a part of some data.
type Span struct{ From, To uint32 }

// Trimmed is the span of data[from:to] without the spaces and control characters around it.
func Trimmed(data []byte, from, to int) Span {
	for from < to && data[from] <= ' ' {
		from++
	}
	for to > from && data[to-1] <= ' ' {
		to--
	}
	return Span{uint32(from), uint32(to)}
}

// Fields is what lines of the form "name: value" hold.
type Fields struct {
	// Values has the first of each kind, trimmed.
	Values [Kinds]Span
	// Seen and Repeated have a bit for each kind.
	Seen, Repeated uint32
}

// Add takes one value.
func (f *Fields) Add(kind uint8, value Span) {
	if bit := uint32(1) << kind; f.Seen&bit != 0 {
		f.Repeated |= bit
	} else {
		f.Seen, f.Values[kind] = f.Seen|bit, value
	}
}

// AddLines takes the lines from an offset on, and passes over those that match no pattern. It returns
// the offset of the first that it cannot settle: one that starts with a space or a control character,
// has no line feed, is too near the end, or matches a pattern and has its colon elsewhere.
func (f *Fields) AddLines(patterns *Patterns, data []byte, at int) int {
	return addLines(f, patterns, data, at)
}

func portableAddLines(f *Fields, patterns *Patterns, data []byte, at int) int {
	for at+PatternSize <= len(data) && data[at] > ' ' {
		line := data[at:]
		size := bytes.IndexByte(line, '\n')
		if size < 0 {
			break
		}
		first, second := binary.LittleEndian.Uint64(line), binary.LittleEndian.Uint64(line[8:])
		if p := &patterns[Slot(uint16(first))]; (first^p.Word[0])&p.Mask[0]|(second^p.Word[1])&p.Mask[1] == 0 {
			if int(p.Colon) >= size || line[p.Colon] != ':' {
				break
			}
			f.Add(p.Kind, Trimmed(data, at+int(p.Colon)+1, at+size))
		}
		at += size + 1
	}
	return at
}
