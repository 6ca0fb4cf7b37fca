//go:build !amd64

package cpu

// LineFeeds returns the offsets of the first line feeds in data: some if there are any.
func LineFeeds(out *Offsets, data []byte) []uint32 { return out[:portableLineFeeds(out, data)] }

// Prefetch is a hint that this processor goes without.
func Prefetch[T any](*T, int) {}

// PrefetchToWrite is another.
func PrefetchToWrite[T any](*T, int) {}
