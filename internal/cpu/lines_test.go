package cpu

import (
	"math"
	"strings"
	"testing"
)

// testPatterns know "a:" and "b:", and every line that starts with "cc" as one whose colon is far.
var testPatterns = func() (table Patterns) {
	for i := range table {
		table[i] = Pattern{Mask: [2]uint64{math.MaxUint64}}
	}
	table[Slot('a'|':'<<8)] = Pattern{Word: [2]uint64{'a'}, Mask: [2]uint64{0xff}, Colon: 1, Kind: 1}
	table[Slot('b'|':'<<8)] = Pattern{Word: [2]uint64{'b'}, Mask: [2]uint64{0xdf}, Colon: 1, Kind: Kinds - 1}
	table[Slot('c'|'c'<<8)] = Pattern{Word: [2]uint64{'c' | 'c'<<8}, Mask: [2]uint64{0xffff}, Colon: PatternSize, Kind: 2}
	return table
}()

func TestAddLines(t *testing.T) {
	const taken = "other: x\r\na: \t one \r\nB:\r\na: two\n"
	for _, stop := range []string{"\r\n", " folded\n", "cc: the colon is too near\n", "cc\n"} {
		data := []byte(taken + stop + strings.Repeat(":", 64))
		var f Fields
		if at := f.AddLines(&testPatterns, data, 0); at != len(taken) {
			t.Errorf("%q: stopped at %d", stop, at)
		}
		a, b := f.Values[1], f.Values[Kinds-1]
		if string(data[a.From:a.To]) != "one" || b.From == 0 || b.From != b.To || f.Seen != 1<<1|1<<(Kinds-1) || f.Repeated != 1<<1 {
			t.Errorf("%q: %+v", stop, f)
		}
	}
}

func FuzzAddLines(f *testing.F) {
	for n := range 200 {
		f.Add([]byte(strings.Repeat("x\n", n)), uint16(n/2))
		f.Add([]byte("a:"+strings.Repeat("x", n)+"\r\nb: y\ncc34567890123456:z\n"), uint16(0))
		f.Add([]byte(strings.Repeat("a: x\r\nb:  \r\nother\n", 40)[:n]), uint16(n*7))
	}
	f.Fuzz(func(t *testing.T, data []byte, offset uint16) {
		from := int(offset) % (len(data) + 1)
		var got, want Fields
		at, wantAt := got.AddLines(&testPatterns, data, from), portableAddLines(&want, &testPatterns, data, from)
		if at != wantAt || got != want {
			t.Errorf("got %v up to %d, want %v up to %d", got, at, want, wantAt)
		}
	})
}
