package findings

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/synth/records"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func find(list []dialog.Attempt) []Finding {
	c := NewCollector()
	for i := range list {
		c.Add(&list[i])
	}
	return c.Findings()
}

func brief(list []Finding) string {
	var lines []string
	for _, f := range list {
		line := strings.Join(strings.Fields(f.Key+" "+f.Dimension+" "+f.Value), " ")
		if !f.Since.IsZero() {
			line += " " + f.Since.Format("15:04") + "-" + f.Until.Format("15:04")
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "; ")
}

// listed counts the records that a finding's expressions pick.
func listed(t *testing.T, f *Finding, list []dialog.Attempt) (n uint64) {
	t.Helper()
	where, err := filter.Compile(filter.And(f.Group, f.Where))
	if err != nil {
		t.Fatal(err)
	}
	for i := range list {
		holds, err := where.Match(&list[i])
		if err != nil {
			t.Fatal(err)
		}
		if holds && (filter.Period{Since: f.Since, Until: f.Until}).Holds(list[i].Start) {
			n++
		}
	}
	return n
}

func TestPlantedFaultIsFoundOnce(t *testing.T) {
	at := func(a *dialog.Attempt, from, to time.Duration) bool {
		return a.Start.Sub(records.Start) >= from*time.Minute && a.Start.Sub(records.Start) < to*time.Minute
	}
	failIf := func(kind dialog.Kind, status int, is func(*dialog.Attempt) bool) func(*dialog.Attempt) {
		return func(a *dialog.Attempt) {
			if a.Kind == kind && is(a) {
				records.Fail(a, status)
			}
		}
	}
	carrier := func(a *dialog.Attempt) byte { return a.Dst.Addr().As4()[3] }
	for want, plant := range map[string]func(*dialog.Attempt){
		"isa dst 192.0.2.7 14:02-14:09": failIf(dialog.Invite, 503, func(a *dialog.Attempt) bool { return carrier(a) == 7 && at(a, 62, 69) }),
		"isa 13:30-13:35":               failIf(dialog.Invite, 408, func(a *dialog.Attempt) bool { return at(a, 30, 35) }),
		"isa dst 192.0.2.5":             failIf(dialog.Invite, 500, func(a *dialog.Attempt) bool { return carrier(a) == 5 && a.ID%10 == 0 }),
		"isa dst 192.0.2.6 14:30-14:50; isa src 198.51.100.3 13:10-13:40": failIf(dialog.Invite, 503, func(a *dialog.Attempt) bool {
			return carrier(a) == 6 && at(a, 90, 110) || a.Src.Addr().As4()[3] == 3 && at(a, 10, 40)
		}),
		"rejected prefix:7 +4416329":             failIf(dialog.Invite, 403, func(a *dialog.Attempt) bool { return a.ToUser[1] == '4' && a.ID%3 == 0 }),
		"ira from-user +12025550103@example.com": failIf(dialog.Register, 403, func(a *dialog.Attempt) bool { return a.FromUser == "+12025550103" }),
		"rejected from-user o'\"\x1b\\é": func(a *dialog.Attempt) {
			if a.Kind == dialog.Invite && a.ID%50 == 0 {
				a.FromUser, a.FromDomain = "o'\"\x1b\\é", ""
				records.Fail(a, 404)
			}
		},
		"unanswered dst 192.0.2.7": func(a *dialog.Attempt) {
			if a.Unknown = dialog.FactStatus; a.Kind == dialog.Invite && carrier(a) == 7 && a.ID%3 > 0 {
				records.Fail(a, 0)
			}
		},
		"sdf user-agent SoftPhone 9": func(a *dialog.Attempt) {
			a.DisconnectFailure.Value = a.DisconnectFailure.Value || a.Ending != 0 && a.UserAgent == "SoftPhone 9" && a.ID%8 == 0
		},
		"bye_timeout dst-peer carrier-b": func(a *dialog.Attempt) {
			if a.DstPeer = "carrier-a"; carrier(a) == 8 {
				if a.DstPeer = "carrier-b"; a.Ending != 0 && a.ID%8 == 0 {
					a.Ending = dialog.ByeTimeout
				}
			}
		},
		"undelivered to-domain example.org": func(a *dialog.Attempt) {
			if a.Kind == dialog.Invite {
				if a.Kind = dialog.Message; a.ToDomain == "example.org" && a.ID%4 > 0 {
					records.Fail(a, 480)
				}
			}
		},
		"slow_srd to-domain example.net": func(a *dialog.Attempt) {
			if a.ToDomain == "example.net" {
				a.SRD.Value += 4 * time.Second
			}
		},
		"slow_rrd 14:20-14:40": func(a *dialog.Attempt) {
			if at(a, 80, 100) {
				a.RRD.Value += 3 * time.Second
			}
		},
	} {
		list := records.Make(1, 5000)
		for i := range list {
			plant(&list[i])
		}
		found := find(list)
		if got := brief(found); got != want {
			t.Errorf("found %q, want %q", got, want)
		}
		for _, f := range found {
			if n := listed(t, &f, list); n != f.Cases || !f.ExactCases || !f.ExactRates || strings.Contains(f.Group, "'") {
				t.Errorf("%s: its expression lists %d records, for %+v", want, n, f)
			}
		}
	}
}

func TestNoiseIsSilent(t *testing.T) {
	for seed := range uint64(30) {
		list := records.Make(seed, []int{60, 300, 3000}[seed%3])
		for i := range list { // from a few failures to a half
			if list[i].ID%60 < seed {
				records.Fail(&list[i], 503)
			}
			if seed%2 == 0 { // as in a CDR
				list[i].Start = list[i].Start.Truncate(time.Minute)
			}
		}
		if found := find(list); len(found) > 0 {
			t.Errorf("seed %d: %s", seed, brief(found))
		}
	}
	if found := find(records.Make(1, 60_000)); len(found) > 0 {
		t.Errorf("sampled: %s", brief(found))
	}
}

// onHops gives each attempt some legs that fare alike. The last goes to its carrier.
func onHops(list []dialog.Attempt, hops int) (legs []dialog.Leg) {
	for _, a := range list {
		for n := 1; n <= hops; n++ {
			leg := a
			if leg.Leg = n; n < hops {
				leg.Dst = netip.AddrPortFrom(netip.AddrFrom4([4]byte{203, 0, 113, byte(n)}), 5060)
			}
			legs = append(legs, leg)
		}
	}
	return legs
}

func TestTheLegsOfOneCallWeighAsOne(t *testing.T) {
	for seed := range uint64(12) {
		if found := find(onHops(records.Make(seed, []int{100, 600, 4000}[seed%3]), 6)); len(found) > 0 {
			t.Errorf("seed %d: %s", seed, brief(found))
		}
	}
	list := records.Make(1, 1500)
	for i := range list {
		if a := &list[i]; a.Kind == dialog.Invite && a.UserAgent == "SoftPhone 9" && a.ID%3 == 0 {
			records.Fail(a, 503)
		}
	}
	once, thrice := find(list), find(onHops(list, 3))
	if brief(once) != "isa user-agent SoftPhone 9" || brief(thrice) != brief(once) ||
		thrice[0].Log10P != once[0].Log10P || thrice[0].Cases != 3*once[0].Cases {
		t.Errorf("attempts give %+v, and their legs %+v", once, thrice)
	}
}

func TestACarrierIsFoundByItsLegs(t *testing.T) {
	legs := onHops(records.Make(1, 2000), 3)
	for i := range legs { // failover hides it from the hops before
		if a := &legs[i]; a.Kind == dialog.Invite && a.Dst.Addr().String() == "192.0.2.7" && a.ID%8 == 0 {
			records.Fail(a, 503)
		}
	}
	if got := brief(find(legs)); got != "isa dst 192.0.2.7" {
		t.Error(got)
	}
}

func TestSmallDataAndSmallEffectsAreSilent(t *testing.T) {
	few := records.Make(1, 40)
	for i := range few {
		if few[i].ToDomain == "example.net" {
			records.Fail(&few[i], 503)
		}
	}
	mild := records.Make(1, 10_000)
	for i := range mild {
		a := &mild[i]
		if a.SRD.Value = 490 * time.Millisecond; a.ToDomain == "example.net" {
			a.SRD.Value = 510 * time.Millisecond // past a step, and no slower to speak of
		}
		if a.Kind == dialog.Invite && (a.ID%10 < 3 || a.ID%10 == 3 && a.ToDomain == "example.net") {
			records.Fail(a, 503) // 40% against 30%
		}
	}
	if got := brief(find(few)) + brief(find(mild)); got != "" {
		t.Error(got)
	}
}

func TestSampledInputInAnyOrder(t *testing.T) {
	list := records.Make(2, 60_000)
	records.Outage(list)
	for i := range list {
		if a := &list[i]; a.Kind == dialog.Invite && a.UserAgent == "SoftPhone 9" && a.ID%3 == 0 && a.Status != 503 {
			records.Fail(a, 488)
		}
	}
	found := find(list)
	if got := brief(found); got != "isa dst 192.0.2.7 14:02-14:09; rejected user-agent SoftPhone 9" {
		t.Fatal(got)
	}
	if f := found[0]; !f.ExactCases || f.ExactRates || f.Cases != listed(t, &f, list) {
		t.Errorf("a rare failure must be counted exactly: %+v", f)
	}
	if f := found[1]; f.ExactCases || math.Abs(float64(f.Cases)/float64(listed(t, &f, list))-1) > 0.05 || math.Abs(f.Rate-35) > 4 {
		t.Errorf("a common failure must be a close estimate, and marked: %+v", f)
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	if again := find(list); fmt.Sprint(again) != fmt.Sprint(found) {
		t.Errorf("in another order: %v, not %v", again, found)
	}
}

func TestFisherAgainstEnumeration(t *testing.T) {
	// Fisher's lady, who told four cups of eight, and three of them.
	for part, want := range map[counts]float64{{4, 0}: 1.0 / 70, {3, 1}: 17.0 / 70, {2, 2}: 1} {
		if got := math.Exp(logFisher(part, counts{4, 4})); math.Abs(got-want) > 1e-12 {
			t.Errorf("%v: %g, want %g", part, got, want)
		}
	}
}

func TestEveryExpressionPicksItsCases(t *testing.T) {
	list := records.Make(3, 600)
	for i := range list {
		a := &list[i]
		switch a.ID % 8 {
		case 0:
			a.Kind, a.Ending = dialog.Message, 0
		case 1:
			a.SRD.Value, a.RRD.Value = a.SRD.Value*time.Duration(i%20), a.RRD.Value*time.Duration(i)
		case 2:
			a.Unknown = dialog.FactStatus | dialog.FactSRD
		case 3:
			if a.Ending != 0 {
				a.Ending, a.DisconnectFailure.Value = dialog.ByeTimeout, true
			}
		}
	}
	for _, s := range symptoms {
		cases := slices.DeleteFunc(slices.Clone(list), func(a dialog.Attempt) bool { return a.Kind != s.kind || !s.has(&a) })
		if n := listed(t, &Finding{Symptom: s}, list); n != uint64(len(cases)) || n == 0 {
			t.Errorf("%s lists %d of %d", s.Where, n, len(cases))
		}
	}
}

func BenchmarkSearch(b *testing.B) {
	list, c := records.Make(1, 100_000), NewCollector()
	records.Outage(list)
	for i := range list {
		c.Add(&list[i])
	}
	for b.Loop() {
		c.Findings()
	}
}
