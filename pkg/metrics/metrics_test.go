package metrics

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func answered(srd time.Duration) *dialog.Attempt {
	return &dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, Ending: dialog.Completed, SRD: dialog.Some(srd)}
}

func TestRatios(t *testing.T) {
	var tally Tally
	for _, a := range []dialog.Attempt{
		{Outcome: dialog.Success, Status: 200, Ending: dialog.Completed},
		{Outcome: dialog.Success, Status: 200, Ending: dialog.Refused, DisconnectFailure: dialog.Some(true)},
		{Outcome: dialog.Success, Status: 200, Ending: dialog.ByeTimeout},
		{Outcome: dialog.Success, Status: 200, Ending: dialog.Open},
		{Outcome: dialog.Failed, Status: 486}, {Outcome: dialog.Failed, Status: 603}, {Outcome: dialog.Failed, Status: 503},
		{Outcome: dialog.Timeout, Status: 408}, {Outcome: dialog.Redirected, Status: 302},
		{Outcome: dialog.Challenged, Status: 407}, {Outcome: dialog.Incomplete},
	} {
		a.Kind = dialog.Invite
		tally.Add(&a)
	}
	var got []string
	for _, m := range Ratios() {
		r := tally.Ratio(m)
		got = append(got, fmt.Sprintf("%s=%d/%d", m.Key, r.Numerator, r.Denominator))
	}
	const want = "ser=4/9 seer=6/9 seer_draft=5/8 sd=1/10 isa=2/10 sdf=1/10 scr=2/9 ssr=7/10 ira=0/0 im_ser=0/0"
	if strings.Join(got, " ") != want {
		t.Errorf(" got %s\nwant %s", got, want)
	}
	if _, defined := tally.Ratio(IRA).Percent(); defined {
		t.Error("0/0 is defined")
	}
	if least, most := tally.SCRRange(); least.Numerator != 2 || most.Numerator != 3 || most.Denominator != 10 {
		t.Errorf("SCR ranges from %v to %v", least, most)
	}
}

func TestWhatASourceCannotTellStaysOut(t *testing.T) {
	var tally Tally
	blind, derived := answered(time.Second), answered(time.Second)
	blind.Unknown, derived.Derived = dialog.FactStatus, dialog.FactStatus
	tally.Add(blind)
	tally.Add(derived)
	if got, want := tally.Ratio(SEER), (Ratio{1, 1, Basis{Unknown: 1, Derived: 1}}); got != want {
		t.Errorf("SEER is %v, want %v", got, want)
	}
	if got, want := tally.Ratio(SER), (Ratio{Numerator: 2, Denominator: 2}); got != want {
		t.Errorf("SER is %v, want %v", got, want)
	}
}

func TestAnUntoldEndingMayHaveBeenATimeout(t *testing.T) {
	var tally Tally
	untold := answered(time.Second)
	untold.Ending, untold.Unknown, untold.SDT = 0, dialog.FactEnding, dialog.Some(time.Minute)
	tally.Add(untold)
	tally.Add(answered(time.Second))
	tally.Add(&dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Failed, Unknown: dialog.FactEnding})
	if failed, success := tally.Delay(SDTFailed), tally.Delay(SDTSuccess); failed.Unknown != 1 || failed.Count != 0 || success.Unknown != 0 || success.Count != 1 {
		t.Errorf("got %+v and %+v", failed, success)
	}
}

func TestARatioIsNoDelay(t *testing.T) {
	var tally Tally
	tally.Add(answered(time.Second))
	if d, r := tally.Delay(SEER), tally.Ratio(SRDSuccess); d.Count != 0 || r.Denominator != 0 {
		t.Errorf("got %+v and %+v", d, r)
	}
}

func TestDelaysAgreeWithASortedList(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 2, 95, 100, 1000, 1001, 20_000} {
		var whole, halves, other Tally
		var samples []float64
		sum := 0.0
		for i := range n {
			srd := time.Duration(math.Exp(random.NormFloat64()*3) * 1e8)
			whole.Add(answered(srd))
			[]*Tally{&halves, &other, &other}[i%3].Add(answered(srd))
			samples, sum = append(samples, srd.Seconds()), sum+srd.Seconds()
		}
		slices.Sort(samples)
		mean, squares := sum/float64(n), 0.0
		for _, s := range samples {
			squares += (s - mean) * (s - mean)
		}
		got, tolerance := whole.Delay(SRDSuccess), 1e-9
		check := func(name string, got, want float64) {
			if math.Abs(got-want) > tolerance*want {
				t.Errorf("%d samples: %s is %v, want %v", n, name, got, want)
			}
		}
		check("min", got.Min, samples[0])
		check("max", got.Max, samples[n-1])
		check("mean", got.Mean, mean)
		check("stddev", got.StdDev, math.Sqrt(squares/float64(n)))
		if n > 1000 {
			tolerance = 0.005
		}
		for p, value := range map[int]float64{50: got.P50, 95: got.P95, 99: got.P99} {
			check(fmt.Sprint("p", p), value, samples[(n*p+99)/100-1])
		}
		if halves.Merge(&other); halves.Delay(SRDSuccess) != got {
			t.Errorf("%d samples: merged %v, whole %v", n, halves.Delay(SRDSuccess), got)
		}
	}
}

func TestHopsStayWhole(t *testing.T) {
	var tally Tally
	for n := range 5000 {
		a := answered(0)
		a.Hops = dialog.Some(1 + n%5)
		tally.Add(a)
	}
	if got := tally.Delay(HpR); got.P50 != 3 || got.P95 != 5 {
		t.Errorf("got %+v", got)
	}
}

func table(t testing.TB, names ...string) *Table {
	table := &Table{}
	for _, name := range names {
		d, err := ParseDimension(name)
		if err != nil {
			t.Fatal(err)
		}
		table.By = append(table.By, d)
	}
	return table
}

func call(from, to string) *dialog.Attempt {
	a := answered(time.Second)
	a.FromUser, a.FromDomain, _ = strings.Cut(from, "@")
	a.ToUser, a.ToDomain, _ = strings.Cut(to, "@")
	return a
}

func describe(list []Slice) string {
	var words []string
	for _, s := range list {
		words = append(words, fmt.Sprintf("%s:%d", strings.Join(s.Values, ","), s.Attempts()))
	}
	return strings.Join(words, " ")
}

func TestSlices(t *testing.T) {
	for by, want := range map[string]string{
		"domain":                ":1 a:3 b:1",
		"user":                  ":1 +1202:1 +4416@b:1 x@a:2 y@a:1",
		"from-domain,to_domain": ",a:1 a,a:1 a,b:1",
		"prefix:2":              ":2 +44:1",
		"status":                "200:3",
	} {
		table := table(t, strings.Split(by, ",")...)
		for _, a := range []*dialog.Attempt{call("x@a", "y@a"), call("x@a", "+4416@b"), call("+1202", "@a")} {
			table.Add(a)
		}
		if got := describe(slices.Collect(table.Slices())); got != want {
			t.Errorf("by %s: got %s, want %s", by, got, want)
		}
	}
}

func TestWindowsAreAlignedToUTC(t *testing.T) {
	table := Table{Window: 7 * time.Minute}
	for _, second := range []int64{841, -1, 419, 420} {
		a := answered(0)
		a.Start = time.Unix(second, 0)
		table.Add(a)
	}
	var got []int64
	for s := range table.Slices() {
		got = append(got, s.Window.Unix())
	}
	if want := []int64{-420, 0, 420, 840}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBusiestAndTheLimit(t *testing.T) {
	table := table(t, "from-user")
	table.MaxSlices = 500
	for n := range 510 {
		for range 1 + n%200/198*(n/100) {
			table.Add(call(strconv.Itoa(n), ""))
		}
	}
	if got, want := describe(table.Busiest(5)), "398:4 399:4 198:2 199:2 0:1"; got != want || table.Len() != 500 || table.Dropped() != 10 {
		t.Errorf("got %s of %d with %d dropped, want %s of 500 with 10", got, table.Len(), table.Dropped(), want)
	}
}

func TestAddingToAKnownSliceDoesNotAllocate(t *testing.T) {
	table, a := table(t, "domain"), call("x@a", "y@b")
	for range 2000 {
		table.Add(a)
	}
	if n := testing.AllocsPerRun(1000, func() { table.Add(a) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkTable(b *testing.B) {
	table, a := table(b, "domain"), call("x@a", "y@b")
	for b.Loop() {
		table.Add(a)
	}
}

func TestTheManualHasEveryMetric(t *testing.T) {
	manual, err := os.ReadFile("../../docs/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range All() {
		row := "(?m)^\\| `" + m.Key + "` .* " + strings.Replace(m.Source, " 6076", "", 1) + " \\|$"
		if !regexp.MustCompile(row).Match(manual) {
			t.Errorf("no row for %s with %s", m.Key, m.Source)
		}
	}
}
