package cpu

import (
	"slices"
	"strings"
	"testing"
)

func FuzzLineFeeds(f *testing.F) {
	for n := range 200 {
		f.Add([]byte(strings.Repeat("\n", n)), uint16(n/2))
		f.Add([]byte(strings.Repeat("x", n)+"\n"), uint16(0))
		f.Add([]byte(strings.Repeat("Via: x\r\n", 40)[:n]), uint16(n*7))
	}
	f.Fuzz(func(t *testing.T, data []byte, offset uint16) {
		from := int(offset) % (len(data) + 1)
		var want []uint32
		for i, c := range data {
			if c == '\n' && i >= from {
				want = append(want, uint32(i))
			}
		}
		var a, b Offsets
		for _, got := range [][]uint32{LineFeeds(&a, data, from), b[:portableLineFeeds(&b, data, from)]} {
			if len(got) < min(len(want), 1) || len(got) > len(want) || !slices.Equal(got, want[:len(got)]) {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	})
}
