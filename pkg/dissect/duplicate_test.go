package dissect

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestDuplicatesAreFoundWhileTheRingGrowsAndWraps(t *testing.T) {
	var r recentDigests
	random, passed, now := rand.New(rand.NewPCG(1, 1)), map[uint64]int64{}, int64(0)
	for i := range 200_000 {
		pace := []time.Duration{20 * time.Millisecond, time.Millisecond, 20 * time.Microsecond}[i/10_000%3]
		now += random.Int64N(int64(pace))
		digest := subKey(1, random.Uint64N(5000))
		last, known := passed[digest]
		want := known && now-last <= duplicateWindow
		if got := r.seen(digest, now); got != want {
			t.Fatalf("message %d, %v after its like: got %v", i, time.Duration(now-last), got)
		}
		if !want {
			passed[digest] = now
		}
	}
}

func TestAKeepAliveAfterABurstMakesNoLongChain(t *testing.T) {
	var r recentDigests
	const keepAlive = 1 << 40
	for digest := range uint64(10_000) {
		r.seen(digest, 0)
	}
	for i := range int64(1000) {
		r.seen(keepAlive, i*int64(time.Second))
	}
	length := 0
	for n := r.head(keepAlive).newest(); n >= r.first; n = r.at(n).older {
		length++
	}
	if length != 1 {
		t.Errorf("each look-up passes %d sightings", length)
	}
}
