package sla

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	_ "github.com/sipmetrics/sipmetrics/internal/pipeline" // defines the counters of every source
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func call(minute, status int) dialog.Attempt {
	a := dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Failed, Status: status, ToDomain: "example.net",
		Start: noon.Add(time.Duration(minute) * time.Minute), SRD: dialog.Some(time.Second)}
	if status == 200 {
		a.Outcome = dialog.Success
	}
	return a
}

func calls(n, minute, status int) []dialog.Attempt {
	return slices.Repeat([]dialog.Attempt{call(minute, status)}, n)
}

func with(list []dialog.Attempt, change func(*dialog.Attempt)) []dialog.Attempt {
	for i := range list {
		change(&list[i])
	}
	return list
}

func evaluator(t testing.TB, objectives string, records ...[]dialog.Attempt) *Evaluator {
	t.Helper()
	list, err := parse("["+objectives+"]", false)
	if err != nil {
		t.Fatal(err)
	}
	e := NewEvaluator(list)
	for _, a := range slices.Concat(records...) {
		if err := e.Add(&a, nil); err != nil {
			t.Fatal(err)
		}
	}
	return e
}

func TestVerdicts(t *testing.T) {
	type records = [][]dialog.Attempt
	silent := func(n int) []dialog.Attempt {
		return with(calls(n, 0, 200), func(a *dialog.Attempt) { a.Unknown = dialog.FactStatus | dialog.FactSRD })
	}
	elsewhere := func(list []dialog.Attempt) []dialog.Attempt {
		return with(list, func(a *dialog.Attempt) { a.ToDomain = "example.org" })
	}
	oneBadMinute := slices.Concat(calls(1, 0, 200), calls(1, 1, 200), calls(1, 2, 200), calls(1, 3, 503))
	for _, c := range []struct {
		name, objectives string
		records          records
		want             Verdict
	}{
		{"on the limit", "{metric: ser, min: 55, max: 55}", records{calls(11, 0, 200), calls(9, 0, 486)}, Met},
		{"just under", "{metric: ser, min: 55.01}", records{calls(11, 0, 200), calls(9, 0, 486)}, Missed},
		{"no records", "{metric: isa, max: 100}", nil, NoData},
		{"another kind", "{metric: ser, min: 1}, {metric: ira, max: 100}", records{calls(5, 0, 200)}, NoData},
		{"a miss outweighs no data", "{metric: ira, max: 100}, {metric: isa, max: 1}", records{calls(5, 0, 503)}, Missed},
		{"too few", "{metric: isa, max: 1, min_samples: 6}", records{calls(5, 0, 503)}, NoData},
		{"just enough", "{metric: isa, max: 1, min_samples: 5}", records{calls(5, 0, 503)}, Missed},
		{"a small slice", "{metric: isa, max: 1, by: to-domain, min_samples: 5}", records{calls(5, 0, 200), elsewhere(calls(4, 0, 503))}, Met},
		{"one slice", "{metric: isa, max: 10, by: to-domain}", records{calls(99, 0, 200), elsewhere(calls(1, 0, 503))}, Missed},
		{"one window", "{metric: isa, max: 50, window: 1m}", records{oneBadMinute}, Missed},
		{"enough windows", "{metric: isa, max: 50, window: 1m, min_share: 75}", records{oneBadMinute}, Met},
		{"the share is each slice's", "{metric: isa, max: 50, window: 1m, min_share: 75, by: to-domain}",
			records{calls(1, 0, 200), calls(1, 1, 200), calls(1, 2, 200), elsewhere(calls(1, 3, 503))}, Missed},
		{"where", "{metric: isa, max: 0, where: status != 503}", records{oneBadMinute}, Met},
		{"no legs", "{metric: isa, max: 100, view: legs}", records{oneBadMinute}, NoData},
		{"a silent source", "{metric: isa, max: 100}", records{silent(5)}, NoData},
		{"silence that could miss", "{metric: isa, max: 5}", records{calls(90, 0, 200), silent(10)}, NoData},
		{"silence that could not", "{metric: isa, max: 10}", records{calls(90, 0, 200), silent(10)}, Met},
		{"a silent slice", "{metric: isa, max: 10, by: to-domain}", records{calls(90, 0, 200), elsewhere(silent(1))}, NoData},
		{"silence in a tail", "{metric: srd_success.p95, max: 2s}", records{calls(94, 0, 200), silent(6)}, NoData},
		{"silence beyond it", "{metric: srd_success.p95, max: 2s}", records{calls(95, 0, 200), silent(5)}, Met},
		{"silence in a mean", "{metric: srd_success.mean, max: 2s}", records{calls(99, 0, 200), silent(1)}, NoData},
		{"no samples to count", "{metric: sdd_failed.count, max: 0}", records{calls(5, 0, 200)}, Met},
		{"units", "{metric: srd_success.max, max: 999ms}", records{calls(1, 0, 200)}, Missed},
	} {
		r := evaluator(t, c.objectives, c.records...).Result(&reading.Summary{})
		if last := r.Outcomes[len(r.Outcomes)-1]; r.Verdict != c.want || (last.Reason != "") != (last.Verdict == NoData) {
			t.Errorf("%s: %s (%s), want %s", c.name, r.Verdict, last.Reason, c.want)
		}
	}
}

func TestPartOfTheDataIsNoPass(t *testing.T) {
	const objective = "{metric: ser, min: 1, window: 1m}"
	e := evaluator(t, objective, calls(1, 0, 200))
	if got := e.Result(&reading.Summary{Partial: true}).Verdict; got != NoData {
		t.Errorf("interrupted: %s", got)
	}
	e.MaxSlices = 1
	if a := call(1, 503); e.Add(&a, nil) != nil || e.Dropped() != 1 || e.Result(&reading.Summary{}).Verdict != NoData {
		t.Errorf("%d dropped: %s", e.Dropped(), e.Result(&reading.Summary{}).Verdict)
	}
}

// The counters are known here only by name, so one that is renamed would let a loss pass.
func TestEachLossIsNoPass(t *testing.T) {
	e := evaluator(t, "{metric: ser, min: 1}", calls(1, 0, 200))
	for _, name := range lossOddities {
		oddity := quality.Lookup(name)
		if oddity == nil {
			t.Fatalf("nothing counts %s", name)
		}
		var sum reading.Summary
		sum.Quality.Note(oddity, quality.Origin{})
		for allowed, want := range map[bool]Verdict{false: NoData, true: Met} {
			if e.AllowLoss = allowed; e.Result(&sum).Verdict != want {
				t.Errorf("%s, allowed %t: not %s", name, allowed, want)
			}
		}
	}
}

// Past 1,000 samples a percentile is only within 0.5%, which must not decide a verdict.
func TestAPercentileIsJudgedExactly(t *testing.T) {
	for limit, want := range map[string]Verdict{"max: 6001900us": Met, "max: 6001899us": Missed, "min: 6001900us": Met, "min: 6001901us": Missed} {
		srd := 6 * time.Second
		records := with(calls(2000, 0, 200), func(a *dialog.Attempt) { srd += time.Microsecond; a.SRD.Value = srd })
		r := evaluator(t, "{metric: srd_success.p95, "+limit+"}", records).Result(&reading.Summary{})
		if worst := r.Outcomes[0].overallWorst(); r.Verdict != want || want == Missed && !strings.Contains(worst.String(), "is 6.00") {
			t.Errorf("%s: %s, %s", limit, r.Verdict, worst)
		}
	}
}

func TestChecksAgreeWithTheMetricsAndTheirOffenders(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	records := with(calls(300, 0, 0), func(a *dialog.Attempt) {
		*a = call(r.IntN(3), []int{200, 200, 486, 503}[r.IntN(4)])
		a.FromDomain, a.ToDomain = []string{"", "a", "b"}[r.IntN(3)], []string{"a", "b"}[r.IntN(2)]
		a.SRD.Value = time.Duration(r.IntN(20)) * 100 * time.Millisecond
		a.DialogSRDs = []time.Duration{a.SRD.Value, a.SRD.Value + time.Second/2}
	})
	for _, limit := range []string{"ser, min: 99", "isa, max: 1", "ssr, min: 99", "srd_success.p95, max: 0.7s", "srd_failed.mean, min: 1.5s",
		"srd_dialog.p50, max: 600ms", "srd_success.stddev, max: 1ms"} {
		out := evaluator(t, "{metric: "+limit+", by: domain, window: 1m}", records).Result(&reading.Summary{}).Outcomes[0]
		table := metrics.Table{By: out.By, Window: out.Window}
		for i := range records {
			table.Add(&records[i])
		}
		want := slices.Collect(table.Slices())
		if len(out.Misses) != len(want) {
			t.Fatalf("%s: %d misses in %d slices", limit, len(out.Misses), len(want))
		}
		for i, k := range out.Misses {
			value, _ := want[i].Ratio(out.Metric).Percent()
			if !out.Metric.IsRatio() {
				d := want[i].Delay(out.Metric)
				value = map[string]float64{"p95": d.P95, "p50": d.P50, "mean": d.Mean, "stddev": d.StdDev}[out.Statistic]
			}
			condition, err := filter.Compile(filter.And(filter.InSlice(out.By[0], k.Values[0]), out.offenders(k.isOver())))
			if err != nil {
				t.Fatal(err)
			}
			var listed uint64
			for _, a := range records {
				if holds, _ := condition.Match(&a); holds && a.Start.Equal(k.Window) {
					listed++
				}
			}
			if k.Value != value || k.Offenders != listed || listed == 0 {
				t.Errorf("%s; want %v, and %s lists %d", &k, value, condition, listed)
			}
		}
	}
}

func TestCloseJudgesEachWindowOnce(t *testing.T) {
	e := evaluator(t, "{metric: isa, max: 1, window: 1m}", calls(2, 0, 503), calls(3, 1, 200))
	closed := func(seconds time.Duration) (text string) {
		for _, k := range e.Close(noon.Add(seconds * time.Second)) {
			text += fmt.Sprintf("%s %s %d/%d;", k.Window.Format("15:04"), k.Verdict, k.Numerator, k.Samples)
		}
		return text
	}
	got := closed(59) + "|" + closed(60) + "|" + closed(119) + "|"
	late := call(0, 503)
	if err := e.Add(&late, nil); err != nil {
		t.Fatal(err)
	}
	if got, want := got+closed(600), "|12:00 missed 2/2;||12:01 missed 1/4;"; got != want || e.gatherers[0].cells != 0 {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestJSONAndJUnitAreWellFormed(t *testing.T) {
	hostile := with(calls(2, 0, 503), func(a *dialog.Attempt) { a.UserAgent = "]]><img src=x>\x00\x1b[2J\xff" })
	r := evaluator(t, "{metric: isa, max: 1, by: user-agent}, {metric: ira, max: 1}, {metric: sdf, max: 1}", hostile, calls(1, 0, 503)).Result(&reading.Summary{})
	r.Calls.Arguments = []string{"a.pcap"}
	var j, x bytes.Buffer
	if err := r.WriteJSON(&j); err != nil || !json.Valid(j.Bytes()) || !json.Valid(r.AppendJSON(nil)) || !json.Valid(r.Outcomes[0].Misses[0].AppendJSON(nil)) {
		t.Errorf("%v: %s", err, &j)
	}
	var suites junitSuites
	if err := r.WriteJUnit(&x); err != nil || xml.Unmarshal(x.Bytes(), &suites) != nil || suites.Failures != 1 || suites.Errors != 1 ||
		suites.Suite.Cases[0].Failure == nil || suites.Suite.Cases[1].Error == nil || bytes.Contains(x.Bytes(), []byte("<img")) {
		t.Errorf("%v: %s", err, &x)
	}
}

func BenchmarkAdd(b *testing.B) {
	e, a := evaluator(b, "{metric: ser, min: 55, by: to-domain, window: 15m}, {metric: srd_success.p95, max: 6s}"), call(0, 200)
	for b.Loop() {
		_ = e.Add(&a, nil)
	}
}
