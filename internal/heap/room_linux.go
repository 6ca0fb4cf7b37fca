package heap

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// reserved is the address space that Go's runtime and the binary take without using it.
const reserved = 1400 << 20

// systemRoom is the least of the machine's memory, the control group's limit and ulimit -v.
func systemRoom() int64 {
	room := int64(math.MaxInt64)
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		room = int64(info.Totalram) * int64(info.Unit)
	}
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) == nil && limit.Cur < math.MaxInt64 {
		room = min(room, int64(limit.Cur)-reserved)
	}
	groups, _ := os.ReadFile("/proc/self/cgroup") // with no such file there is no such limit
	_, group, _ := strings.Cut(string(groups), "0::")
	for _, file := range []string{path.Join(strings.TrimSpace(group), "memory.max"), "memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile(path.Join("/sys/fs/cgroup", file))
		if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
			room = min(room, n)
		}
	}
	return room
}
