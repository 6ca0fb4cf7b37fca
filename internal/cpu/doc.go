// Package cpu has the two things on the hot path that Go cannot say: comparing many bytes at once,
// and asking for memory ahead of its use. Each has a portable form with the same results.
package cpu
