package main

import (
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func TestArrivalsArePoisson(t *testing.T) {
	s := step{count: 10_000, length: 100 * time.Second}
	pace := s.length / time.Duration(s.count)
	waits := s.waits(rand.New(rand.NewPCG(1, 1)))
	long := 0
	for i := 1; i < len(waits); i++ {
		gap := pace + waits[i] - waits[i-1]
		if gap < 0 || waits[i] < 0 {
			t.Fatalf("request %d waits %v, and follows the last by %v", i, waits[i], gap)
		}
		if gap > pace {
			long++
		}
	}
	// An exponential gap exceeds its mean with a chance of 1/e.
	if share := float64(long) / float64(s.count); math.Abs(share-1/math.E) > 0.02 {
		t.Errorf("%.3f of the gaps are longer than the mean", share)
	}
}

func TestOnlyAServerThatWasNamedIsLoaded(t *testing.T) {
	if o, err := parse(nil, io.Discard); err != nil || o.target.IsValid() {
		t.Errorf("the default is %v, %v", o, err)
	}
	for args, want := range map[string]string{"192.0.2.1": "named with -target", "-target 192.0.2.1:5060": "go together", "-loads 5,x": "no whole number"} {
		if _, err := parse(strings.Fields(args), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
