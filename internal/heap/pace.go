package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// The slack is about a quarter of what is live, within these bounds. With less, a heap is collected
	// over and over as it fills. With more, a long reading takes much more than a short one.
	leastSlack, mostSlack = 14 << 20, 64 << 20
	leastPercent          = 20
	// fillRoom is how far a heap may grow while collections are postponed.
	fillRoom = 112 << 20
	// leastHeap is the runtime's own, which it multiplies by the percentage too.
	leastHeap = 4 << 20
)

// pace is the collector's setting, of which a process has one.
var pace struct {
	sync.Mutex
	isTight bool
	// room is what the heap may fill before it is collected, and 0 unless that is postponed.
	room uint64
}

// Tighten lets the heap outgrow what is live by less as that gets large. By default it may
// double, and a million open calls would take over a gigabyte. GOGC, if set, is left to rule.
func Tighten() {
	if os.Getenv("GOGC") == "" {
		repace(func() { pace.isTight = true })
		afterCollection(0)
	}
}

// Postpone is for a heap that fills with what stays in use, so that a collection would free little.
// It holds until Resume or until the heap is large, and only after Tighten.
func Postpone() { repace(func() { pace.room = uint64(min(fillRoom, max(systemRoom(), 0)/4)) }) }

// Resume ends Postpone.
func Resume() { repace(func() { pace.room = 0 }) }

// Reclaim is for when much has become garbage. What is allocated next then lies in memory that is
// already there, at a time when nothing could hide a page fault. A heap that was collected has such room.
func Reclaim() {
	if read("/gc/cycles/automatic:gc-cycles") == 0 {
		go runtime.GC()
	}
}

func read(metric string) uint64 {
	samples := []metrics.Sample{{Name: metric}}
	metrics.Read(samples)
	return samples[0].Value.Uint64()
}

func afterCollection(int) {
	repace(func() {})
	// The object is garbage at once, so its cleanup follows the next collection.
	runtime.AddCleanup(new([32]byte), afterCollection, 0)
}

func repace(change func()) {
	pace.Lock()
	defer pace.Unlock()
	if change(); pace.isTight {
		debug.SetGCPercent(percent(read("/gc/heap/live:bytes"), pace.room))
	}
}

// percent sets the goal of the next collection, which is no less than room.
func percent(live, room uint64) int {
	goal := max(live+min(max(live/4, leastSlack), mostSlack), room)
	return int(max(min(100*(goal-live)/max(live, 1), 100*goal/leastHeap), leastPercent))
}
