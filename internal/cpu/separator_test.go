package cpu

import (
	"bytes"
	"testing"
)

func FuzzIndexSeparator(f *testing.F) {
	for c := range 256 {
		f.Add(append(bytes.Repeat([]byte{byte(c)}, c%70), `x,;"`[c%4]), uint8(c%50))
	}
	f.Fuzz(func(t *testing.T, data []byte, spare uint8) {
		s := append(bytes.Clone(data), bytes.Repeat([]byte("x;"), int(spare))...)[:len(data)]
		want := len(s)
		for _, c := range []byte(`;,"`) {
			if i := bytes.IndexByte(s[:want], c); i >= 0 {
				want = i
			}
		}
		if got, portable := IndexSeparator(s), portableIndexSeparator(s); got != want || portable != want {
			t.Errorf("got %d and %d, want %d", got, portable, want)
		}
	})
}
