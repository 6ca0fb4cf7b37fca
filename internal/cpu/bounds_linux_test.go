package cpu

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// Assembly checks no bounds, so the data lies between two pages that fault.
func TestAssemblyReadsOnlyItsData(t *testing.T) {
	size := os.Getpagesize()
	pages, err := unix.Mmap(-1, 0, 3*size, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = unix.Munmap(pages) }()
	page := pages[size : 2*size]
	if err := unix.Mprotect(page, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{"a: x\r\n", "b:   \n", "cc\n", "cc34567890123456:\n", "endless"} {
		for n := range 200 {
			for _, data := range [][]byte{page[:n], page[size-n : size : size]} {
				copy(data, strings.Repeat(line, n))
				for from := range n + 1 {
					if IndexSeparator(data[:from]) != from {
						t.Fatalf("%q has no separator", data[:from])
					}
					var got, want Fields
					if got.AddLines(&testPatterns, data, from) != portableAddLines(&want, &testPatterns, data, from) || got != want {
						t.Fatalf("%q from %d: got %v, want %v", data, from, got, want)
					}
				}
			}
		}
	}
}
