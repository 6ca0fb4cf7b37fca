package cpu

import (
	"slices"
	"strings"
	"testing"
)

func FuzzLineFeeds(f *testing.F) {
	for n := range 200 {
		f.Add([]byte(strings.Repeat("\n", n)))
		f.Add([]byte(strings.Repeat("x", n) + "\n"))
		f.Add([]byte(strings.Repeat("Via: x\r\n", 40)[:n]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var want []uint32
		for i, c := range data {
			if c == '\n' {
				want = append(want, uint32(i))
			}
		}
		var a, b Offsets
		for _, got := range [][]uint32{LineFeeds(&a, data), b[:portableLineFeeds(&b, data)]} {
			if len(got) < min(len(want), 1) || len(got) > len(want) || !slices.Equal(got, want[:len(got)]) {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	})
}
