// Package records makes up the attempts of a small provider's afternoon, for tests of what
// reads records. Every destination, user and minute fares alike, until a test plants a fault.
package records

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Start is when the afternoon begins.
var Start = time.Date(2026, 3, 2, 13, 0, 0, 0, time.UTC)

// Period is the length of the afternoon.
const Period = 2 * time.Hour

// Make returns n attempts in no order, four fifths of them calls. They go to the carriers
// 192.0.2.5 to 192.0.2.8.
func Make(seed uint64, n int) []dialog.Attempt {
	rng := rand.New(rand.NewPCG(seed, 6076))
	pick := func(values ...string) string { return values[rng.IntN(len(values))] }
	around := func(median time.Duration, spread float64) dialog.Delay {
		return dialog.Some(time.Duration(float64(median) * math.Exp(spread*rng.NormFloat64())).Round(time.Microsecond))
	}
	list := make([]dialog.Attempt, n)
	for i := range list {
		a, user := &list[i], int(100*rng.Float64()*rng.Float64())
		*a = dialog.Attempt{
			ID: rng.Uint64(), Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, Format: dialog.FormatCapture,
			CallID:   fmt.Sprintf("%d-%d@example.com", seed, i),
			FromUser: fmt.Sprintf("+120255501%02d", user), FromDomain: [...]string{"example.com", "sales.example.com", "support.example.com"}[user%3],
			ToUser: pick("+441632960", "+12025550", "+61255509") + fmt.Sprint(100+rng.IntN(100)), ToDomain: pick("example.net", "example.org"),
			Src:       netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 51, 100, byte(1 + user%12)}), 5060),
			Dst:       netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(5 + rng.IntN(4))}), 5060),
			UserAgent: pick("DeskPhone 4.1", "DeskPhone 4.2", "SoftPhone 9"),
		}
		// Traffic rises through the afternoon.
		a.Start = Start.Add(time.Duration(math.Pow(rng.Float64(), 0.85) * float64(Period))).Truncate(time.Microsecond)
		luck := rng.Float64()
		if i%5 == 0 {
			a.Kind, a.ToUser, a.ToDomain, a.RRD = dialog.Register, a.FromUser, a.FromDomain, around(40*time.Millisecond, 0.4)
			if luck < 0.02 {
				Fail(a, 403)
			}
			continue
		}
		a.SRD, a.SDT, a.SDD = around(900*time.Millisecond, 0.4), around(80*time.Second, 0.9), around(45*time.Millisecond, 0.35)
		a.Ending, a.Hops, a.DisconnectFailure = dialog.Completed, dialog.Some(2), dialog.Some(luck > 0.995)
		a.DialogSRDs = []time.Duration{a.SRD.Value}
		switch {
		case luck < 0.01:
			Fail(a, 503)
		case luck < 0.04:
			Fail(a, 404)
		case luck < 0.14:
			Fail(a, 486)
		case luck < 0.24:
			Fail(a, 487)
			a.Outcome = dialog.Cancelled
		}
	}
	return list
}

// Fail makes an attempt end with a failure.
func Fail(a *dialog.Attempt, status int) {
	a.Outcome, a.Status, a.Ending, a.DisconnectFailure = dialog.Failed, status, 0, dialog.Some(false)
	a.RRD, a.SDD, a.SDT, a.DialogSRDs = dialog.Delay{}, dialog.Delay{}, dialog.Delay{}, nil
}

// Outage fails the calls to 192.0.2.7 from 14:02 to 14:09 with a 503, and returns how many.
func Outage(list []dialog.Attempt) (calls int) {
	since := Start.Add(62 * time.Minute)
	for i := range list {
		a := &list[i]
		if a.Kind == dialog.Invite && a.Dst.Addr().As4()[3] == 7 && !a.Start.Before(since) && a.Start.Before(since.Add(7*time.Minute)) {
			Fail(a, 503)
			calls++
		}
	}
	return calls
}
