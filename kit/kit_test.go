package main

import (
	"fmt"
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

func TestDropsOfTcpdump(t *testing.T) {
	const stats = "900 packets captured\n1000 packets received by filter\n%s dropped by kernel\n"
	for count, want := range map[string]string{"0 packets": "", "1 packet": "1 packet", "100 packets": "100 packets"} {
		if got := drops.FindString(fmt.Sprintf(stats, count)); strings.TrimSuffix(got, " dropped by kernel") != want {
			t.Errorf("%s: got %q", count, got)
		}
	}
}

func TestOnlyAServerThatWasNamedIsLoaded(t *testing.T) {
	if o, err := parse(nil, io.Discard); err != nil || o.target.IsValid() {
		t.Errorf("the default is %v, %v", o, err)
	}
	for args, want := range map[string]string{
		"192.0.2.1": "named with -target", "-target 192.0.2.1:5060": "go together", "-loads 5,x": "no whole number", "-format csv": "choose from",
		"-target 192.0.2.1:5060 -local 192.0.2.2 -slow 1ms": "no effect with -target", "-method burst -step 5s": "no effect with -method burst",
	} {
		if _, err := parse(strings.Fields(args), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
