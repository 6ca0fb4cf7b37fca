package sla

import (
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const sample = `
objectives:
  - &base {metric: ser, min: 55%, by: to-domain, window: 15m, min_samples: 20}
  - {<<: *base, min: 60, by: [src, "prefix:3"], window: 1d, min_share: 99.5}
  - {metric: SRD_success.p99.9, min: 10ms, max: 6 s}
  - {metric: rrd.mean, max: 0.25s, view: legs}
  - {metric: hpr.max, max: 3}
`

func TestParse(t *testing.T) {
	objectives, err := parse(sample, false)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{
		"ser at least 55% by to-domain in each 15m", "ser at least 60% by src,prefix:3 in 99.5% of windows of 1d",
		"srd_success.p99.9 from 0.01 to 6 s", "rrd.mean at most 250 ms on legs", "hpr.max at most 3 hops",
	} {
		if got := objectives[i].String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if o := objectives[1]; o.MinSamples != 20 || o.Line != 4 {
		t.Errorf("min_samples is %d on line %d", o.MinSamples, o.Line)
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"{metric: ser, min: 5, min_sample: 3}":          `line 3: unknown key "min_sample"; did you mean min_samples?`,
		"metric: ser\n    min: 5\n    windw: 5m":        `line 5: unknown key "windw"; did you mean window?`,
		"{metric: sre, min: 5}":                         `line 3: metric: unknown metric "sre"`,
		"{metric: asr, min: 5}":                         "did you mean ser?",
		"{metric: srd_success, max: 5s}":                "needs a statistic",
		"{metric: srd_success.meen, max: 5s}":           "did you mean mean?",
		"{metric: srd_success.p101, max: 5s}":           "no percentile",
		"{metric: ser.p95, max: 5}":                     "is a ratio",
		"{metric: rrd.p95, max: 5}":                     "needs a unit",
		"{metric: rrd.p95, max: 5%}":                    "no delay",
		"{metric: ser, min: 5s}":                        "no percentage",
		"{metric: ser, min: NaN}":                       "no percentage",
		"{metric: ser, min: 5,5}":                       "quotes round a value with a comma",
		"{metric: ser, min: }":                          "needs one value",
		"{metric: ser, min: 5, min: 6}":                 "given twice",
		"{metric: ser, min: 5, max: 4}":                 "min is above max",
		"{metric: ser}":                                 "neither min nor max",
		"{min: 5}":                                      "no metric",
		"{metric: ser, min: 5, by: to-domian}":          "did you mean to-domain?",
		"{metric: ser, min: 5, window: 15}":             "no length of time",
		"{metric: ser, min: 5, view: leg}":              "did you mean legs?",
		"{metric: ser, min: 5, min_samples: -1}":        "no whole number",
		"{metric: ser, min: 5, min_share: 90}":          "needs a window",
		"{metric: ser, min: 5, where: 'staus > 1'}":     "did you mean status?",
		"metric: ser\n    where: !disconnect_failure x": "goes in quotes",
		"ser":            "is a map",
		"&a {<<: *a}":    "nested too deeply",
		"{metric: ser":   "line",
		"a: 1\n\tmin: 5": "not tabs",
	} {
		_, err := parse("objectives:\n  - {metric: isa, max: 1}\n  - "+text, false)
		if err == nil || !strings.HasPrefix(err.Error(), "line ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want %s", text, err, want)
		}
	}
	for text, want := range map[string]string{"": "no objectives", "objectives:": "no objectives", "objectives: []": "no objectives",
		"objective: []": "did you mean objectives?", "objectives: 5": "are a list"} {
		if _, err := parse(text, false); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v; want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Add("- {metric: srd_dialog.count, max: 0, where: 'status > 1', by: user}")
	f.Fuzz(func(t *testing.T, text string) {
		objectives, err := parse(text, false)
		if err != nil {
			return
		}
		e := NewEvaluator(objectives)
		if e.Result(&reading.Summary{}).Verdict != NoData {
			t.Error("no record gave a verdict")
		}
		if a := call(0, 200); e.Add(&a, []dialog.Leg{a}) == nil {
			e.Result(&reading.Summary{}).Document()
		}
	})
}
