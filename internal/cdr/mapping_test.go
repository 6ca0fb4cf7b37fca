package cdr

import (
	"strings"
	"testing"
)

func TestThePrintedMappingWorks(t *testing.T) {
	for _, c := range []struct{ text, blank, filled, want string }{
		{"Call ID,Date,Time,From,Result,Billsec\n1,2026-03-14,09:00:00,101,Answered,7\n2,2026-03-14,09:01:00,102,Engaged,0\n", "# fill in", "486",
			"09:00:00 101> success ~200 sdt=7s\n09:01:00 102> failed ~486\n"},
		{"101\t2026-03-14 09:00:00\t200\n102\t2026-03-14 09:01:00\t503\n", "# status:", "status: 3",
			"09:00:00 > success 200\n09:01:00 > failed 503\n"},
		{`[{"at": 1773478800123, "sip": {"code": 200}}, {"at": 1773478860000, "sip": {"code": 404}},]`, "", "",
			"09:00:00 > success 200\n09:01:00 > failed 404\n"},
	} {
		_, err := try(Options{}, c.text)
		if err == nil || !strings.Contains(err.Error(), "a table of no known format\nIts columns are: ") {
			t.Fatalf("got %v", err)
		}
		_, draft, _ := strings.Cut(err.Error(), "\n\n")
		expect(t, read(t, Options{Mapping: mapping(t, strings.Replace(draft, c.blank, c.filled, 1))}, c.text).attempts, c.want)
	}
}

func TestWaysToReadAnOutcome(t *testing.T) {
	const text = "t,answer,ms,word,q850\n14032026 090000,14032026 090003,1500,up,16\n14032026 090100,,0,busy,17\n14032026 090200,,0,down,USER_NOT_REGISTERED\n"
	const common = "time_layout: '%d%m%Y %H%M%S'\nduration_unit: ms\n"
	for yaml, want := range map[string]string{
		"columns: {start: t, answer: answer}":            "success ? final=3s|failed ?|failed ?",
		"columns: {start: t, duration: ms, cause: q850}": "success ~200 sdt=1.5s|failed ~486|failed ~480",
		// One vague word keeps every call out of SEER.
		"columns: {start: t, outcome: word}\noutcomes: {up: success, busy: 486, '*': failed}":   "success ?|failed ?|failed ?",
		"columns: {start: t, outcome: word}\noutcomes: {up: success, busy: 486, down: timeout}": "success ~200|failed ~486|timeout ~408",
	} {
		w := strings.Split(want, "|")
		expect(t, read(t, Options{Mapping: mapping(t, common+yaml)}, text).attempts, "09:00:00 > "+w[0]+"\n09:01:00 > "+w[1]+"\n09:02:00 > "+w[2]+"\n")
	}
}

func TestOneDateForSeveralTimes(t *testing.T) {
	o := Options{Mapping: mapping(t, "timezone: Europe/Berlin\ncolumns: {start: [date, start], answer: [date, answer], end: [date, end]}")}
	expect(t, read(t, o, "date,start,answer,end\n2026-03-14,23:59:50,23:59:58,00:01:00\n2026-03-15,23:59:58,00:00:03,00:00:13\n").attempts,
		"22:59:50 > success ? final=8s sdt=1m2s\n22:59:58 > success ? final=5s sdt=10s\n")
}

func TestSignsInOutcomesAndDurations(t *testing.T) {
	o := Options{Mapping: mapping(t, "columns: {start: t, outcome: result, duration: talk}\noutcomes: {1: success, -1: failed}")}
	expect(t, read(t, o, "t,result,talk\n1773478800,1,5\n1773478801,-1,-\n").attempts, "09:00:00 > success ? sdt=5s\n09:00:01 > failed ?\n")
}

func TestAccentsInNamesAndOutcomes(t *testing.T) {
	o := Options{Mapping: mapping(t, "columns: {start: Début, outcome: État}\noutcomes: {Occupé: 486}")}
	for _, text := range []string{"D\xe9but;\xc9tat\n1773478800;occup\xe9\n", "DE\u0301BUT;E\u0301tat\n1773478800;Occupe\u0301\n"} {
		expect(t, read(t, o, text).attempts, "09:00:00 > failed ~486\n")
	}
}

func TestMappingsThatDoNotFit(t *testing.T) {
	o := Options{Mapping: mapping(t, "columns: {start: Date, duration: Talk tim}")}
	if _, err := try(o, fixture(t, "carrier.csv")); err == nil || !strings.Contains(err.Error(), `did you mean "Talk time"?`) {
		t.Errorf("got %v", err)
	}
	r := read(t, o, fixture(t, "asterisk.csv"))
	if expect(t, r.attempts, asteriskCalls); !r.warned("read as asterisk, since map.yaml takes start") {
		t.Error(r.Warnings)
	}
	o = Options{Mapping: mapping(t, "columns: {start: at, answer: connected}")}
	failures := strings.Repeat(`{"at": 1773478800}`+"\n", 100)
	if r := read(t, o, failures); len(r.attempts) != 100 || !r.warned(`no record has the field "connected"`) {
		t.Errorf("%d attempts; %q", len(r.attempts), r.Warnings)
	}
	if r := read(t, o, failures+`{"at": 1773478801, "connected": 1773478802}`); r.attempts[100].Outcome.String() != "success" || len(r.Warnings) > 0 {
		t.Error(r.Warnings)
	}
}

func TestMappingErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                                   "the mapping is empty",
		"colums:\n  start: a":                `line 1: unknown key "colums"; did you mean columns?`,
		"start: a":                           "line 1: start belongs under columns",
		"columns:\n  start: a\n  statuss: b": `line 3: unknown key "statuss" under columns; did you mean status?`,
		"columns:\n  start: a\n  start: b":   "line 3: start is given twice",
		"columns:\n  start:\n":               "line 2: start needs the name of a column",
		"columns:\n\tstart: a":               "not tabs",
		"columns: {status: a}":               "columns needs start",
		"columns: {start: a}":                "to tell which calls were answered",
		"columns: {start: a, outcome: b}":    "need each other",
		"outcomes:\n  up: yes":               `line 2: outcome "up" cannot mean "yes"`,
		"outcomes:\n  No answer: 480\n  NO_ANSWER: 408": `line 3: outcome "NO_ANSWER" is given twice`,
		"columns:\n  start: a\n  Start: b":              "line 3: Start is given twice",
		"name: a\n---\nname: b":                         "line 3: a file holds one mapping",
		"timezone: Mars/Olympus":                        "line 1: unknown time zone",
		"time_layout: %d/%m":                            "put quotes round",
		"time_layout: dd/mm/yyyy":                       "has no year",
		"duration_unit: sec":                            `duration_unit cannot be "sec"`,
		"name: capture":                                 "built-in format",
		"header: no\ncolumns: {start: a, status: 2}":    "start needs a column's number",
	} {
		if _, err := parseMapping("map.yaml", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzMapping(f *testing.F) {
	f.Add(fixture(f, "carrier.yaml"))
	f.Add("header: false\ntime_layout: '%d/%m/%Y'\ncolumns: {start: 2, duration: 6}")
	records := fixture(f, "carrier.csv")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := parseMapping("map.yaml", text); err == nil {
			if r, _ := try(Options{Mapping: m}, records); len(r.attempts) > 5 {
				t.Errorf("%d attempts from 5 rows", len(r.attempts))
			}
		}
	})
}
