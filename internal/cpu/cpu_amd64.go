package cpu

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT

// LineFeeds returns the offsets of the first line feeds in data[from:]: some if there are any.
// They count from the start of data.
func LineFeeds(out *Offsets, data []byte, from int) []uint32 {
	if len(data) < 64 || !hasVectors || uint(from) >= uint(len(data)) {
		return out[:portableLineFeeds(out, data, from)]
	}
	return out[:lineFeeds(out, data, from, enough)]
}

//go:noescape
func lineFeeds(out *Offsets, data []byte, from, enough int) int

// Prefetch starts to bring n values, from p on, into the cache. No address can make it fail.
func Prefetch[T any](p *T, n int) { prefetch(unsafe.Pointer(p), n*int(unsafe.Sizeof(*p))) }

//go:noescape
func prefetch(p unsafe.Pointer, size int)

// PrefetchToWrite is Prefetch for values that are about to be written. It also takes them from
// the core that read them last, which a write would otherwise wait for.
func PrefetchToWrite[T any](p *T, n int) {
	prefetchToWrite(unsafe.Pointer(p), n*int(unsafe.Sizeof(*p)))
}

//go:noescape
func prefetchToWrite(p unsafe.Pointer, size int)
