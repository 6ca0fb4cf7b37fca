package heap

import (
	"runtime"
	"sync"

	"golang.org/x/sys/unix"
)

// hugeRoom is more than most readings use. It is address space only, until it is touched.
const hugeRoom = 128 << 20

// UseHugePages asks for huge pages under the heap to come. On a virtual machine, faulting in
// small ones took a fifth of a reading's time. It costs a few milliseconds, so call it only
// for a large input.
var UseHugePages = sync.OnceFunc(func() {
	room := make([]byte, hugeRoom)
	_ = unix.Madvise(room, unix.MADV_HUGEPAGE) // it is a hint, which some kernels do not take
	runtime.GC()                               // frees the room for what is allocated next
})
