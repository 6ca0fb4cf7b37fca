//go:build !linux

package heap

// UseHugePages is a hint that only Linux takes.
func UseHugePages() {}
