package dissect

import (
	"slices"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	sctpSize   = 12
	chunkData  = 0
	chunkIData = 64

	// sctpMemory is how long a chunk is known again, and the rest of a message awaited. It
	// is the longest that a sender waits to repeat one (RTO.Max).
	sctpMemory = time.Minute
	// maxChunksKnown is that minute at 4,000 chunks a second. Past it the memory is shorter,
	// and a late repeat counts as a SIP retransmission.
	maxChunksKnown = 1 << 18
)

// dataChunk is a DATA (RFC 9260 3.3.1) or I-DATA (RFC 8260 2.1) chunk.
//
//	| type | 0000, I, U, B, E | length: 2 | TSN: 4 | stream: 2 |
//	DATA:   | sequence in stream: 2 | protocol: 4 | data, padded to 4
//	I-DATA: | 0: 2 | message: 4 | protocol if B, else fragment number: 4 | data, padded to 4
type dataChunk struct {
	tsn, number uint32 // number rises by one with each fragment
	message     uint64 // is the same in the fragments of one message
	first, last bool
	data        []byte
	missing     int
}

// nextData returns the first chunk of data in b, and what follows it.
func nextData(b []byte) (c dataChunk, rest []byte, found bool) {
	const unordered, beginning, ending = 4, 2, 1
	for len(b) >= 16 {
		size, header := int(be.Uint16(b[2:])), 16
		if size < 4 {
			break
		}
		chunk := b[:min(size, len(b))]
		b = after(b, pad4(size))
		if chunk[0] == chunkIData {
			header = 20
		}
		if chunk[0] != chunkData && chunk[0] != chunkIData || len(chunk) <= header {
			continue
		}
		c.tsn, c.first, c.last = be.Uint32(chunk[4:]), chunk[1]&beginning != 0, chunk[1]&ending != 0
		c.data, c.missing = chunk[header:], size-len(chunk)
		c.message = uint64(chunk[1]&unordered)<<48 | uint64(be.Uint16(chunk[8:]))<<32
		if chunk[0] == chunkData {
			c.number = c.tsn
			return c, b, true
		}
		if c.message |= uint64(be.Uint32(chunk[12:])); !c.first {
			c.number = be.Uint32(chunk[16:])
		}
		return c, b, true
	}
	return c, nil, false
}

// isOther reports whether the chunk is a whole message that is not SIP, such as Diameter.
func (c *dataChunk) isOther() bool {
	return c.first && c.last && !isLetter(c.data[0]) && c.data[0] != '\r' && c.data[0] != '\n'
}

// sctp reads (RFC 9260)
//
//	| source port: 2 | destination port: 2 | verification tag: 4 | checksum: 4 | chunks
func (w *walker) sctp(b []byte) bool {
	if len(b) < sctpSize {
		return w.broken()
	}
	for c, rest, found := nextData(b[sctpSize:]); found; c, rest, found = nextData(rest) {
		if !c.isOther() {
			w.address(b, SCTP)
			// Without the addresses, since a repeat goes by another path if there is one.
			w.p.key = be.Uint64(b)
			return w.keep(sctpChunks, b[sctpSize:])
		}
	}
	return w.skip(notSIP)
}

type sctpTable struct {
	// The entries are the fragments on one stream, in order of number.
	table[*[]piece]
	bytes int
	known table[bool]
}

func (a *Assembler) addChunks(p *Packet, trail []part) {
	known := &a.sctp.known
	for c, rest, found := nextData(p.Raw); found; c, rest, found = nextData(rest) {
		if c.isOther() {
			continue
		}
		id := subKey(xxh3.HashSeed(c.data, p.key), uint64(c.tsn))
		if len(c.data) < 64 { // too short to be unlike the chunks of every other association
			id ^= flowKey(p.Src, p.Dst)
		}
		if known.entries[id] {
			a.Quality.Note(resent, p.Origin)
			continue
		}
		if known.put(id, true, a.now); len(known.queue) > maxChunksKnown {
			known.pop()
		}
		if c.first && c.last {
			a.addFramed(p.Src, p.Dst, SCTP, c.data, c.missing, trail)
		} else {
			a.addChunkFragment(p, &c, trail)
		}
	}
}

func (a *Assembler) addChunkFragment(p *Packet, c *dataChunk, trail []part) {
	t := &a.sctp
	key := subKey(subKey(flowKey(p.Src, p.Dst), p.key), c.message)
	held := t.entries[key]
	if held == nil {
		held = new([]piece)
		t.put(key, held, a.now)
	}
	if len(*held) >= maxPieces {
		a.releaseChunks(held, len(*held), overLimit)
	}
	next := newPiece(c.data, trail)
	next.offset, next.size, next.first, next.last = c.number, uint32(len(c.data)+c.missing), c.first, c.last
	i, _ := slices.BinarySearchFunc(*held, c.number, func(p piece, n uint32) int { return int(int32(p.offset - n)) })
	pieces := slices.Insert(*held, i, next)
	*held, t.bytes = pieces, t.bytes+next.cost()

	from, to := i, i
	for !pieces[to].last && to+1 < len(pieces) && pieces[to+1].offset == pieces[to].offset+1 {
		to++
	}
	for pieces[to].last && !pieces[from].first && from > 0 && pieces[from-1].offset == pieces[from].offset-1 {
		from--
	}
	if !pieces[from].first || !pieces[to].last {
		return
	}
	var data []byte
	var whole []part
	missing := 0
	for _, f := range pieces[from : to+1] {
		if missing == 0 {
			data = append(data, f.data...)
		}
		missing += int(f.size) - len(f.data)
		whole, t.bytes = append(whole, f.trail...), t.bytes-f.cost()
	}
	*held = slices.Delete(pieces, from, to+1)
	a.addFramed(p.Src, p.Dst, SCTP, data, missing, whole)
}

// releaseChunks gives up the first n fragments, and counts the messages that they were of.
func (a *Assembler) releaseChunks(held *[]piece, n int, why *quality.Oddity) {
	for i, p := range (*held)[:n] {
		if i == 0 || p.first || (*held)[i-1].last {
			a.Quality.Note(why, p.trail[0].origin)
		}
		a.sctp.bytes -= p.cost()
	}
	*held = slices.Delete(*held, 0, n)
}

func (a *Assembler) dropChunks(why *quality.Oddity) {
	_, held := a.sctp.pop()
	a.releaseChunks(held, len(*held), why)
}

func (a *Assembler) sweepSCTP() {
	t := &a.sctp
	for t.known.due(a.now, sctpMemory) {
		t.known.pop()
	}
	for t.due(a.now, sctpMemory) {
		key, held := t.pop()
		old := 0
		for old < len(*held) && elapsed((*held)[old].trail[0].time, a.now, sctpMemory) {
			old++
		}
		if a.releaseChunks(held, old, lostFragments); len(*held) > 0 {
			t.put(key, held, a.now)
		}
	}
}
