package filter

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func failedCall() *dialog.Attempt {
	return &dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Failed, Status: 503, Start: noon, CallID: "c1",
		FromUser: "alice", FromDomain: "example.com", ToUser: "+12025550100", ToDomain: "example.net", UserAgent: "Phone/1",
		Src: netip.MustParseAddrPort("192.0.2.7:5060"), Dst: netip.MustParseAddrPort("[2001:db8::1]:5080"), Transport: dissect.UDP,
		SRD: dialog.Some(1500 * time.Millisecond), DialogSRDs: []time.Duration{time.Second}, DisconnectFailure: dialog.Some(false)}
}

func TestMatch(t *testing.T) {
	bare := &dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Incomplete, Start: noon.Add(time.Hour)}
	for _, c := range []struct {
		source       string
		failed, null bool
	}{
		{`status >= 500`, true, false},
		{`status < 500`, false, false},
		{`!(status < 500)`, true, true},
		{`500 <= status < 600`, true, false},
		{`status == nil`, false, true},
		{`status != null`, true, false},
		{`status != 200`, true, true},
		{`status in 500..599`, true, false},
		{`status in [503, 504]`, true, false},
		{`status not in [503, nil]`, false, false},
		{`(status ?? 0) < 100`, false, true},
		{`srd_s * 1000 > 1200`, true, false},
		{`-srd_s < 0 && srd_s + hops == nil`, true, false},
		{`srd_s > 1 ? status == 503 : true`, true, true},
		{`let ms = srd_s * 1000; ms > 1200 || ms == nil`, true, true},
		{`disconnect_failure`, false, false},
		{`!disconnect_failure`, true, true},
		{`disconnect_failure == false`, true, false},
		{`lower(user_agent) contains "phone"`, true, false},
		{`user_agent matches "^P" and outcome in ["failed", "timeout"]`, true, false},
		{`user_agent not startsWith "P"`, false, true},
		{`to_user[0:2] == "+1" && len(to_user) == 12`, true, false},
		{`any(dialog_srds_s, # >= 1)`, true, false},
		{`"example.net" in [from_domain, to_domain]`, true, false},
		{`to_domain == "Example.NET"`, true, false},
		{`from == "alice@example.com" && prefix(4) == "+1202"`, true, false},
		{`src in "192.0.2.0/24"`, true, false},
		{`src not in ["198.51.100.0/24", "192.0.2.1-192.0.2.9"]`, false, true},
		{`dst == "2001:DB8:0::1" && "192.0.2.7:5060" == src`, true, false},
		{`dst != "[2001:db8::1]:5060"`, true, true},
		{`src startsWith "192."`, true, false},
		{`start < "2026-03-01 12:30"`, true, false},
		{`start.Hour() == 13`, false, true},
		{`numerator("isa") && denominator("ser") && !numerator("ser")`, true, false},
		{`sample("srd_failed") && !sample("srd_success")`, true, false},
	} {
		f, err := Compile(c.source)
		if err != nil {
			t.Errorf("%s: %v", c.source, err)
			continue
		}
		for a, want := range map[*dialog.Attempt]bool{failedCall(): c.failed, bare: c.null} {
			if got, err := f.Match(a); got != want || err != nil {
				t.Errorf("%s on a call that is %s: %v, %v; want %v", c.source, a.Outcome, got, err, want)
			}
		}
	}
}

func TestMistakesAreRefusedUpFront(t *testing.T) {
	for source, want := range map[string]string{
		``:                            "empty",
		`staus >= 500`:                "did you mean status?",
		`to-domain == "a"`:            "did you mean to_domain?",
		`outcome == "faild"`:          "did you mean failed?",
		`outcome in ["success", "x"]`: "choose from success",
		`"UDP" != transport`:          "did you mean udp?",
		`outcome == failed`:           "goes in quotes",
		`status == "503"`:             "leave the quotes out",
		`status in ["503"]`:           "leave the quotes out",
		`status > "5"`:                "mismatched types",
		`to_user == 100`:              "goes in quotes",
		`to_user == ""`:               "== nil",
		`status = 503`:                "compare with ==",
		`status > 1 AND hops > 1`:     "the operators are",
		`srd_s > 6s`:                  "plain number",
		`status`:                      "no condition",
		`src == "192.0.2"`:            "no address",
		`src == 192.0.2.1`:            "goes in quotes",
		`start > "soon"`:              "no time",
		`numerator("iza")`:            "did you mean isa?",
		`numerator("rrd")`:            "write sample",
		`numerater("isa")`:            "did you mean numerator?",
		`prefix(0) == "1"`:            "from 1 to",
		`call_id matches "("`:         "missing closing",
	} {
		if _, err := Compile(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want %q", source, err, want)
		}
	}
}

func TestErrorsAtRunTimeAreReported(t *testing.T) {
	f, err := Compile(`int(from_user) > 5`)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := f.Match(failedCall()); err == nil {
		t.Error("alice passed for a number")
	}
}

// Each slice's condition holds for the records of that slice, and for no other.
func FuzzInSlice(f *testing.F) {
	for _, text := range []string{"bob", "", `a"b\c`, "\x1b[2J\r\n", "caf\xe9", "\U000e0001", "+44", "it's"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		a, other := failedCall(), failedCall()
		a.FromUser, a.ToUser, a.UserAgent, a.DstPeer = text, text, text, text
		for _, name := range metrics.DimensionNames() {
			d, _ := metrics.ParseDimension(strings.Replace(name, "N", "2", 1))
			value := d.Values(a)[0]
			condition, err := Compile(InSlice(d, value))
			if err != nil {
				t.Fatal(err)
			}
			for _, record := range []*dialog.Attempt{a, other} {
				values := d.Values(record)
				want := values[0] == value || values[len(values)-1] == value
				if got, err := condition.Match(record); got != want || err != nil {
					t.Errorf("%s on %q: %v, %v", condition, values, got, err)
				}
			}
		}
	})
}

func FuzzCompile(f *testing.F) {
	f.Add(`status >= 500 && src in ["192.0.2.0/24"] || prefix(3) == nil`)
	f.Add(`let x = hops ?? 1; any(dialog_srds_s, # > x) ? start > "2026-01" : numerator("ser")`)
	f.Fuzz(func(_ *testing.T, source string) {
		if condition, err := Compile(source); err == nil {
			_, _ = condition.Match(failedCall())
			_, _ = condition.Match(&dialog.Attempt{})
		}
		_, _ = ParseTime(source, noon)
	})
}

func TestParseTime(t *testing.T) {
	for text, want := range map[string]string{
		"2026-02": "2026-02-01T00:00:00Z", "2026-02-03": "2026-02-03T00:00:00Z", "2026-02-03 04:05": "2026-02-03T04:05:00Z",
		"2026-02-03t04:05:06.5z": "2026-02-03T04:05:06.5Z", "2026-02-03T04:05:06+01:00": "2026-02-03T03:05:06Z",
		"2026-02-03 04:05:06 -0500": "2026-02-03T09:05:06Z", "2026-02-03 04:05 UTC": "2026-02-03T04:05:00Z",
		"24h": "2026-02-28T12:00:00Z", "-90m": "2026-03-01T10:30:00Z", "1w": "2026-02-22T12:00:00Z", "1d12h ago": "2026-02-28T00:00:00Z",
		"yesterday": "2026-02-28T00:00:00Z", "01/02/2026": "", "14:30": "", "2026-02-30": "", "2026-02-13 25:00": "", "": "", "0": "",
	} {
		got, err := ParseTime(text, noon)
		if (err != nil) != (want == "") || err == nil && got.Format(time.RFC3339Nano) != want {
			t.Errorf("%q: %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"2 mins": 2 * time.Minute, "2min": 2 * time.Minute, "2ms": 2 * time.Millisecond, "6\u00a0s": 6 * time.Second, "30 secs": 30 * time.Second,
		"1 hour 5 minutes": 65 * time.Minute, "2 days": 2 * day, "1w12h": 7*day + 12*time.Hour, "1 5m": 0, "1 month": 0, "15": 0,
	} {
		if got, err := ParseDuration(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func BenchmarkMatch(b *testing.B) {
	f, _ := Compile(`status >= 500 && to_domain == "example.net"`)
	a := failedCall()
	for b.Loop() {
		_, _ = f.Match(a)
	}
}
