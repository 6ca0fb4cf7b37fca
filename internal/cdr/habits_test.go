package cdr

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
)

func utf16(s string) string {
	s, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ToValidUTF8(s, "?"))
	return s
}

func TestEverySampleAsEditorsSaveIt(t *testing.T) {
	habits := map[string]func(string) string{
		"BOM":           func(s string) string { return "\ufeff" + s },
		"UTF-16":        utf16,
		"CRLF":          func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
		"CR":            func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		"blank lines":   func(s string) string { return strings.ReplaceAll(s, "\n", "\n  \n\n") },
		"no last LF":    strings.TrimSpace,
		"joined to own": func(s string) string { return s + "\ufeff" + strings.TrimPrefix(s, "Carrier export;;;;;;;;") },
	}
	for _, s := range samples {
		for name, habit := range habits {
			t.Run(s.files+"/"+name, func(t *testing.T) {
				o, texts := fixtureSet(t, s.files)
				for i := range texts {
					texts[i] = habit(texts[i])
				}
				r := read(t, o, texts...)
				if expect(t, r.attempts, s.want); len(r.Warnings) > 0 {
					t.Error(r.Warnings)
				}
			})
		}
	}
}

func cellsOf(t *testing.T, name string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(fixture(t, name))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func csvOf(rows [][]string, separator rune) string {
	var b strings.Builder
	w := csv.NewWriter(&b)
	w.Comma = separator
	_ = w.WriteAll(rows) // a Builder takes everything
	return b.String()
}

var isoTimes = regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d`)

func retime(text string, change func(time.Time) string) string {
	return isoTimes.ReplaceAllStringFunc(text, func(s string) string {
		t, _ := time.Parse(time.DateTime, s)
		return change(t)
	})
}

func TestTablesAsSpreadsheetsSaveThem(t *testing.T) {
	for _, name := range []string{"asterisk.csv", "freepbx.csv", "kamailio-acc.csv", "cucm.csv"} {
		rows, text := cellsOf(t, name), fixture(t, name)
		forms := map[string]string{
			"semicolons": csvOf(rows, ';'), "Unicode text": utf16(csvOf(rows, '\t')), "workbook": workbook(t, rows),
			"title":            "Calls of March, all desks\n,,,\n" + text,
			"empty last cells": strings.ReplaceAll(text, "\n", ",\n") + ",,,,\n",
			"lower case":       strings.ToLower(text),
			"SQL client":       "+----+----+\n" + csvOf(rows, '|') + "+----+----+\n",
			"serials": retime(text, func(t time.Time) string {
				return strconv.FormatFloat(float64(t.Unix())/86400+25569, 'f', 8, 64)
			}),
		}
		for _, layout := range []string{"02/01/2006 15:04:05", "1/2/06 3:04:05 PM", "02.01.2006 15:04:05", "2 Jan 2006 15:04:05", time.RFC3339} {
			forms[layout] = retime(text, func(t time.Time) string { return t.Format(layout) })
		}
		want := describe(read(t, Options{}, text).attempts)
		for form, text := range forms {
			t.Run(name+"/"+form, func(t *testing.T) { expect(t, read(t, Options{}, text).attempts, want) })
		}
	}
}

// workbook puts the rows on a second sheet, with times as a spreadsheet's own dates.
func workbook(t testing.TB, rows [][]string) string {
	t.Helper()
	book := excelize.NewFile()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	must(book.SetCellStr("Sheet1", "A1", "Notes"))
	_, err := book.NewSheet("Calls")
	must(err)
	for y, row := range rows {
		for x, text := range row {
			name, _ := excelize.CoordinatesToCellName(x+1, y+2)
			if when, err := time.Parse(time.DateTime, text); err == nil {
				must(book.SetCellValue("Calls", name, when))
			} else if text != "" {
				must(book.SetCellStr("Calls", name, text))
			}
		}
	}
	b, err := book.WriteToBuffer()
	must(err)
	return b.String()
}

func TestAsteriskAtEveryWidth(t *testing.T) {
	const unique, user, newer = 1, 2, 4
	var mixed [][]string
	for switches := range 8 {
		var rows [][]string
		for _, full := range cellsOf(t, "asterisk.csv") {
			row := slices.Clone(full[:16])
			if switches&unique != 0 {
				row = append(row, full[16])
			}
			if switches&user != 0 {
				row = append(row, "one note for all")
			}
			if switches&newer != 0 {
				row = append(row, full[18:]...)
			}
			rows = append(rows, row)
		}
		r := read(t, Options{}, csvOf(rows, ','))
		if expect(t, r.attempts, asteriskCalls); (r.count(missingIDs) > 0) != (switches&(unique|newer) == 0) {
			t.Errorf("switches %03b: %d rows with no id", switches, r.count(missingIDs))
		}
		mixed = append(mixed, rows[max(switches, 3)])
	}
	if r := read(t, Options{}, csvOf(mixed[3:], ',')); len(r.attempts) != 5 || r.count(badRows) > 0 {
		t.Errorf("a file whose width changes: %s", describe(r.attempts))
	}
	rounded := regexp.MustCompile(`17734\d+\.\d+`).ReplaceAllString(fixture(t, "asterisk.csv"), "1.77E+09")
	expect(t, read(t, Options{}, rounded).attempts, asteriskCalls)
}

func TestLostSeconds(t *testing.T) {
	r := read(t, Options{}, retime(fixture(t, "freeswitch.csv"), func(t time.Time) string { return t.Format("2006/1/2 15:04") }))
	expect(t, r.attempts[4:5], "09:06:00 1005>+12025550114 success ~200 final=2s sdt=10s\n")
	if r.Resolution != time.Minute {
		t.Errorf("resolution %v", r.Resolution)
	}
}

func TestDayAndMonth(t *testing.T) {
	unclear := strings.ReplaceAll(fixture(t, "freepbx.csv"), "2026-03-14", "03/04/2026")
	if _, err := try(Options{}, unclear); err == nil || !strings.Contains(err.Error(), `file1: line 2: start "03/04/2026 09:08:20": day and month`) {
		t.Errorf("got %v", err)
	}
	if r := read(t, Options{DateOrder: cell.DayFirst}, unclear); r.First.Month() != time.April {
		t.Errorf("got %v", r.First)
	}
	lastShows := unclear + strings.Replace(strings.Split(unclear, "\n")[1], "03/04", "03/25", 1)
	if r := read(t, Options{}, lastShows); r.First.Month() != time.March || len(r.attempts) != 7 {
		t.Errorf("got %v and %d attempts", r.First, len(r.attempts))
	}
}

func TestDaylightSaving(t *testing.T) {
	berlin, err := ParseZone("europe/berlin")
	if err != nil {
		t.Fatal(err)
	}
	// Berlin's clocks went back at 01:00 UTC, during the first call.
	const shift = 5391*time.Hour + 59*time.Minute + 30*time.Second
	text := retime(fixture(t, "asterisk.csv"), func(t time.Time) string { return t.Add(shift).In(berlin).Format(time.DateTime) })
	text = regexp.MustCompile(`17734\d{5}`).ReplaceAllStringFunc(text, func(s string) string {
		n, _ := strconv.Atoi(s)
		return strconv.Itoa(n + int(shift.Seconds()))
	})
	r := read(t, Options{Zone: berlin}, text)
	expect(t, r.attempts[:2], "00:59:30 +12025550101>600 success ? final=6s sdt=1m0s\n01:01:10 101>+12025550102 failed ? final=3s\n")
	if len(r.Warnings) > 0 {
		t.Error(r.Warnings)
	}
	r = read(t, Options{}, text)
	if last := r.attempts[5]; last.SDT.Value != time.Minute || !r.warned("hours later than the epoch in uniqueid; set --timezone") {
		t.Errorf("with no zone: SDT %v; %q", last.SDT, r.Warnings)
	}
	noIDs := regexp.MustCompile(`(?m)"DOCUMENTATION".*$`).ReplaceAllString(text, `"DOCUMENTATION"`)
	if r = read(t, Options{Zone: berlin}, noIDs); !r.warned("clocks repeat or skip") {
		t.Errorf("with no ids: %q", r.Warnings)
	}
}

func TestCodePages(t *testing.T) {
	text, _ := charmap.Windows1251.NewEncoder().String(strings.ReplaceAll(fixture(t, "freepbx.csv"), ",600,", ",офис,"))
	page, err := ParseCodePage("CP1251")
	if r := read(t, Options{CodePage: page}, text); err != nil || r.attempts[0].ToUser != "офис" || len(r.Warnings) > 0 {
		t.Errorf("got %q, %v", r.attempts[0].ToUser, err)
	}
	if r := read(t, Options{}, text); r.attempts[0].ToUser != "îôèñ" || !r.warned("set --encoding") {
		t.Errorf("got %q, %q", r.attempts[0].ToUser, r.Warnings)
	}
}

func TestBadRowsAreNamedAndTheRestIsRead(t *testing.T) {
	for _, c := range []struct{ file, after, bad, warning string }{
		{"asterisk.csv", "\n", `"","101","+1202555` + "\n", "line 2: a quote is never closed"},
		{"asterisk.csv", "\n", "Total,8\n", "line 2: the row has 2 columns, not 16"},
		{"freepbx.csv", "\n", "soon,,,,,,,,,1,1,BUSY,,,,,,\n", `line 2: start "soon": not a date`},
		{"freepbx.csv", "\n", "2026-03-14 09:00:00,,,,,,,,,1,1,MAYBE,,,,,,\n", `line 2: disposition "MAYBE"`},
		{"freepbx.csv", "\n", "2026-03-14 09:00:00,Lee, Ann,,,,,,,,1,1,BUSY,,,,,,7\n", "line 2: the row has 19 columns and the header 18"},
		{"kamailio.log", "\n", "ACC: transaction answered: timestamp=1773478800;method=INVITE;call_id=x;co\n", "line 2: the code is missing"},
		{"proxy.clf", "\n", "1773478800.000\tRORUU\t1 INV\n", "line 2: the row has 3 columns"},
		{"sbc.jsonl", "\n", `{"session": "s-3", "tim` + "\n", "line 2: the document is cut short"},
		{"freeswitch.xml", "\n", "<cdr>\n<variables><uuid>1\n", "line 2: the document is cut short"},
	} {
		o, texts := fixtureSet(t, c.file)
		r := read(t, o, strings.Replace(texts[0], c.after, c.after+c.bad, 1))
		if expect(t, r.attempts, describe(read(t, o, texts...).attempts)); r.count(badRows) != 1 || !r.warned("file1: "+c.warning) {
			t.Errorf("%s with %q: %q", c.file, c.bad, r.Warnings)
		}
	}
	twoLines := strings.Replace(fixture(t, "asterisk.csv"), "User 1", "User\n1", 1)
	if r := read(t, Options{}, twoLines); r.count(badRows) != 0 || r.attempts[1].Origin.Number != 4 {
		t.Errorf("a cell of two lines: %q", r.Warnings)
	}
}

func zipOf(t *testing.T, name string, size int) string {
	t.Helper()
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	w.RegisterCompressor(zip.Deflate, func(out io.Writer) (io.WriteCloser, error) { return flate.NewWriter(out, flate.BestSpeed) })
	f, err := w.Create(name)
	if err == nil {
		_, err = f.Write(make([]byte, size))
	}
	if err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestRefusals(t *testing.T) {
	long := strings.Repeat("x", 5<<20)
	for _, c := range []struct{ format, text, want string }{
		{"", " \n", "the file is empty"},
		{"", "Dear all,\nhere are the records\nthat you asked for.\nYours\n", "neither a capture, a table nor a log"},
		{"", "\x7fELF\x02\x01\x01\x00\x00\x00", "binary data"},
		{"", "\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"},
		{"", fixture(t, "cucm-cmr.csv"), "a CUCM CMR"},
		{"", fixture(t, "asterisk.csv") + strings.Repeat("a,b\n", 9), "9 of 17 rows cannot be read as asterisk; line 9:"},
		{"", long, "line 1: a line of over 4 MiB"},
		{"", fixture(t, "asterisk.csv") + long, "line 9: a line of over 4 MiB"},
		{"", `{"a": "` + long, "line 1: a JSON object of over 4 MiB"},
		{"", "<cdr><a>" + long, "line 1: a piece of XML of over 4 MiB"},
		{"", `{"":` + strings.Repeat("[", 1000) + "}", "nested too deeply"},
		{"", "<cdr>" + strings.Repeat("<a>", 1000) + "</cdr>", "nested too deeply"},
		{"", `<!DOCTYPE cdr [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><cdr>&b;</cdr>`, "declares entities"},
		{"", zipOf(t, "xl/workbook.xml", 20<<20), "unpacks to 20 MiB"},
		{"", zipOf(t, "xl/workbook.xml", 10), "a damaged workbook"},
		{"", zipOf(t, "Master.csv", 10), "unpack it"},
		{"cucm", fixture(t, "asterisk.csv"), "lacks the columns of the format cucm"},
		{"asterisk", fixture(t, "freeswitch.csv"), "9 of 9 rows cannot be read as asterisk"},
		{"kamailio", "no accounting here\n", "no line is a record of the format acc"},
	} {
		if _, err := try(Options{Format: c.format}, c.text); err == nil || !strings.HasPrefix(err.Error(), "file1: ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %.200v, want %q", err, c.want)
		}
	}
	late := strings.Repeat("kernel: something else\n", 20_000) + fixture(t, "kamailio.log")
	expect(t, read(t, Options{Format: "kamailio"}, late).attempts, accCalls)
}

// FuzzRead covers every reader, since the content picks one.
func FuzzRead(f *testing.F) {
	for _, s := range samples {
		_, texts := fixtureSet(f, s.files)
		f.Add(texts[0], uint8(0))
	}
	f.Add(fixture(f, "carrier.csv"), uint8(1))
	f.Add(fixture(f, "sbc.jsonl"), uint8(2))
	options := []Options{{}, {Mapping: mapping(f, fixture(f, "carrier.yaml"))}, {Mapping: mapping(f, fixture(f, "sbc.yaml"))}, {window: 1}}
	for _, name := range FormatNames() {
		options = append(options, Options{Format: name})
	}
	f.Fuzz(func(t *testing.T, text string, n uint8) {
		r, _ := try(options[int(n)%len(options)], text)
		for _, a := range slices.Concat(r.attempts, r.legs) {
			if a.Outcome == 0 || a.Start.Year() < 1990 || min(a.SDT.Value, a.SRD.Value, a.FinalResponse.Value) < 0 || a.Status > 699 {
				t.Errorf("%+v", a)
			}
		}
	})
}

func TestTheEndOfTheLastCallShowsTheDateOrder(t *testing.T) {
	r := read(t, Options{}, "start,end,src,dst,disposition,billsec\n"+
		"12/03/2026 09:00:00,12/03/2026 09:01:00,101,102,ANSWERED,50\n"+
		"12/03/2026 23:59:30,13/03/2026 00:00:30,101,103,ANSWERED,50\n")
	if r.First.Month() != time.March || len(r.attempts) != 2 {
		t.Errorf("got %v and %d attempts", r.First, len(r.attempts))
	}
}
