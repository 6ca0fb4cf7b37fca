package store

import "encoding/binary"

// appendHybrid appends Parquet's RLE encoding, a sequence of runs of two kinds:
//
//	repeated  | varint: count<<1        | the value, in whole bytes  |
//	packed    | varint: count/8<<1 | 1  | the values, low bits first |
//
// Only the last packed run may be padded.
func appendHybrid[T uint8 | uint16](b []byte, values []T, width int) []byte {
	const minRepeats = 32 // shorter runs slow the decoders, and zstd finds them anyway
	for len(values) > 0 {
		packed, repeats := 0, 0
		for packed < len(values) {
			rest := values[packed:]
			for repeats = 1; repeats < len(rest) && rest[repeats] == rest[0]; {
				repeats++
			}
			if repeats >= minRepeats {
				break
			}
			packed, repeats = min(packed+(repeats+7)&^7, len(values)), 0
		}
		if packed > 0 {
			b = appendPacked(binary.AppendUvarint(b, uint64((packed+7)/8)<<1|1), values[:packed], width)
		}
		if repeats > 0 {
			b = appendRepeated(b, uint16(values[packed]), repeats, width)
		}
		values = values[packed+repeats:]
	}
	return b
}

func appendRepeated(b []byte, value uint16, count, width int) []byte {
	if b = append(binary.AppendUvarint(b, uint64(count)<<1), byte(value)); width > 8 {
		b = append(b, byte(value>>8))
	}
	return b
}

// appendPacked pads the values to a multiple of eight.
func appendPacked[T uint8 | uint16](b []byte, values []T, width int) []byte {
	end := len(b) + (len(values)+7)/8*width
	var word uint64
	var used int
	for _, v := range values {
		word |= uint64(v) << (used & 63)
		if used += width; used >= 32 {
			b, word, used = binary.LittleEndian.AppendUint32(b, uint32(word)), word>>32, used-32
		}
	}
	for ; len(b) < end; word >>= 8 {
		b = append(b, byte(word))
	}
	return b
}

// hybrid undoes appendHybrid.
type hybrid[T uint8 | uint16] struct {
	data  []byte
	width int
	// left is what the current run still has: repeats of value, or else packed values, whose
	// next bits are in word.
	left     int
	isPacked bool
	value    T
	word     uint32
	bits     int
}

// next returns n values, in room if they fit.
func (h *hybrid[T]) next(room []T, n int) []T {
	values := resized(room, n)
	for rest := values; len(rest) > 0; {
		if h.left == 0 {
			h.startRun()
		}
		run := rest[:min(len(rest), h.left)]
		if rest, h.left = rest[len(run):], h.left-len(run); h.isPacked {
			h.unpack(run)
			continue
		}
		run[0] = h.value
		for done := 1; done < len(run); done *= 2 {
			copy(run[done:], run[:done])
		}
	}
	return values
}

func (h *hybrid[T]) startRun() {
	header, n := binary.Uvarint(h.data)
	h.data, h.left, h.isPacked = h.data[n:], int(uint32(header)>>1), header&1 != 0
	switch {
	case h.left == 0:
		panic(errEncoding) // as every other flaw does
	case h.isPacked:
		h.left *= 8
	case h.width > 8:
		h.value, h.data = T(binary.LittleEndian.Uint16(h.data)), h.data[2:]
	default:
		h.value, h.data = T(h.data[0]), h.data[1:]
	}
}

func (h *hybrid[T]) unpack(values []T) {
	data, word, bits, width := h.data, h.word, h.bits, h.width
	mask := uint32(1)<<(width&31) - 1
	for i := range values {
		for ; bits < width; bits += 8 {
			word, data = word|uint32(data[0])<<(bits&31), data[1:]
		}
		values[i], word, bits = T(word&mask), word>>(width&31), bits-width
	}
	h.data, h.word, h.bits = data, word, bits
}
