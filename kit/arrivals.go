package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// A step is one run of SIPp: count requests over a length of time.
type step struct {
	count  int
	length time.Duration
}

// waits gives how long each request must wait, once SIPp has started it at an even pace, for
// the arrivals to be Poisson: given their number, those are uniform over the step.
func (s step) waits(random *rand.Rand) []time.Duration {
	waits := make([]time.Duration, s.count)
	for i := range waits {
		waits[i] = time.Duration(random.Int64N(int64(s.length)))
	}
	slices.Sort(waits)
	for i := range waits {
		waits[i] -= s.length / time.Duration(s.count) * time.Duration(i)
	}
	lead := slices.Min(waits)
	for i := range waits {
		waits[i] -= lead
	}
	return waits
}

// injection is SIPp's table for a step: a new user, a wait in ms and credentials for each request.
func (s step) injection(prefix string, firstUser int) []byte {
	table := bytes.NewBufferString("SEQUENTIAL\n")
	for i, wait := range s.waits(rand.New(rand.NewPCG(uint64(firstUser), 0))) {
		user := fmt.Sprintf("%s%06d", prefix, firstUser+i)
		fmt.Fprintf(table, "%s;%d;[authentication username=%[1]s password=%[1]s]\n", user, wait.Milliseconds())
	}
	return table.Bytes()
}
