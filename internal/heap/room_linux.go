package heap

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// reserved is the address space that Go's runtime and the binary take without using it.
const reserved = 1400 << 20

// systemRoom is the least of the machine's memory, the control groups' limits and ulimit -v.
func systemRoom() int64 {
	room := groupRoom(os.DirFS("/"))
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		room = min(room, int64(info.Totalram)*int64(info.Unit))
	}
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) == nil && limit.Cur < math.MaxInt64 {
		room = min(room, int64(limit.Cur)-reserved)
	}
	return room
}

// groupRoom is the least limit from this process's control group up to the root. A systemd
// slice limits the groups below it, and a container may see its own group as the root.
func groupRoom(root fs.FS) int64 {
	room := int64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // with no such file there is no such limit
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if slices.Contains(strings.Split(controllers, ","), "memory") { // version 1
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for dir := path.Join(mount, path.Clean("/"+group)); strings.HasPrefix(dir, mount); dir = path.Dir(dir) {
			text, _ := fs.ReadFile(root, path.Join(dir, file))
			if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
				room = min(room, n)
			}
		}
	}
	return room
}
