package capture

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// The two formats are written by hand, since linking gopacket's writers brings 5 MB of tables
// that slow every start and every collection. The tests read the result with gopacket.

// snapLength is tcpdump's.
const snapLength = 262144

// AppendExtract appends a capture of some frames, of which there must be one at least. It is pcap,
// which every tool reads, or else pcapng where that cannot hold their link types, or until:
// the time, if set, at which the capture that they come from ended.
func AppendExtract(b []byte, frames []dissect.Frame, until time.Time) []byte {
	if !until.IsZero() || slices.ContainsFunc(frames, func(f dissect.Frame) bool { return f.Link != frames[0].Link }) {
		return appendPcapng(b, frames, until)
	}
	magic, unit := uint32(magicMicro), int64(time.Microsecond)
	if slices.ContainsFunc(frames, func(f dissect.Frame) bool { return f.Time%unit != 0 }) {
		magic, unit = magicNano, 1
	}
	b = appendWords(b, magic, halves(2, 4), 0, 0, snapLength, uint32(frames[0].Link))
	for _, f := range frames {
		b = appendFrame(appendWords(b, uint32(f.Time/1e9), uint32(f.Time%1e9/unit)), f)
	}
	return b
}

func appendPcapng(b []byte, frames []dissect.Frame, until time.Time) []byte {
	const unknown, nanoseconds = math.MaxUint32, 9
	section := appendWords(nil, byteOrderMagic, halves(1, 0), unknown, unknown)
	b = appendBlock(b, blockSection, appendOnlyOption(section, optionApplication, []byte(application)))
	var links []dissect.LinkType
	for _, f := range frames {
		if !slices.Contains(links, f.Link) {
			links = append(links, f.Link)
			b = appendBlock(b, blockInterface, appendOnlyOption(appendWords(nil, uint32(f.Link), snapLength), optionResolution, []byte{nanoseconds}))
		}
		b = appendBlock(b, blockEnhanced, appendFrame(appendTime(appendWords(nil, uint32(slices.Index(links, f.Link))), f.Time), f))
	}
	if until.IsZero() {
		return b
	}
	end := appendTime(nil, until.UnixNano())
	return appendBlock(b, blockStatistics, appendOnlyOption(append(appendWords(nil, 0), end...), optionEndTime, end))
}

func appendBlock(b []byte, kind uint32, body []byte) []byte {
	const framing = 12
	size := uint32(framing + padded(len(body)))
	return appendWords(appendPadded(appendWords(b, kind, size), body), size)
}

func appendOnlyOption(b []byte, code uint16, value []byte) []byte {
	const endOfOptions = 0
	return appendWords(appendPadded(appendWords(b, halves(code, uint16(len(value)))), value), endOfOptions)
}

func appendFrame(b []byte, f dissect.Frame) []byte {
	return append(appendWords(b, uint32(len(f.Data)), uint32(max(f.Length, len(f.Data)))), f.Data...)
}

func appendTime(b []byte, t int64) []byte { return appendWords(b, uint32(t>>32), uint32(t)) }

func appendPadded(b, value []byte) []byte {
	return append(append(b, value...), make([]byte, padded(len(value))-len(value))...)
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, w := range words {
		b = binary.LittleEndian.AppendUint32(b, w)
	}
	return b
}

// halves is two numbers of 16 bits as one word.
func halves(first, second uint16) uint32 { return uint32(first) | uint32(second)<<16 }
