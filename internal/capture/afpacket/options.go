// Package afpacket captures from Linux network interfaces, with no libpcap and no cgo.
//
// The kernel filters and timestamps frames into a TPACKET_V3 ring, and a Ring hands them on
// a block at a time. It sits on x/sys rather than on gopacket's afpacket, which hides three
// things that a long run needs: each frame's hardware type, without which "any" cannot be
// decoded; the end of a block; and the socket's error, which has to be read after an
// interface goes down or polling never waits again.
package afpacket

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Any is the name that stands for every interface.
const Any = "any"

// Options says what to capture.
type Options struct {
	// Ports are those that the kernel lets through. Nil means all.
	Ports []PortRange
	// Buffer is the size of the ring in bytes.
	Buffer int
	// Promiscuous takes frames for other hosts too, as a mirror port needs. Any ignores it.
	Promiscuous bool
}

// PortRange includes both its ends.
type PortRange struct{ First, Last uint16 }

// maxRanges keeps every jump of the filter within the 255 instructions that one can span.
const maxRanges = 32

// ParsePorts reads a list such as "5060,5070-5080", or "all", for which it returns nil.
func ParsePorts(list string) ([]PortRange, error) {
	if strings.EqualFold(strings.TrimSpace(list), "all") {
		return nil, nil
	}
	var ranges []PortRange
	for item := range strings.SplitSeq(list, ",") {
		first, last, isRange := strings.Cut(strings.TrimSpace(item), "-")
		if !isRange {
			last = first
		}
		from, err1 := strconv.ParseUint(first, 10, 16)
		to, err2 := strconv.ParseUint(last, 10, 16)
		if errors.Join(err1, err2) != nil || from == 0 || from > to {
			return nil, fmt.Errorf("%q is no port or range from 1 to 65535; write for example 5060,5070-5080, or all", item)
		}
		ranges = append(ranges, PortRange{uint16(from), uint16(to)})
	}
	if len(ranges) > maxRanges {
		return nil, fmt.Errorf("the kernel filter takes %d ports or ranges at most; join some into ranges, or write all", maxRanges)
	}
	return ranges, nil
}

// Drops counts what the kernel could not put in a ring.
var Drops = quality.Define("kernel_drops", "packets that the kernel dropped because the capture buffer was full",
	"Packets were dropped, so attempts may be missing or look unanswered.")

var outages = quality.Define("interface_down", "times that an interface went down or away", "")
