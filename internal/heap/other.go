//go:build !linux

package heap

import "math"

// UseHugePages is a hint that only Linux takes.
func UseHugePages() {}

func systemRoom() int64 { return math.MaxInt64 }
