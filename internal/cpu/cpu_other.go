//go:build !amd64

package cpu

func addLines(f *Fields, patterns *Patterns, data []byte, at int) int {
	return portableAddLines(f, patterns, data, at)
}

func indexSeparator(s []byte) int { return portableIndexSeparator(s) }

// Prefetch is a hint that this processor goes without.
func Prefetch[T any](*T, int) {}

// PrefetchToWrite is another.
func PrefetchToWrite[T any](*T, int) {}
