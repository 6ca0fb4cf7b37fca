//go:build !amd64

package cpu

// LineFeeds returns the offsets of the first line feeds in data[from:]: some if there are any.
// They count from the start of data.
func LineFeeds(out *Offsets, data []byte, from int) []uint32 {
	return out[:portableLineFeeds(out, data, from)]
}

// Prefetch is a hint that this processor goes without.
func Prefetch[T any](*T, int) {}

// PrefetchToWrite is another.
func PrefetchToWrite[T any](*T, int) {}
