package cpu

import "unsafe"

// LineFeeds returns the offsets of the first line feeds in data: some if there are any.
func LineFeeds(out *Offsets, data []byte) []uint32 {
	if len(data) < 64 {
		return out[:portableLineFeeds(out, data)]
	}
	return out[:lineFeeds(out, data, enough)]
}

//go:noescape
func lineFeeds(out *Offsets, data []byte, enough int) int

// Prefetch starts to bring data into the cache.
//
//go:noescape
func Prefetch(data []byte)

//go:noescape
func prefetchLine(p unsafe.Pointer)

// PrefetchValue starts to bring the first 64 bytes of a value into the cache. It takes nil too.
func PrefetchValue[T any](p *T) { prefetchLine(unsafe.Pointer(p)) }
