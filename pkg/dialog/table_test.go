package dialog

import (
	"math/rand/v2"
	"testing"
)

func TestTableAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var got table[int]
	want := map[uint64]*int{}
	for n := range 100_000 {
		key := mix(0, random.Uint64N(500))
		if got.get(key) != want[key] || got.used != len(want) {
			t.Fatalf("they differ at step %d", n)
		}
		if random.IntN(2) == 0 {
			got.remove(key)
			delete(want, key)
		} else {
			got.put(key, &n)
			want[key] = &n
		}
	}
}

func TestSizeClasses(t *testing.T) {
	last, lastSize := 0, 0
	for n := 1; n < 5000; n++ {
		class, size := sizeClass(n)
		if size < n || size > n+n/2 || (size != lastSize) != (class == last+1) {
			t.Fatalf("%d has class %d of size %d, after class %d of size %d", n, class, size, last, lastSize)
		}
		last, lastSize = class, size
	}
}
