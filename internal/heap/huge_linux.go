package heap

import (
	"runtime"
	"runtime/debug"
	"sync"

	"golang.org/x/sys/unix"
)

// hugeRoom is more than most readings use. It is address space only, until it is touched.
const hugeRoom = 128 << 20

// UseHugePages asks for huge pages under the heap to come. On a virtual machine, faulting in
// small ones took a fifth of a reading's time. It costs a few milliseconds, so call it only
// for a large input.
var UseHugePages = sync.OnceFunc(func() {
	// In pieces, because Go clears the whole of one that overlaps memory which was used before.
	const piece = 4 << 20
	percent := debug.SetGCPercent(-1)
	for range hugeRoom / piece {
		_ = unix.Madvise(make([]byte, piece), unix.MADV_HUGEPAGE) // a hint, which some kernels do not take
	}
	debug.SetGCPercent(percent)
	runtime.GC() // frees the room for what is allocated next
})
