package dissect

import (
	"math/bits"
	"net/netip"
	"time"

	"github.com/zeebo/xxh3"
)

const (
	// duplicateWindow is well under T1, so that no retransmission falls into it.
	duplicateWindow = int64(100 * time.Millisecond)
	// maxDigestBuckets holds the window at about two million messages a second, in 16 MiB.
	// Beyond that a duplicate passes on, and counts as a retransmission.
	maxDigestBuckets = 1 << 18
)

func digestOf(m *Message) uint64 {
	return xxh3.Hash(m.Raw) ^ flowKey(m.Src, m.Dst)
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
	ip := a.Addr().As16()
	hi, lo := bits.Mul64(be.Uint64(ip[:])^uint64(a.Port())^0x9e3779b97f4a7c15,
		be.Uint64(ip[8:])^0xc2b2ae3d27d4eb4f)
	return hi ^ lo
}

// recentDigests remembers the messages of the last duplicateWindow. Entries are never
// deleted, only overwritten once stale, so a message costs one cache line.
type recentDigests struct {
	buckets [][4]sighting
}

type sighting struct {
	digest uint64
	time   int64
}

func (s sighting) near(now int64) bool {
	return s.digest != 0 && now-s.time <= duplicateWindow && s.time-now <= duplicateWindow
}

func (r *recentDigests) seen(digest uint64, now int64) bool {
	for {
		if len(r.buckets) == 0 {
			r.buckets = make([][4]sighting, 256)
		}
		bucket := &r.buckets[digest&uint64(len(r.buckets)-1)]
		oldest := &bucket[0]
		for i := range bucket {
			s := &bucket[i]
			if s.digest == digest && s.near(now) {
				return true
			}
			if s.time < oldest.time {
				oldest = s
			}
		}
		if !oldest.near(now) || len(r.buckets) == maxDigestBuckets {
			*oldest = sighting{digest, now}
			return false
		}
		r.grow()
	}
}

func (r *recentDigests) grow() {
	old := r.buckets
	r.buckets = make([][4]sighting, 2*len(old))
	for _, bucket := range old {
		for i, s := range bucket {
			if s.digest != 0 {
				r.buckets[s.digest&uint64(len(r.buckets)-1)][i] = s
			}
		}
	}
}
