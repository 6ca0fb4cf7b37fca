package cpu

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 //nolint:unused // the assembly reads it

//go:noescape
func addLines(f *Fields, patterns *Patterns, data []byte, at int) int

//go:noescape
func indexSeparator(s []byte) int
