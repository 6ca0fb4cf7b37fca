package report

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/findings"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/synth/records"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// sampleTraffic has an outage at one carrier, and a slow half hour at one domain.
func sampleTraffic() []dialog.Attempt {
	list := records.Make(1, 10_000)
	records.Outage(list)
	for i := range list {
		a := &list[i]
		if minute := a.Start.Sub(records.Start) / time.Minute; a.SRD.Valid && a.ToDomain == "example.org" && minute >= 85 && minute < 105 {
			a.SRD.Value += 2 * time.Second
		}
	}
	return list
}

func build(t testing.TB, format string, list []dialog.Attempt, by ...string) *Report {
	t.Helper()
	o := Options{Format: format, Calls: func(f *findings.Finding) string {
		return fmt.Sprintf("sipmetrics calls --where '%s && %s' --since %s --until %s INPUT", f.Group, f.Where, f.Since.Format(time.RFC3339), f.Until.Format(time.RFC3339))
	}}
	for _, names := range by {
		table := &metrics.Table{}
		for name := range strings.SplitSeq(names, ",") {
			if d, err := metrics.ParseDimension(name); err == nil {
				table.By = append(table.By, d)
			} else if table.Window, err = time.ParseDuration(name); err != nil {
				t.Fatal(err)
			}
		}
		o.Tables = append(o.Tables, table)
	}
	r := New(o)
	for i := range list {
		r.Add(&list[i])
	}
	r.Summary = &reading.Summary{First: records.Start, Last: records.Start.Add(records.Period), Resolution: time.Microsecond,
		Files: 1, Formats: []string{dialog.FormatCapture}, Quality: quality.Counts{Packets: uint64(7 * len(list)), Messages: uint64(7 * len(list))}}
	r.Summary.Quality.Add(quality.Lookup("retransmissions"), uint64(len(list)/50), quality.In("a.pcap").At(412))
	return r
}

func printed(t testing.TB, r *Report) string {
	t.Helper()
	var out strings.Builder
	var err error
	switch r.Format {
	case "json":
		err = r.WriteJSON(&out)
	case "csv":
		err = r.WriteCSV(&out)
	case "markdown":
		err = r.Document().WriteMarkdown(&out)
	case "html":
		err = r.Document().WriteHTML(&out)
	default:
		err = r.Document().WriteText(&out, false)
	}
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// mustMatch looks for patterns in which a space stands for any white space.
func mustMatch(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, p := range patterns {
		if !regexp.MustCompile(strings.ReplaceAll(p, " ", `\s+`)).MatchString(text) {
			t.Errorf("no %s in:\n%s", p, text)
		}
	}
}

// crowd gives most calls users of their own, and some to three busy ones.
func crowd(n int) []dialog.Attempt {
	list := records.Make(2, n)
	for i := range list {
		a := &list[i]
		if a.FromUser, a.FromDomain, a.ToUser = "f"+strconv.Itoa(i), "example.com", "t"+strconv.Itoa(i); i%10 < 6 {
			a.FromUser = [...]string{"first", "first", "first", "second", "second", "third"}[i%10]
		}
	}
	return list
}

func TestNoFormatDependsOnTheOrderOfRecords(t *testing.T) {
	for _, list := range [][]dialog.Attempt{sampleTraffic()[:3000], crowd(20_000)} {
		shuffled := slices.Clone(list)
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(list), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
		for _, format := range []string{"html", "json"} {
			if printed(t, build(t, format, list, "dst,10m")) != printed(t, build(t, format, shuffled, "dst,10m")) {
				t.Errorf("%s of %d records differs", format, len(list))
			}
		}
	}
}

func TestBusiestAreThoseOfTheFullTable(t *testing.T) {
	list := sampleTraffic()[:2000]
	r := build(t, "html", list, "domain", "user")
	for i, k := range r.busiest {
		entries := k.entries()
		for j, s := range r.Tables[i].Busiest(len(list)) {
			ser := s.Ratio(metrics.SER)
			if e := entries[j]; e.name != s.Values[0] || e.attempts != s.Attempts() || e.ratios[0] != (fraction{ser.Numerator, ser.Denominator}) {
				t.Fatalf("%s %d is %+v, want %s with %d", k.dimension, j, e, s.Values[0], s.Attempts())
			}
		}
	}
}

func TestTooManyUsersGiveMarkedEstimates(t *testing.T) {
	list := crowd(30_000)
	mustMatch(t, printed(t, build(t, "text", list)),
		`attempts first@example.com about 9,000 second@example.com about 6,000 third@example.com about 3,000 There are over 25,000 users`)
	for i := range list {
		list[i].FromUser = strconv.Itoa(i)
	}
	mustMatch(t, printed(t, build(t, "text", list)), `Of over 25,000 users, none has more than some \d+ attempts`)
}

func TestWhatASourceCannotTell(t *testing.T) {
	list := records.Make(1, 100)
	for i := range list {
		list[i].Unknown, list[i].Derived = dialog.FactReason|dialog.FactSRD, dialog.FactStatus|dialog.FactSDT
	}
	of := func(format string, list []dialog.Attempt, formats ...string) string {
		r := build(t, format, list)
		r.Summary.Formats = formats
		return printed(t, r)
	}
	mustMatch(t, of("text", list, "asterisk"), `SDF calls cut off by a failure undefined the asterisk records do not tell why`,
		`answered s 0 undefined: the asterisk records do not tell when`, `ISA\* .* \d+/80 derived for 80`, `SDT\* call duration`, `attempts SER ISA\* IRA`, "Input quality",
		`None in what could be searched. Slow calls were not searched: the asterisk records do not tell when`)
	mustMatch(t, of("json", list, "asterisk"), `"sdf":{"percent":null,"numerator":0,"denominator":0,"unknown":80,"reason":"the asterisk`, `"denominator":80,"derived":80}`)
	mustMatch(t, of("csv", list, "asterisk"), `,sdf ssr srd_success srd_failed,seer seer_draft sd isa sdt_success,false\n`)
	mustMatch(t, of("text", append(list, records.Make(2, 50)...), "capture", "asterisk"), `SDF .* \d+/40 unknown for 80 more`)
}

// TestCSVAgreesWithJSON finds every value of one in the other, under the name that the manual gives.
func TestCSVAgreesWithJSON(t *testing.T) {
	list := records.Make(1, 300)
	list[1].ToDomain, list[2].ToDomain = `=SUM(1),"`, ""
	list[1].Media = dialog.Some(dialog.Media{Streams: 2, Packets: 990, Lost: 10, MeanJitter: time.Millisecond, MaxDelta: time.Second})
	list[3].Media = dialog.Some(dialog.Media{Streams: 1, Packets: 1000, MeanJitter: 4 * time.Millisecond})
	type part struct {
		Key     map[string]any
		Counts  map[string]map[string]any
		Metrics map[string]map[string]any
		RTP     map[string]any
	}
	var whole struct {
		Total  part
		Slices []part
	}
	if err := json.Unmarshal([]byte(printed(t, build(t, "json", list, "to-domain,1h", "status,1h"))), &whole); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(whole.Total.RTP); got != "map[calls:2 jitter_ms:2 loss_percent:0.5 lost:10 max_delta_ms:1000 packets:1990 streams:3]" {
		t.Error(got)
	}
	rows, err := csv.NewReader(strings.NewReader(printed(t, build(t, "csv", list, "to-domain,1h", "status,1h")))).ReadAll()
	if err != nil || len(rows) != len(whole.Slices)+2 {
		t.Fatal(len(rows), err)
	}
	rtpCalls := 0.0
	for i, p := range append([]part{whole.Total}, whole.Slices...) {
		check := func(column string, value any) {
			want := fmt.Sprint(value)
			switch v := value.(type) {
			case nil:
				want = ""
			case float64:
				want = strconv.FormatFloat(v, 'f', -1, 64)
			}
			if got := rows[i+1][slices.Index(rows[0], column)]; got != strings.Replace(want, "=", "'=", 1) {
				t.Errorf("row %d: %s is %q, and %q in JSON", i, column, got, want)
			}
		}
		for name, v := range p.Key {
			check(name, v)
		}
		p.Counts["rtp"], rtpCalls = p.RTP, rtpCalls+p.RTP["calls"].(float64)
		for kind, counts := range p.Counts {
			for name, v := range counts {
				check(kind+"_"+name, v)
			}
		}
		for _, m := range metrics.All() {
			for name, v := range p.Metrics[m.Key] {
				if slices.Contains(statistics[:], name) {
					name += "_" + string(m.Unit)
				}
				if name != "unit" {
					check(m.Key+"_"+name, v)
				}
			}
		}
	}
	if rtpCalls != 6 {
		t.Errorf("the total and two tables have %g calls with RTP, want 2 each", rtpCalls)
	}
}

func TestHostileTextStaysTextWithin100Columns(t *testing.T) {
	list := records.Make(1, 500)
	for i := range list {
		if a := &list[i]; i%4 == 0 {
			a.ToUser, a.UserAgent = "<img src=x>\x1b[2J\u202e\xff|"+strings.Repeat("電", 30), strings.Repeat("long ", 200)
			records.Fail(a, 503)
		}
	}
	for _, format := range Formats {
		for _, by := range [][]string{nil, {"to-user,user-agent,dst,src,5m"}} {
			r := build(t, format, list, by...)
			r.Calls = nil
			out := printed(t, r)
			if strings.ContainsAny(out, "\x1b\u202e") || strings.Contains(out, "\xff") {
				t.Errorf("%s passes on what a terminal obeys", format)
			}
			if (format == "html" || format == "markdown") && regexp.MustCompile(`[^\\]<img`).MatchString(out) {
				t.Errorf("%s passes on markup", format)
			}
			for line := range strings.SplitSeq(out, "\n") {
				if format == "text" && document.Width(line) > 100 {
					t.Errorf("too wide: %s", line)
				}
			}
		}
	}
}

func TestPageStaysSmall(t *testing.T) {
	list := crowd(6000)
	for i := range list {
		list[i].ToUser += strings.Repeat("'", 900)
		list[i].Start = list[i].Start.AddDate(i%300, 0, 0)
	}
	r := build(t, "html", list, "to-user", "to-user,dst", "user")
	r.Top = All
	if page := printed(t, r); len(page) > 3<<20 || !strings.Contains(page, "This page has room for the first") {
		t.Errorf("%d bytes", len(page))
	}
}

func TestPartialIsMarkedInEveryFormat(t *testing.T) {
	for format, mark := range map[string]string{"text": "PARTIAL", "markdown": "PARTIAL", "html": "PARTIAL", "json": `"partial":true`, "csv": `,true\n`} {
		r := build(t, format, records.Make(1, 5))
		r.Summary.Partial = true
		mustMatch(t, printed(t, r), mark)
	}
}

func TestFindingsInWords(t *testing.T) {
	mustMatch(t, printed(t, build(t, "text", sampleTraffic())),
		`\d\d% of ISA \(\d+ of \d+\) went to 192.0.2.7 between 14:02 and 14:09. That is 100% of the calls there, against 1.\d% elsewhere`,
		`answered calls with SRD over 2 s \(\d+ of \d+\) went to the domain example.org between 14:25 and 14:45`)
	r := &Report{Summary: &reading.Summary{Last: records.Start}}
	f := findings.Finding{Symptom: &findings.Symptom{Name: "ISA", Among: "calls"}, Cases: 41_234, Total: 44_800, Rate: math.NaN(),
		Since: records.Start, Until: records.Start.Add(90 * time.Second)}
	const want = "About 92% of ISA (some 41,000 of 44,800) began on 2026-03-02 between 13:00:00 and 13:01:30, far more than their share of the calls."
	if got := r.sentence(&f); got != want {
		t.Error(got)
	}
}

func TestWords(t *testing.T) {
	percent := func(n, d uint64) string { return Percent(metrics.Ratio{Numerator: n, Denominator: d}) }
	for want, got := range map[string]string{
		"63.6%": percent(28, 44), "0.0%": percent(0, 9), "100.0%": percent(9, 9), "undefined": percent(0, 0),
		"0.0001%": percent(1, 1e6), "99.9999%": percent(999_999, 1e6), "99.95%": percent(1999, 2000), "0.1%": percent(1, 1000),
		"1,234,567": Count(1234567), "-123": Count(-123), "-1,234": Count(-1234),
		"0.0860 s": Value(0.086, metrics.Seconds), "32,000 ms": Value(32000, metrics.Milliseconds), "10.0": Number(9.999), "<.0001": number(1e-5, 4),
		"1h 5m": Duration(65 * time.Minute), "1µs": Duration(time.Microsecond), "31d": Duration(31 * day),
		"2026-03-02 13:00:00 to 15:00:00 UTC (2h)": Period(records.Start, records.Start.Add(2*time.Hour)),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// BenchmarkAdd is the cost of a record on the ordered stage. CSV gathers only the total.
func BenchmarkAdd(b *testing.B) {
	list := crowd(30_000)
	for _, format := range []string{"csv", "json", "text", "html"} {
		b.Run(format, func(b *testing.B) {
			r := New(Options{Format: format})
			for i := 0; b.Loop(); i++ {
				a := &list[i%len(list)]
				a.ID++
				r.Add(a)
			}
		})
	}
}

func BenchmarkSliceJSON(b *testing.B) {
	var t metrics.Tally
	t.Add(&records.Make(1, 2)[1])
	var buffer []byte
	for b.Loop() {
		buffer = AppendTally(buffer[:0], &t, nil)
	}
}
