package dissect

import (
	"hash/maphash"
	"math/bits"
	"net/netip"
	"time"
	"unsafe"
)

const (
	// duplicateWindow is well under T1, so that no retransmission falls into it.
	duplicateWindow = int64(100 * time.Millisecond)
	// maxSightings holds the window at ten million messages a second, in 40 MiB. Beyond that
	// a duplicate passes on, and counts as a retransmission.
	maxSightings = 1 << 20
)

var digestSeed = maphash.MakeSeed()

// digestOf hashes the bytes as a string, which the runtime does in one pass and a little faster than xxh3.
func digestOf(m *Message) uint64 {
	return maphash.Comparable(digestSeed, unsafe.String(unsafe.SliceData(m.Raw), len(m.Raw))) ^ flowKey(m.Src, m.Dst)
}

// flowKey stands for one direction between two addresses.
func flowKey(src, dst netip.AddrPort) uint64 {
	return mixAddress(src) ^ bits.RotateLeft64(mixAddress(dst), 29)
}

// subKey stands for one of the things in a flow that have a number.
func subKey(key, n uint64) uint64 {
	hi, lo := bits.Mul64(key^n, 0x9e3779b97f4a7c15)
	return hi ^ lo ^ bits.RotateLeft64(key, 17)
}

func mixAddress(a netip.AddrPort) uint64 {
	var high, low uint64
	if ip := a.Addr(); ip.Is4() { // As16 goes through memory, at several times the cost
		bytes := ip.As4()
		low = uint64(be.Uint32(bytes[:]))
	} else {
		bytes := ip.As16()
		high, low = be.Uint64(bytes[:]), be.Uint64(bytes[8:])
	}
	hi, lo := bits.Mul64(high^uint64(a.Port())^0x9e3779b97f4a7c15, low^0xc2b2ae3d27d4eb4f)
	return hi ^ lo
}

// recentDigests remembers the messages of the last duplicateWindow, in a ring with hash chains
// as in LZ77. Sightings are numbered from 1, and those below first are gone, so nothing is ever
// unlinked and the whole stays small enough for the cache.
type recentDigests struct {
	ring        []sighting
	heads       []chain
	first, next uint64
}

// A chain is the number of the newest sighting with one hash, above a bit for each kind of digest in
// it. The bits spare nearly every message the walk, and with it a branch that cannot be foreseen.
type chain uint64

const digestKinds = 16

func (c chain) newest() uint64 { return uint64(c >> digestKinds) }

func kindOf(digest uint64) chain { return 1 << (digest >> 60) }

type sighting struct {
	digest uint64
	time   int64
	older  uint64
}

func (s *sighting) near(now int64) bool {
	return now-s.time <= duplicateWindow && s.time-now <= duplicateWindow
}

// expired allows for a message that was put together late, and is older than those before it.
func (s *sighting) expired(now int64) bool {
	const late = 100 * duplicateWindow
	return now-s.time > duplicateWindow || s.time-now > late
}

func (r *recentDigests) at(n uint64) *sighting { return &r.ring[n&uint64(len(r.ring)-1)] }

func (r *recentDigests) head(digest uint64) *chain { return &r.heads[digest&uint64(len(r.heads)-1)] }

func (r *recentDigests) seen(digest uint64, now int64) bool {
	if r.next-r.first == uint64(len(r.ring)) {
		r.makeRoom(now)
	}
	if head := *r.head(digest); head&kindOf(digest) != 0 {
		for n := head.newest(); n >= r.first; n = r.at(n).older {
			if s := r.at(n); s.digest == digest {
				if s.near(now) {
					return true
				}
				r.expire(now)
			}
		}
	}
	r.add(digest, now)
	return false
}

func (r *recentDigests) add(digest uint64, now int64) {
	head := r.head(digest)
	older, kinds := head.newest(), *head&(1<<digestKinds-1)
	kinds &^= chain(int64(older-r.first) >> 63) // none, where the chain is gone
	*r.at(r.next), *head = sighting{digest, now, older}, chain(r.next)<<digestKinds|kinds|kindOf(digest)
	r.next++
}

// expire keeps the chain of a message that repeats for ever, such as a keep-alive, from growing as
// long as the ring. Other sightings do no harm, and stay until their room is needed.
func (r *recentDigests) expire(now int64) {
	for r.first < r.next && r.at(r.first).expired(now) {
		r.first++
	}
}

// makeRoom drops the oldest sighting, or doubles the ring where that is still needed.
func (r *recentDigests) makeRoom(now int64) {
	if len(r.ring) == maxSightings || len(r.ring) > 0 && r.at(r.first).expired(now) {
		r.first++
		return
	}
	old, size := *r, max(64, 2*len(r.ring))
	*r = recentDigests{make([]sighting, size), make([]chain, 2*size), 1, 1}
	for n := old.first; n < old.next; n++ {
		r.add(old.at(n).digest, old.at(n).time)
	}
}
