package heap

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestGroupRoom(t *testing.T) {
	root := fstest.MapFS{}
	for name, limit := range map[string]string{
		"jobs.slice/memory.max":                 "2000",
		"jobs.slice/free.service/memory.max":    "max",
		"jobs.slice/tight.service/memory.max":   "1000",
		"memory/memory.limit_in_bytes":          "4000",
		"memory/jobs/sla/memory.limit_in_bytes": "3000",
	} {
		root["sys/fs/cgroup/"+name] = &fstest.MapFile{Data: []byte(limit + "\n")}
	}
	for groups, want := range map[string]int64{
		"0::/jobs.slice/tight.service\n":                1000,
		"0::/jobs.slice/free.service\n":                 2000,
		"5:cpu:/jobs.slice\n4:memory:/jobs/sla\n0::/\n": 3000,
		"4:memory:/docker/unseen\n":                     4000,
		"0::/../other\n":                                math.MaxInt64,
		"":                                              math.MaxInt64,
	} {
		root["proc/self/cgroup"] = &fstest.MapFile{Data: []byte(groups)}
		if got := groupRoom(root); got != want {
			t.Errorf("%q: room for %d bytes, want %d", groups, got, want)
		}
	}
}
