package capture

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// A pcap file is a header and records, in the byte order of its writer:
//
//	header: magic(4) version(4) unused(8) snap length(4) flags(2) link type(2)
//	record: seconds(4) fraction(4) captured length(4) original length(4) data
//
// Nothing marks the start of a record, so damage shows only as numbers that make no sense.
type pcap struct {
	order
	link dissect.LinkType
	// unit is the nanoseconds in one step of the fraction, and steps how many make a second.
	// Both are 0 before the header.
	unit       int64
	steps      uint32
	recordSize int
	// seconds is the time of the last record, and before that of the one before it.
	seconds, before uint32
}

const (
	pcapHeaderSize = 24
	leastRecord    = 16

	magicMicro = 0xa1b2c3d4
	magicNano  = 0xa1b23c4d
	// magicModified is from Kuznetzov's patches, and still written by FRITZ!Box routers.
	// Each record has 8 more bytes.
	magicModified = 0xa1b2cd34
)

// order reads numbers without the cost of an interface.
type order struct{ big bool }

func (o order) uint16(b []byte) uint16 {
	if o.big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (o order) uint32(b []byte) uint32 {
	n := binary.LittleEndian.Uint32(b)
	if o.big {
		return bits.ReverseBytes32(n)
	}
	return n
}

func (o order) uint64(b []byte) uint64 {
	if o.big {
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

func isPcap(data []byte) bool {
	if len(data) < 4 {
		return false
	}
	magic := order{data[0] == 0xa1}.uint32(data)
	return magic == magicMicro || magic == magicNano || magic == magicModified
}

func (p *pcap) header(data []byte, r *Reader) {
	*p = pcap{order: order{data[0] == 0xa1}, unit: 1000, recordSize: leastRecord}
	switch p.uint32(data) {
	case magicNano:
		p.unit = 1
	case magicModified:
		p.recordSize += 8
	}
	p.steps, p.link = uint32(1e9/p.unit), dissect.LinkType(p.uint32(data[20:]))
	r.use(p.link, time.Duration(p.unit))
}

func (p *pcap) parse(data []byte, final bool, r *Reader) (used int, next flaw) {
	for {
		rest := data[used:]
		if len(rest) < p.recordSize {
			return used, flaw{}
		}
		h := p.recordHeader(rest)
		if !h.isUsual(p.steps) {
			if isPcap(rest) { // cat joins files so
				if len(rest) < pcapHeaderSize {
					return used, flaw{}
				}
				p.header(rest, r)
				used += pcapHeaderSize
				continue
			}
			if p.steps == 0 { // a ring has written over the file since it was first seen
				return used, flaw{cause: "the header is missing"}
			}
			switch p.isFollowed(rest, final, p.isPossible) {
			case tooSoon:
				return used, flaw{}
			case no:
				return used, flaw{cause: fmt.Sprintf("a packet claims a length of %d", h.captured)}
			}
		}
		end := p.recordSize + int(h.captured)
		if end > len(rest) {
			return used, flaw{}
		}
		p.before, p.seconds = p.seconds, h.seconds
		r.add(int64(p.seconds)*1e9+int64(h.fraction)*p.unit, rest[p.recordSize:end:end], h.original, p.link)
		used += end
	}
}

type recordHeader struct{ seconds, fraction, captured, original uint32 }

func (o order) recordHeader(record []byte) recordHeader {
	times, lengths := binary.LittleEndian.Uint64(record), binary.LittleEndian.Uint64(record[8:])
	if o.big {
		times, lengths = bits.RotateLeft64(bits.ReverseBytes64(times), 32), bits.RotateLeft64(bits.ReverseBytes64(lengths), 32)
	}
	return recordHeader{uint32(times), uint32(times >> 32), uint32(lengths), uint32(lengths >> 32)}
}

// isUsual reports whether a record is as libpcap writes it. Other programs write fractions of
// a whole second and wrong original lengths, so a record that is not may still be good.
func (h recordHeader) isUsual(steps uint32) bool {
	return h.captured-1 < h.original && h.original <= maxFrame && h.fraction < steps
}

func (p *pcap) isUsual(record []byte) bool { return p.recordHeader(record).isUsual(p.steps) }

func (p *pcap) isPossible(record []byte) bool { return p.uint32(record[8:])-1 < maxFrame }

// isFollowed reports whether the file ends just after a record, or goes on with one that
// passes a test and has a likely time.
func (p *pcap) isFollowed(record []byte, final bool, test func([]byte) bool) verdict {
	captured := p.uint32(record[8:])
	if captured > maxFrame {
		return no
	}
	end := p.recordSize + int(captured)
	if len(record) < end+p.recordSize {
		if !final {
			return tooSoon
		}
		return verdictOf(end <= len(record) && captured > 0)
	}
	next := record[end:]
	return verdictOf(isPcap(next) || test(next) && (sameDay(p.uint32(next), p.uint32(record)) || p.isRecent(next)))
}

func (p *pcap) isRecent(record []byte) bool {
	return sameDay(p.uint32(record), p.seconds) || sameDay(p.uint32(record), p.before)
}

func sameDay(a, b uint32) bool { return max(a, b)-min(a, b) < 24*60*60 }

func (p *pcap) startsRecord(data []byte, final bool) verdict {
	switch {
	case len(data) < p.recordSize:
		return tooSoon
	case isPcap(data) && order{data[0] == 0xa1}.uint16(data[4:]) == 2 && p.uint64(data[8:]) == 0:
		return yes
	case !p.isUsual(data) || p.seconds != 0 && !p.isRecent(data):
		return no
	}
	return p.isFollowed(data, final, p.isUsual)
}
