package capture

import (
	"fmt"
	"math"
	"math/bits"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A pcapng file is sections of blocks. Each section has its own byte order and interfaces.
//
//	block:     type(4) length(4) body length(4)
//	section:   byte-order magic(4) version(4) section length(8) options
//	interface: link type(2) unused(2) snap length(4) options
//	enhanced:  interface(4) time(8) captured length(4) original length(4) data options
//	obsolete:  interface(2) drops(2), then as enhanced
//	simple:    original length(4) data
//	statistics: interface(4) time(8) options
//	option:    code(2) length(2) value, padded to 4
type pcapng struct {
	order
	interfaces []ngInterface
	// last is the time of the last packet, which a simple block has to borrow.
	last int64
	// isExtract is set in a section that explain wrote.
	isExtract bool
}

type ngInterface struct {
	link dissect.LinkType
	snap uint32
	// perSecond is the steps of time in a second. unit is the nanoseconds in one, or 0
	// where that is no whole number.
	perSecond, unit uint64
	offset          int64
	used            bool
	// Drops are told with each packet, as a running total, or both.
	dropsByPacket, dropsInTotal uint64
}

// application marks a pcapng file as an extract, whose statistics say when the whole capture
// ended. Other programs stamp theirs with the time of writing, which is no capture time.
const application = "sipmetrics"

const (
	sectionMagic   = "\n\r\r\n"
	byteOrderMagic = 0x1a2b3c4d

	blockSection    = 0x0a0d0d0a
	blockInterface  = 1
	blockObsolete   = 2
	blockSimple     = 3
	blockStatistics = 5
	blockEnhanced   = 6
	blockJournal    = 9
	blockSecrets    = 10
	blockCustom     = 0xbad
	blockCustomOnce = 0x40000bad

	optionEndTime        = 3
	optionApplication    = 4
	optionPacketDrops    = 4
	optionInterfaceDrops = 5
	optionSystemDrops    = 7
	optionResolution     = 9
	optionOffset         = 14

	leastBlock = 12
	// maxBlock is libpcap's limit. Blocks of TLS secrets are the largest in practice.
	maxBlock = 16 << 20
	// maxInterfaces in one section is all that an obsolete packet block can name.
	maxInterfaces = 1 << 16
)

var (
	captureDrops = quality.Define("capture_drops", "packets that the capturing host says it dropped",
		"The capturing host dropped packets, so some attempts may be missing or look unanswered.")
	untimed = quality.Define("untimed_packets", "packets stored with no time",
		"Some packets were stored with no time and were given that of the packet before, so their delays are wrong.")
)

func isSection(data []byte) bool {
	return len(data) >= leastBlock && string(data[:4]) == sectionMagic &&
		(string(data[8:12]) == "\x1a\x2b\x3c\x4d" || string(data[8:12]) == "\x4d\x3c\x2b\x1a")
}

// measure returns the length of the block that data starts with, and whether both its length
// fields agree on that.
func (p *pcapng) measure(data []byte) (uint32, verdict) {
	if len(data) < leastBlock {
		return 0, tooSoon
	}
	o := p.order
	if data[0] == sectionMagic[0] && isSection(data) {
		o.big = data[8] == 0x1a
	}
	length := o.uint32(data[4:])
	switch {
	case length < leastBlock || length > maxBlock || length%4 != 0:
		return length, no
	case int(length) > len(data):
		return length, tooSoon
	}
	return length, verdictOf(o.uint32(data[length-4:]) == length)
}

func (p *pcapng) parse(data []byte, _ bool, r *Reader) (used int, next flaw) {
	for {
		rest := data[used:]
		length, whole := p.measure(rest)
		switch whole {
		case tooSoon:
			return used, flaw{}
		case no:
			return used, flaw{cause: fmt.Sprintf("a block claims a length of %d", length)}
		}
		var damage string
		switch kind, body := p.uint32(rest), rest[8:length-4]; kind {
		case blockEnhanced, blockObsolete:
			damage = p.packet(kind, body, r)
		case blockSimple:
			damage = p.simplePacket(body, r)
		case blockSection:
			damage = p.section(rest[:length])
		case blockInterface:
			damage = p.describe(body)
		case blockStatistics:
			p.statistics(body, r)
		case blockJournal, blockCustom, blockCustomOnce: // Wireshark numbers these as frames
			r.origin.Number++
		}
		if damage != "" {
			return used, flaw{damage, int(length)}
		}
		used += int(length)
	}
}

func (p *pcapng) startsRecord(data []byte, _ bool) verdict {
	if len(data) < leastBlock {
		return tooSoon
	}
	if kind := p.uint32(data); kind-1 >= blockSecrets && kind != blockSection {
		return no
	}
	_, whole := p.measure(data)
	return whole
}

func (p *pcapng) section(block []byte) (damage string) {
	p.interfaces = p.interfaces[:0]
	if !isSection(block) || len(block) < leastBlock+16 {
		return "a section has no proper header"
	}
	p.big = block[8] == 0x1a
	if major := p.uint16(block[12:]); major != 1 {
		return fmt.Sprintf("a section is of pcapng version %d", major)
	}
	p.isExtract = string(p.option(block[24:len(block)-4], optionApplication, len(application))) == application
	return ""
}

func (p *pcapng) describe(body []byte) (damage string) {
	if len(p.interfaces) == maxInterfaces {
		return fmt.Sprintf("a section has more than %d interfaces", maxInterfaces)
	}
	// One that cannot be read still takes its number, and refuses its packets.
	p.interfaces = append(p.interfaces, ngInterface{})
	if len(body) < 8 {
		return "an interface has no link type"
	}
	i := &p.interfaces[len(p.interfaces)-1]
	i.link, i.snap = dissect.LinkType(p.uint16(body)), p.uint32(body[4:])
	base, exponent := uint64(10), byte(6)
	if value := p.option(body[8:], optionResolution, 1); value != nil {
		if exponent = value[0] & 0x7f; value[0] >= 0x80 {
			base = 2
		}
	}
	perSecond := uint64(1)
	for range exponent {
		var overflow uint64
		if overflow, perSecond = bits.Mul64(perSecond, base); overflow != 0 {
			return fmt.Sprintf("an interface counts time in steps of %d^-%d s", base, exponent)
		}
	}
	if i.perSecond = perSecond; 1e9%perSecond == 0 {
		i.unit = 1e9 / perSecond
	}
	if value := p.option(body[8:], optionOffset, 8); value != nil {
		i.offset = max(-maxTime/1e9, min(maxTime/1e9, int64(p.uint64(value)))) * 1e9
	}
	return ""
}

// option returns the value of an option that has the given size, or nil.
func (p *pcapng) option(options []byte, code uint16, size int) []byte {
	for len(options) >= 4 {
		found, length := p.uint16(options), int(p.uint16(options[2:]))
		if options = options[4:]; found == 0 || length > len(options) {
			break
		}
		if found == code && length == size {
			return options[:size]
		}
		options = options[min(len(options), padded(length)):]
	}
	return nil
}

func padded(n int) int { return (n + 3) &^ 3 }

// source returns the interface of a packet, or nil.
func (p *pcapng) source(id uint32, r *Reader) *ngInterface {
	if id >= uint32(len(p.interfaces)) || p.interfaces[id].perSecond == 0 {
		return nil
	}
	i := &p.interfaces[id]
	if !i.used {
		i.used = true
		r.use(i.link, time.Duration(max(1, 1e9/i.perSecond)))
	}
	return i
}

func (p *pcapng) packet(kind uint32, body []byte, r *Reader) (damage string) {
	const fixed = 20
	if len(body) < fixed || p.uint32(body[12:]) > uint32(len(body)-fixed) {
		r.origin.Number++
		return "a packet is longer than its block"
	}
	id, drops, end := p.uint32(body), uint64(0), fixed+int(p.uint32(body[12:]))
	if kind == blockObsolete {
		id, drops = uint32(p.uint16(body)), uint64(p.uint16(body[2:]))%math.MaxUint16 // all ones is unknown
	} else if value := p.option(body[padded(end):], optionPacketDrops, 8); value != nil {
		drops = p.uint64(value)
	}
	i := p.source(id, r)
	if i == nil {
		r.origin.Number++
		return fmt.Sprintf("a packet is from interface %d, which is not described", id)
	}
	p.last = i.time(uint64(p.uint32(body[4:]))<<32 | uint64(p.uint32(body[8:])))
	r.add(p.last, body[fixed:end:end], p.uint32(body[16:]), i.link)
	if drops > 0 {
		i.dropped(i.dropsByPacket+drops, i.dropsInTotal, r)
	}
	return ""
}

func (p *pcapng) simplePacket(body []byte, r *Reader) (damage string) {
	i := p.source(0, r)
	if i == nil || len(body) < 4 {
		r.origin.Number++
		return "a simple packet has no interface or no length"
	}
	captured := min(p.uint32(body), uint32(len(body)-4))
	if i.snap != 0 {
		captured = min(captured, i.snap)
	}
	r.add(p.last, body[4:4+captured:4+captured], p.uint32(body), i.link)
	r.log.Quality.Note(untimed, r.origin)
	return ""
}

func (p *pcapng) statistics(body []byte, r *Reader) {
	const fixed = 12
	if len(body) < fixed || p.uint32(body) >= uint32(len(p.interfaces)) {
		return
	}
	var total uint64
	for _, code := range [...]uint16{optionInterfaceDrops, optionSystemDrops} {
		if value := p.option(body[fixed:], code, 8); value != nil && p.uint64(value) != math.MaxUint64 {
			total += p.uint64(value)
		}
	}
	i := &p.interfaces[p.uint32(body)]
	i.dropped(i.dropsByPacket, max(i.dropsInTotal, total), r)
	if p.isExtract && i.perSecond != 0 {
		r.log.Until = max(r.log.Until, i.time(uint64(p.uint32(body[4:]))<<32|uint64(p.uint32(body[8:]))))
	}
}

func (i *ngInterface) dropped(byPacket, inTotal uint64, r *Reader) {
	if now, before := max(byPacket, inTotal), max(i.dropsByPacket, i.dropsInTotal); now > before {
		r.log.Quality.Add(captureDrops, now-before, r.origin)
	}
	i.dropsByPacket, i.dropsInTotal = byPacket, inTotal
}

// time turns a count of steps into Unix nanoseconds, from 0 to maxTime.
func (i *ngInterface) time(steps uint64) int64 {
	overflow, ns := bits.Mul64(steps, i.unit)
	if i.unit == 0 {
		if overflow, ns = bits.Mul64(steps, 1e9); overflow < i.perSecond {
			ns, _ = bits.Div64(overflow, ns, i.perSecond)
			overflow = 0
		}
	}
	if overflow != 0 || ns > maxTime {
		return maxTime
	}
	return max(0, min(maxTime, int64(ns)+i.offset))
}
