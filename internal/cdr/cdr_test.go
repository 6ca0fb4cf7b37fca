package cdr

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const fixtures = "../../testdata/cdr/"

func fixture(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(fixtures + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// fixtureSet gives the files that match a pattern, and the mapping of the same name if there is one.
func fixtureSet(t testing.TB, pattern string) (o Options, texts []string) {
	t.Helper()
	paths, _ := filepath.Glob(fixtures + pattern)
	for _, path := range paths {
		texts = append(texts, fixture(t, strings.TrimPrefix(filepath.ToSlash(path), fixtures)))
	}
	if text, err := os.ReadFile(fixtures + strings.TrimSuffix(pattern, filepath.Ext(pattern)) + ".yaml"); err == nil {
		o.Mapping = mapping(t, string(text))
	}
	return o, texts
}

func mapping(t testing.TB, text string) *Mapping {
	t.Helper()
	m, err := parseMapping("map.yaml", text)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

type result struct {
	reading.Summary
	attempts, legs []dialog.Attempt
	tally          metrics.Tally
}

func inputsOf(texts ...string) (inputs []Input) {
	for i, text := range texts {
		inputs = append(inputs, Input{Name: fmt.Sprintf("file%d", i+1), Open: func() (io.ReadCloser, error) {
			return io.NopCloser(strings.NewReader(text)), nil
		}})
	}
	return inputs
}

func try(o Options, texts ...string) (*result, error) {
	r := &result{}
	err := Read(context.Background(), inputsOf(texts...), o, Output{Dialog: dialog.Config{Legs: true}, Summary: &r.Summary,
		Record: func(a *dialog.Attempt, legs []dialog.Leg) error {
			r.tally.Add(a)
			r.attempts, r.legs = append(r.attempts, *a), append(r.legs, legs...)
			return nil
		}})
	for _, list := range [][]dialog.Attempt{r.attempts, r.legs} {
		slices.SortStableFunc(list, func(a, b dialog.Attempt) int { return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.ID, b.ID)) })
	}
	return r, err
}

func read(t testing.TB, o Options, texts ...string) *result {
	t.Helper()
	r, err := try(o, texts...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *result) count(o *quality.Oddity) int { return int(r.Quality.Of(o).Count) }

func (r *result) warned(text string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, text) })
}

// describe gives one line a record. A derived status has a ~, and an unknown one a ?.
func describe(records []dialog.Attempt) string {
	var b bytes.Buffer
	for _, a := range records {
		party := func(user, domain string) string { return strings.TrimSuffix(user+"@"+domain, "@") }
		fmt.Fprintf(&b, "%s %s>%s %s ", a.Start.Format(time.TimeOnly), party(a.FromUser, a.FromDomain), party(a.ToUser, a.ToDomain), a.Outcome)
		switch {
		case a.Unknown&dialog.FactStatus != 0:
			b.WriteString("?")
		case a.Derived&dialog.FactStatus != 0:
			fmt.Fprintf(&b, "~%d", a.Status)
		default:
			fmt.Fprint(&b, a.Status)
		}
		for i, d := range []dialog.Delay{a.RRD, a.SRD, a.FinalResponse, a.SDT, a.SDD} {
			if d.Valid {
				fmt.Fprintf(&b, " %s=%s", []string{"rrd", "srd", "final", "sdt", "sdd"}[i], d.Value)
			}
		}
		for _, word := range []string{a.Ending.String(), a.EndedBy.String(), a.DstPeer} {
			if word != "" {
				b.WriteString(" " + word)
			}
		}
		b.WriteString("\n")
	}
	return b.String()
}

func expect(t *testing.T, records []dialog.Attempt, want string) {
	t.Helper()
	if diff := gocmp.Diff(strings.TrimLeft(want, "\n"), describe(records)); diff != "" {
		t.Errorf("records (-want +got):\n%s", diff)
	}
}

const (
	asteriskCalls = `
09:00:00 +12025550101>600 success ? final=6s sdt=1m0s
09:01:40 101>+12025550102 failed ? final=3s
09:03:20 +12025550103>600 failed ? final=30s
09:05:00 102>+441632960001 cancelled ? final=5s
09:06:40 103>+441632960002 success ? final=10s sdt=30s
09:08:20 +12025550104>101 failed ? final=1s
`
	freeSWITCHDocuments = `
09:00:00 1001@example.com>+12025550120@example.net success 200 srd=1.5s final=5s sdt=1m0s caller carrier-b
09:01:40 1002@example.com>+12025550121@example.net failed 403 srd=250ms final=250ms
09:03:20 1003@example.com>+12025550122@example.net cancelled 487 srd=1s final=8s
09:05:00 1004@example.com>+12025550123@example.net failed ~486 srd=500ms final=500ms
`
	accCalls = `
09:00:00 ann@example.com>+12025550130@example.net success 200 sdt=1m0s completed callee
09:01:40 ann@example.com>+12025550130@example.net failed 480
09:03:20 ann@example.com>+12025550130@example.net failed 500
09:05:00 ann@example.com>+12025550130@example.net success 200 sdt=42s timeout caller
09:06:40 ann@example.com>+12025550130@example.net success 200 open
09:08:20 ann@example.com>+12025550130@example.net success 200
09:13:20 ann@example.com>+12025550130@example.net failed 403
`
)

var samples = []struct{ files, format, want string }{
	{"asterisk.csv", "asterisk", asteriskCalls},
	{"asterisk-custom.csv", "asterisk", asteriskCalls},
	{"freepbx.csv", "asterisk", asteriskCalls},
	{"freeswitch.csv", "freeswitch-csv", `
09:00:00 1001>+12025550110 success ~200 final=5s sdt=1m0s
09:01:40 1002>+12025550111 failed ~480 final=20s
09:03:20 1003>+12025550112 failed ~503 final=1s
09:05:00 1004>+12025550113 failed ~0 final=9s
09:06:40 1005>+12025550114 success ~200 final=2s sdt=10s
09:08:20 1006>+12025550115 cancelled ~487 final=4s
09:10:00 1007>+12025550116 failed ? final=0s
`},
	{"freeswitch-json/*", "freeswitch-json", freeSWITCHDocuments},
	{"freeswitch.xml", "freeswitch-xml", freeSWITCHDocuments},
	{"kamailio.log", "acc", accCalls},
	{"kamailio-acc.csv", "acc", accCalls},
	{"opensips.log", "acc", `
09:00:00 > success 200 final=8s sdt=4.25s
09:01:40 > failed 486
`},
	{"cucm.csv", "cucm", `
09:00:00 1001>2001 success ~200 final=4s sdt=1m30s
09:01:40 1001>2003 failed ~486 final=2s
09:03:20 1001>2004 failed ~480 final=30s
09:05:00 1001>2005 failed ~600 final=1s
09:06:40 1001>+12025550140 failed ~503 final=1s
09:08:20 1001>2006 cancelled ~487 final=5s
09:10:00 1001>2007 failed ~480 final=32s
`},
	{"proxy.clf", "sip-clf", `
09:00:00 ann@example.com>bob@example.net success 200 srd=800ms final=3s sdt=10s sdd=40ms completed caller
09:01:40 ann@example.com>bob@example.net failed 503 srd=250ms final=250ms
09:03:20 ann@example.com>ann@example.com success 200 rrd=12ms final=12ms
`},
	{"carrier.csv", "carrier", `
08:00:00 ann@example.com>+441632960001 success ~200 sdt=1m1.5s south
08:10:00 +12025550150>+441632960002 failed ~486 north
08:20:00 +12025550151>+441632960003 failed ~480 north
`},
	{"sbc.jsonl", "mapped", `
09:00:00 ann@example.com>+12025550160 success 200 srd=750ms final=4s sdt=30s
09:01:00 bo@example.com>+12025550161 failed 504 srd=125ms final=125ms
`},
}

func TestSamples(t *testing.T) {
	for _, s := range samples {
		t.Run(s.files, func(t *testing.T) {
			o, texts := fixtureSet(t, s.files)
			r := read(t, o, texts...)
			expect(t, r.attempts, s.want)
			if !slices.Equal(r.Formats, []string{s.format}) || r.Files != len(texts) || len(r.Warnings) > 0 || r.First.IsZero() || r.Resolution == 0 {
				t.Errorf("summary: %+v", r.Summary)
			}
			for _, a := range slices.Concat(r.attempts, r.legs) {
				if a.Format != s.format || a.Origin.Number == 0 || a.DisconnectFailure.Valid || a.ID == 0 {
					t.Errorf("record: %+v", a)
				}
			}
			if o.Mapping == nil {
				expect(t, read(t, Options{Format: s.format}, texts...).attempts, s.want)
			}
		})
	}
}

func TestLegs(t *testing.T) {
	_, texts := fixtureSet(t, "freeswitch-json/*")
	legs := read(t, Options{}, texts...).legs[:3]
	expect(t, legs, `
09:00:00 1001@example.com>+12025550120@example.net success 200 srd=1.5s final=5s sdt=1m0s caller
09:00:00 1001@example.com>+12025550120@example.net failed 503 srd=190ms final=190ms carrier-a
09:00:00 1001@example.com>+12025550120@example.net success 200 srd=1.15s final=4.65s sdt=1m0.1s carrier-b
`)
	if legs[0].Src.String() != "192.0.2.10:5060" || legs[2].Dst.String() != "203.0.113.5:5060" || legs[2].Leg != 3 || legs[2].ID != legs[0].ID {
		t.Errorf("legs: %+v", legs)
	}
	if a := read(t, Options{}, fixture(t, "cucm.csv")).attempts[0]; a.Src.Addr().String() != "192.0.2.200" || a.Legs.Value != 2 {
		t.Errorf("CUCM: %+v", a)
	}
	if a := read(t, Options{}, fixture(t, "proxy.clf")).attempts[1]; a.LinkedBy != dialog.ByHeader || a.Transport.String() != "tls" {
		t.Errorf("a B2BUA in CLF: %+v", a)
	}
}

// TestManual keeps the manual's table of formats and metrics true.
func TestManual(t *testing.T) {
	manual, err := os.ReadFile("../../docs/cdr.md")
	if err != nil {
		t.Fatal(err)
	}
	columns := [][]*metrics.Metric{{metrics.SER}, {metrics.SEER, metrics.SD, metrics.ISA}, {metrics.SCR}, {metrics.SDTSuccess},
		{metrics.SRDSuccess}, {metrics.IRA}, {metrics.SDDSuccess, metrics.RRD}, {metrics.SDF, metrics.SSR, metrics.HpR}}
	table := "| format | SER | SEER, SD, ISA | SCR | SDT | SRD | IRA | SDD, RRD | SDF, SSR, HpR |\n|---|---|---|---|---|---|---|---|---|\n"
	for _, f := range slices.SortedFunc(slices.Values(formats), func(a, b *format) int { return cmp.Compare(a.name, b.name) }) {
		i := slices.IndexFunc(samples, func(s struct{ files, format, want string }) bool { return s.format == f.name })
		if i < 0 {
			t.Fatalf("%s has no sample", f.name)
		}
		_, texts := fixtureSet(t, samples[i].files)
		r := read(t, Options{}, texts...)
		table += "| `" + f.name + "` |"
		for _, column := range columns {
			words := make([]string, len(column))
			for i, m := range column {
				words[i] = support(&r.tally, m)
			}
			table += " " + strings.Join(slices.Compact(words), "/") + " |"
		}
		table += "\n"
	}
	if !strings.Contains(string(manual), table) {
		t.Errorf("docs/cdr.md must hold this table:\n%s", table)
	}
	for _, key := range slices.Concat(settings, meaningKeys[:], FormatNames()) {
		if !strings.Contains(string(manual), "`"+key+"`") {
			t.Errorf("docs/cdr.md does not name %s", key)
		}
	}
}

func support(t *metrics.Tally, m *metrics.Metric) string {
	var n, derived uint64
	if m.IsRatio() {
		n, derived = t.Ratio(m).Denominator, t.Ratio(m).Derived
	} else {
		n, derived = t.Delay(m).Count, t.Delay(m).Derived
	}
	switch {
	case n == 0:
		return "no"
	case derived == n:
		return "derived"
	}
	return "yes"
}
