package sipstone

import (
	"fmt"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// Test is one of the five of section 4.2. The zero value is none.
type Test uint8

// The tests.
const (
	Registration Test = iota + 1
	OutboundProxy
	Redirect
	Proxy480
	Proxy200
)

// tests has each one's name, and its weights in SIPstone-A (section 5.6).
var tests = [...]struct {
	name     string
	udp, tcp float64
}{
	Registration:  {"registration", 0.20, 0.05},
	OutboundProxy: {"outbound-proxy", 0.10, 0.05},
	Redirect:      {"redirect", 0.10, 0.05},
	Proxy480:      {"proxy-480", 0.10, 0.05},
	Proxy200:      {"proxy-200", 0.20, 0.10},
}

func (t Test) String() string { return tests[t].name }

// MarshalText gives the name.
func (t Test) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// ParseTest reads a name, with or without its hyphen.
func ParseTest(name string) (Test, error) {
	squeeze := strings.NewReplacer("-", "", "_", "", " ", "")
	var names []string
	for t := Registration; t <= Proxy200; t++ {
		if word := squeeze.Replace(strings.ToLower(name)); word == squeeze.Replace(t.String()) || word == "outbound" && t == OutboundProxy {
			return t, nil
		}
		names = append(names, t.String())
	}
	return 0, fmt.Errorf("there is no test %q%s", name, plain.Suggest(name, names))
}

func (t Test) weight(transport dissect.Transport) float64 {
	switch transport {
	case dissect.UDP:
		return tests[t].udp
	case dissect.TCP:
		return tests[t].tcp
	}
	return 0
}

// testOf tells the test from an attempt's own messages, where they can tell. Of the two tests
// whose calls are answered, only the outbound proxy authenticates (sections 3.1 and 4.2).
func testOf(a *loadtest.Attempt) Test {
	switch {
	case a.Kind == dialog.Register:
		return Registration
	case a.Outcome == dialog.Redirected:
		return Redirect
	case a.Status == 480:
		return Proxy480
	case a.Outcome == dialog.Success && a.Requests > 1:
		return OutboundProxy
	case a.Outcome == dialog.Success:
		return Proxy200
	}
	return 0
}

// sortOut gives the test of each attempt of a run. With a named test, attempts of the other
// method only prepare it, and have none.
func sortOut(run *loadtest.Run, named Test) []Test {
	sorted := make([]Test, run.Len())
	for i, a := range run.In(loadtest.Always) {
		if named == 0 {
			sorted[i] = testOf(a)
		} else if (a.Kind == dialog.Register) == (named == Registration) {
			sorted[i] = named
		}
	}
	if named == 0 {
		inherit(run, sorted, func(a *loadtest.Attempt) uint32 { return uint32(a.Transport)<<16 | uint32(a.Source) })
		inherit(run, sorted, func(a *loadtest.Attempt) uint32 { return uint32(a.Transport) })
	}
	return sorted
}

// inherit gives each call that failed, and so shows no test, that of the calls around it with
// the same key: of those before it, unless a pause lies between and none before the next.
func inherit(run *loadtest.Run, sorted []Test, keyOf func(*loadtest.Attempt) uint32) {
	const pause = int64(time.Second)
	type sender struct {
		test    Test
		last    int64
		paused  bool
		unknown []int
	}
	settle := func(s *sender, test Test) {
		for _, i := range s.unknown {
			sorted[i] = test
		}
		s.unknown = s.unknown[:0]
	}
	senders := map[uint32]*sender{}
	for i, a := range run.In(loadtest.Always) {
		if a.Kind != dialog.Invite {
			continue
		}
		s := senders[keyOf(a)]
		if s == nil {
			s = &sender{}
			senders[keyOf(a)] = s
		} else if a.Start-s.last > pause && s.test != 0 {
			settle(s, s.test)
			s.paused = true
		}
		switch s.last = a.Start; {
		case sorted[i] == 0:
			s.unknown = append(s.unknown, i)
			continue
		case s.paused || s.test == 0:
			settle(s, sorted[i])
		default:
			settle(s, s.test)
		}
		s.test, s.paused = sorted[i], false
	}
	for _, s := range senders {
		settle(s, s.test)
	}
}
