// Package heap fits a command that reads much to the memory that it has.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Tighten lets the heap outgrow what is live by less as that gets large. By default it may
// double, and a million open calls would take over a gigabyte. GOGC, if set, is left to rule.
func Tighten() {
	if os.Getenv("GOGC") == "" {
		afterCollection(0)
	}
}

const (
	// The slack is about a quarter of what is live, within these bounds. With less, a heap is collected
	// over and over as it fills. With more, a long reading takes much more than a short one.
	leastSlack, mostSlack = 14 << 20, 64 << 20
	leastPercent          = 20
	mostPercent           = 800
)

func afterCollection(int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(percent(live[0].Value.Uint64()))
	// The object is garbage at once, so its cleanup follows the next collection.
	runtime.AddCleanup(new([32]byte), afterCollection, 0)
}

func percent(live uint64) int {
	slack := min(max(live/4, leastSlack), mostSlack)
	return int(min(max(100*slack/max(live, 1), leastPercent), mostPercent))
}

// Fit lowers a default limit to the entries of some size that the memory of this process can
// hold. A counted drop is better than being killed.
func Fit(limit, size int) int {
	// base is for the binary and its buffers, and least keeps a tiny allowance usable.
	const base, least = 128 << 20, 10_000
	room := min(systemRoom(), debug.SetMemoryLimit(-1))
	return int(min(int64(limit), max(least, (room-base)/int64(size))))
}
