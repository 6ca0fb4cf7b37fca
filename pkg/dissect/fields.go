package dissect

import (
	"encoding/binary"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
)

// fields says how often each known header occurs, and where its first value is.
type fields struct {
	counts [headerKinds]uint32
	spans  [headerKinds]span
}

// locate reads the header lines from an offset on. It returns the offset of the body, or 0 where
// there is no blank line.
func (f *fields) locate(data []byte, at uint32) (body uint32) {
	var room cpu.Offsets
	var ends []uint32
	for size := uint32(len(data)); at < size; at, ends = ends[0]+1, ends[1:] {
		if len(ends) == 0 {
			if ends = cpu.LineFeeds(&room, data, int(at)); len(ends) == 0 {
				room[0], ends = size, room[:1] // the last line has no end
			}
		}
		if n := f.addUsual(data, at, ends[:len(ends)-1]); n > 0 {
			at, ends = ends[n-1]+1, ends[n:]
		}
		switch end := ends[0]; {
		case end < size && (end == at || end == at+1 && data[at] == '\r'):
			return end + 1
		case isBlank(data[at]):
			f.fold(at, end)
		default:
			name, n := spelledHeader(data[at:end])
			f.add(name, span{at + uint32(n), end})
		}
	}
	return 0
}

// addUsual takes lines for as long as their patterns settle them, and returns how many it took.
// It calls nothing, which lets its variables stay in registers.
func (f *fields) addUsual(data []byte, at uint32, ends []uint32) int {
	for i, end := range ends {
		from := uint(at)
		if from+patternSize > uint(len(data)) {
			return i
		}
		line := (*[patternSize]byte)(data[from : from+patternSize : from+patternSize])
		first, second := binary.LittleEndian.Uint64(line[:]), binary.LittleEndian.Uint64(line[8:])
		if p := &patterns[slotOf(uint16(first))]; p.matches(first, second) {
			if line[p.length%patternSize] != ':' {
				return i
			}
			f.add(p.header, span{at + uint32(p.length) + 1, end})
		} else if isSpace(byte(first)) {
			return i
		}
		at = end + 1
	}
	return len(ends)
}

func (f *fields) add(name header, value span) {
	name %= headerKinds // spares the bounds checks
	if f.counts[name]++; f.counts[name] == 1 {
		f.spans[name] = value
	}
}

// fold adds a line to the value that ends just before it.
func (f *fields) fold(at, end uint32) {
	for name := range f.spans {
		if f.spans[name].to == at-1 {
			f.spans[name].to = end
		}
	}
}
