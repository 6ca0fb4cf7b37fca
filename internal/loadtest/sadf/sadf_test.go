package sadf

import (
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sim"
	"github.com/sipmetrics/sipmetrics/internal/synth"
)

const sections = `sip;-1;2026-03-02 13:59:00 UTC;LINUX-RESTART	(2 CPU)
# hostname;interval;timestamp;CPU;%user;%nice;%system;%iowait;%steal;%idle
sip;10;2026-03-02 14:00:10 UTC;-1;20.50;0.00;10.00;0.00;0.00;69.50
sip;10;2026-03-02 14:00:10 UTC;0;1.00;0.00;0.00;0.00;0.00;99.00
sip;10;2026-03-02 14:00:10 UTC;1;40.00;0.00;20.00;0.00;0.00;40.00
sip;10;2026-03-02 14:00:10 UTC;2;0.00;0.00;0.00;0.00;0.00;0.00
sip;-1;2026-03-02 14:00:15 UTC;COM step 2
sip;10;2026-03-02 14:00:20 UTC;-1;90.00;0.00;10.00;0.00;0.00;0.00
# hostname;interval;timestamp;proc/s;cswch/s
sip;10;2026-03-02 14:00:10 UTC;0.20;900.00
# hostname;interval;timestamp;kbmemfree;kbavail;kbmemused;%memused;kbbuffers
sip;10;2026-03-02 14:00:10 UTC;3000;3000;1000;25.25;10
`

const sideBySide = `# hostname;interval;timestamp;CPU;%user;%idle[...];kbmemfree;%memused
sip;10;2026-03-02 14:00:10 UTC;-1;30.50;69.50;0;1.00;99.00;1;60.00;40.00;3000;25.25
`

var firstStep = loadtest.Span{From: synth.Epoch.UnixNano(), To: synth.Epoch.Add(10 * time.Second).UnixNano()}

func TestForms(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sections) }
	local := func(suffix string) string { return with(" 14:", " 15:", " UTC", suffix) }
	for name, text := range map[string]string{
		"as it is": sections, "-h": sideBySide, "decimal commas": with(".", ","), "CRLF and a BOM": "\ufeff" + with("\n", "\r\n"),
		"CR": with("\n", "\r"), "-U": with("2026-03-02 14:00:10 UTC", "1772460010"), "-t": local(""), "a zone's name": local(" CET"),
		"an offset": local(" +01"), "commas": with(";", ","), "quotes": with("sip;", `"sip";`, "69.50", `"69,50"`), "old sysstat": with("UTC;-1;", "UTC;all;"),
	} {
		stats, err := Read("f", strings.NewReader(text), time.FixedZone("", 3600))
		if err != nil || len(stats.Warnings) > 0 {
			t.Fatalf("%s: %v, %+v", name, err, stats)
		}
		if got, want := stats.During(firstStep), (Usage{CPU: 30.5, Core: 60, Memory: 25.25}); got.CPU.String()+got.Core.String()+got.Memory.String() != want.CPU.String()+want.Core.String()+want.Memory.String() {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestSamplesAreWeighedByTime(t *testing.T) {
	stats, err := Read("f", strings.NewReader(sections), nil)
	if err != nil {
		t.Fatal(err)
	}
	sim.Near(t, "CPU over both samples", stats.During(loadtest.Span{From: firstStep.From, To: firstStep.To + 10e9}).CPU, (30.5+100)/2, 1e-6)
	if u := stats.During(loadtest.Span{From: firstStep.From, To: firstStep.From + 3e9}); u.CPU.Known() {
		t.Errorf("a step much shorter than a sample has %v%%", u.CPU)
	}
}

func TestTrouble(t *testing.T) {
	for text, want := range map[string]string{
		"Linux 6.1 (sip)\n14:00:10 all 1.0":               "make it with: sadf -d",
		strings.ReplaceAll(sections, "UTC", "CST"):        `f:3: the zone "CST" is ambiguous`,
		strings.ReplaceAll(sections, " UTC", ""):          "taken as UTC",
		strings.Replace(sections, "69.50", "lots", 1):     `f:3: %idle is "lots"`,
		strings.Replace(sections, "UTC;-1", "UTC;(1)", 1): `f:3: the CPU "(1)"`,
		strings.Replace(sections, ";69.50", "", 1):        "f:3: the row has 9 fields and its header 10",
		strings.ReplaceAll(sections, "2026-03-02", ""):    "f:3: the timestamp",
	} {
		var got string
		if stats, err := Read("f", strings.NewReader(text), nil); err != nil {
			got = err.Error()
		} else {
			got = strings.Join(stats.Warnings, "\n")
		}
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sections)
	f.Add(sideBySide)
	f.Fuzz(func(t *testing.T, text string) {
		stats, err := Read("f", strings.NewReader(text), nil)
		if err != nil {
			return
		}
		u := stats.During(firstStep)
		for _, v := range []loadtest.Number{u.CPU, u.Core, u.Memory} {
			if v < 0 || v > 100.001 {
				t.Errorf("%v is no percentage", v)
			}
		}
	})
}
