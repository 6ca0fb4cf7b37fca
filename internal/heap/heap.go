// Package heap fits a command that reads much to the memory that it has.
package heap

import "runtime/debug"

// Fit lowers a default limit to the entries of some size that the memory of this process can
// hold. A counted drop is better than being killed.
func Fit(limit, size int) int {
	// base is for the binary and its buffers, and least keeps a tiny allowance usable.
	const base, least = 128 << 20, 10_000
	room := min(systemRoom(), debug.SetMemoryLimit(-1))
	return int(min(int64(limit), max(least, (room-base)/int64(size))))
}
