package cpu

import "unsafe"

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
