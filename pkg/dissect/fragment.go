package dissect

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// fragmentTimeout is far more than fragments lie apart, and too short for a busy sender
	// to use an identification again.
	fragmentTimeout = 3 * time.Second
	// maxDatagrams and maxFragmentBytes hold for IP, and again for SCTP.
	maxDatagrams     = 1 << 15
	maxFragmentBytes = 16 << 20
	// maxPieces is a datagram of 64 KiB in fragments of 64 bytes.
	maxPieces = 1024
	// pieceOverhead and partSize are about what the bookkeeping takes.
	pieceOverhead, partSize = 80, 32
)

type fragmentTable struct {
	table[*ipDatagram]
	bytes int
	// byCall has the datagrams whose first fragment holds the headers of a message, while
	// the rest is awaited, by the hash of the Call-ID and oldest first.
	byCall map[uint64][]*ipDatagram
	// trial takes a first fragment's decoding, which is not to be counted.
	trial       Packet
	trialCounts quality.Counts
}

// A piece is a fragment of a datagram, or of an SCTP message.
type piece struct {
	data         []byte
	trail        []part
	offset, size uint32
	first, last  bool
	// unused says that it has gone into no datagram since it last came. If all of them come
	// again, the datagram is seen twice, as one in a single packet would be.
	unused bool
}

func newPiece(data []byte, trail []part) piece {
	return piece{data: bytes.Clone(data), trail: slices.Clone(trail), unused: true}
}

func (p *piece) cost() int { return len(p.data) + len(p.trail)*partSize + pieceOverhead }

// contradicts reports whether two fragments cannot be of one datagram.
func (p *piece) contradicts(q *piece) bool {
	if p.offset > q.offset {
		p, q = q, p
	}
	pEnd, qEnd := p.offset+p.size, q.offset+q.size
	shared := after(p.data, int(q.offset-p.offset))
	n := min(len(shared), len(q.data))
	return p.last && qEnd > pEnd || q.last && pEnd > qEnd || !bytes.Equal(shared[:n], q.data[:n])
}

type ipDatagram struct {
	addresses       []byte // as in the IP header
	protocol, depth uint8
	pieces          []piece // by offset
	latest          int64

	call       uint64 // its key in byCall, or 0
	isResponse bool
	isOther    bool // its first fragment is not SIP
	salvaged   bool // its first fragment has been passed on alone
	complete   bool // it has been put together, and is kept to know further copies
}

func (a *Assembler) addFragment(p *Packet, trail []part) {
	t := &a.fragments
	d := t.entries[p.key]
	if d == nil {
		d = &ipDatagram{addresses: append(p.Src.Addr().AsSlice(), p.Dst.Addr().AsSlice()...)}
		t.put(p.key, d, a.now)
	}
	next := newPiece(p.Raw, trail)
	next.offset, next.size, next.last = p.seq, p.size, p.flags&lastFragment != 0
	a.makeRoom(d, &next)
	d.latest = a.now

	i, repeated := slices.BinarySearchFunc(d.pieces, &next, func(p piece, q *piece) int {
		return cmp.Or(cmp.Compare(p.offset, q.offset), cmp.Compare(p.size, q.size))
	})
	if !repeated {
		d.pieces = slices.Insert(d.pieces, i, next)
		t.bytes += next.cost()
	} else if known := &d.pieces[i]; known.unused {
		a.Quality.Note(resent, p.Origin)
	} else {
		t.bytes += next.cost() - known.cost()
		*known = next
	}
	if next.offset == 0 {
		d.protocol, d.depth = p.protocol, p.depth
	}
	if size := d.size(); size > 0 {
		a.reassemble(d, size)
	} else if next.offset == 0 && !repeated && !d.complete && !d.salvaged && d.call == 0 {
		a.await(d)
	}
}

// makeRoom starts the datagram afresh where the fragment shows that its identification has
// been used again.
func (a *Assembler) makeRoom(d *ipDatagram, next *piece) {
	stale := d.complete && a.now-d.latest > duplicateWindow
	switch {
	case len(d.pieces) >= maxPieces:
		a.giveUp(d, overLimit)
	case stale || slices.ContainsFunc(d.pieces, func(p piece) bool { return p.contradicts(next) }):
		var early []piece // that looked like copies, but may be of the new datagram
		for _, p := range d.pieces {
			if d.complete && !stale && p.unused && !p.contradicts(next) {
				early = append(early, p)
				a.fragments.bytes += p.cost()
			}
		}
		a.giveUp(d, lostFragments)
		d.pieces = early
	}
}

// size returns the size of the datagram once unused fragments cover it, and else 0.
func (d *ipDatagram) size() int {
	var end uint32
	for i := range d.pieces {
		if p := &d.pieces[i]; p.unused && p.offset <= end {
			if end = max(end, p.offset+p.size); p.last {
				return int(end)
			}
		}
	}
	return 0
}

// join returns the datagram's bytes up to the first that was not captured, and the trail of
// the fragments that follow on from its start.
func (d *ipDatagram) join() (data []byte, trail []part) {
	var end uint32
	size := 0
	for i := range d.pieces {
		size += len(d.pieces[i].data)
	}
	data = make([]byte, 0, size)
	for i := range d.pieces {
		if p := &d.pieces[i]; p.unused && p.offset <= end {
			end, trail = max(end, p.offset+p.size), append(trail, p.trail...)
			if int(p.offset) <= len(data) {
				data = append(data, after(p.data, len(data)-int(p.offset))...)
			}
		}
	}
	return data, trail
}

func (d *ipDatagram) walk(w *walker, data []byte, missing int) bool {
	w.addresses, w.depth, w.missing = d.addresses, d.depth, missing
	return w.enter() && w.transport(d.protocol, data)
}

func (a *Assembler) reassemble(d *ipDatagram, size int) {
	data, trail := d.join()
	for i := range d.pieces {
		d.pieces[i].unused = false
	}
	a.forget(d)
	salvaged := d.salvaged
	if d.complete, d.salvaged = true, false; salvaged {
		return
	}
	if w := a.walker(new(Packet), trail); d.walk(&w, data, size-len(data)) {
		a.add(w.p, trail)
	}
}

// unknownRest stands for the size of the fragments that are missing.
const unknownRest = 1 << 16

// await looks at a first fragment. A capture filter on a port lets no other through, and
// the headers in it are enough for the metrics, so the message is held ready.
func (a *Assembler) await(d *ipDatagram) {
	t := &a.fragments
	t.trial.flags = 0
	t.trialCounts.Reset()
	w := walker{p: &t.trial, counts: &t.trialCounts}
	switch kept := d.walk(&w, d.pieces[0].data, unknownRest); {
	case !kept:
		d.isOther = t.trialCounts.Of(unreadable).Count+t.trialCounts.Of(cutHeaders).Count == 0
	case t.trial.content == wholeMessage && len(t.byCall[t.trial.Hash.CallID]) < maxPieces:
		if t.byCall == nil {
			t.byCall = map[uint64][]*ipDatagram{}
		}
		d.call, d.isResponse = t.trial.Hash.CallID, !t.trial.IsRequest()
		t.byCall[d.call] = append(t.byCall[d.call], d)
	}
}

func (a *Assembler) forget(d *ipDatagram) {
	if d.call == 0 {
		return
	}
	t := &a.fragments
	if rest := slices.DeleteFunc(t.byCall[d.call], func(o *ipDatagram) bool { return o == d }); len(rest) > 0 {
		t.byCall[d.call] = rest
	} else {
		delete(t.byCall, d.call)
	}
	d.call = 0
}

// salvageCall passes on the first fragments of a call that has gone on without their rest.
func (a *Assembler) salvageCall(call uint64) {
	held := a.fragments.byCall[call]
	if held == nil {
		return
	}
	delete(a.fragments.byCall, call)
	for _, d := range held {
		d.call, d.salvaged = 0, true
		data, trail := d.join()
		w := a.walker(new(Packet), trail)
		w.counts = &a.fragments.trialCounts // the rest may yet come
		if d.walk(&w, data, unknownRest) && w.p.content == wholeMessage {
			a.add(w.p, trail)
		}
	}
}

// giveUp empties a datagram. A lone request that nothing repeats or answers is only counted,
// since it may never have arrived whole.
func (a *Assembler) giveUp(d *ipDatagram, why *quality.Oddity) {
	if d.call != 0 && (d.isResponse || len(a.fragments.byCall[d.call]) > 1) {
		a.salvageCall(d.call)
	}
	a.forget(d)
	if len(d.pieces) > 0 && !d.complete {
		if d.isOther {
			why = notSIP
		}
		a.Quality.Note(why, d.pieces[0].trail[0].origin)
		if d.salvaged {
			a.Quality.Note(truncated, d.pieces[0].trail[0].origin)
		}
	}
	for i := range d.pieces {
		a.fragments.bytes -= d.pieces[i].cost()
	}
	*d = ipDatagram{addresses: d.addresses}
}

func (a *Assembler) dropDatagram(why *quality.Oddity) {
	_, d := a.fragments.pop()
	a.giveUp(d, why)
}
