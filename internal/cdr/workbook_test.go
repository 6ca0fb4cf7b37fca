package cdr

import (
	"fmt"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// stored is a number as a program writes it into the file, with a built-in format or a code.
type stored struct {
	value  string
	format int
	code   string
}

// book writes one sheet for each list of rows. Streaming makes the strings inline, not shared.
func book(t *testing.T, date1904, streamed bool, sheets ...[][]any) string {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	f := excelize.NewFile()
	must(f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}))
	for i, rows := range sheets {
		name := fmt.Sprint("Sheet", i+1)
		_, err := f.NewSheet(name)
		must(err)
		if streamed {
			w, err := f.NewStreamWriter(name)
			must(err)
			for y, row := range rows {
				must(w.SetRow(fmt.Sprint("B", y+1), row))
			}
			must(w.Flush())
			continue
		}
		for y, row := range rows {
			for x, value := range row {
				at, _ := excelize.CoordinatesToCellName(x+2, y+1)
				s, ok := value.(stored)
				if !ok {
					must(f.SetCellValue(name, at, value))
					continue
				}
				style := &excelize.Style{NumFmt: s.format}
				if s.code != "" {
					style.CustomNumFmt = &s.code
				}
				id, err := f.NewStyle(style)
				must(err)
				must(f.SetCellDefault(name, at, s.value))
				must(f.SetCellStyle(name, at, at, id))
			}
		}
	}
	b, err := f.WriteToBuffer()
	must(err)
	return b.String()
}

func TestWorkbookOfSeveralSheets(t *testing.T) {
	at := func(minute int) time.Time { return time.Date(2026, 3, 14, 9, minute, 7, 0, time.UTC) }
	header := []any{"calldate", "src", "dst", "disposition", "billsec", "userfield"}
	for _, date1904 := range []bool{false, true} {
		for _, streamed := range []bool{false, true} {
			r := read(t, Options{}, book(t, date1904, streamed,
				[][]any{{"Calls of March"}, {}, header, {at(0), 101, "+12025550100", "ANSWERED", 30}, {}, {at(1), nil, 102, "BUSY"}},
				nil,
				[][]any{header, {at(2), 103, 104, "FAILED", 0, nil, nil, "a remark in the margin"}}))
			expect(t, r.attempts, "09:00:07 101>+12025550100 success ? sdt=30s\n09:01:07 >102 failed ?\n09:02:07 103>104 failed ?\n")
			if !r.First.Equal(at(0)) || len(r.Warnings) > 0 {
				t.Errorf("1904 %t, streamed %t: from %v; %q", date1904, streamed, r.First, r.Warnings)
			}
		}
	}
}

func TestWorkbookCellsMeanWhatTheyShow(t *testing.T) {
	o := Options{Mapping: mapping(t, "columns: {id: id, start: [date, time], from: from, duration: talk, outcome: up}\n"+
		"outcomes: {TRUE: success, FALSE: failed}")}
	date := stored{value: "46095", format: 14}
	r := read(t, o, book(t, false, false, [][]any{
		{"id", "date", "time", "from", "talk", "up"},
		{1, "2026-03-14", stored{value: "0", format: 21}, stored{value: "101.0"}, stored{value: "7.5231481481481482E-4", format: 21}, true},
		{2, date, stored{value: "0.375", format: 20}, stored{value: "1.2025550101E10"}, stored{value: "1.04167824074074", code: `[$-409][hh]:mm:ss`}, true},
		{3, date, stored{value: "0.375081018518519", format: 20}, 103, stored{value: "0.5", code: `0.0" s"`}, true},
		// Two ids of 18 digits, which a spreadsheet has made one.
		{stored{value: "1.23456789012345E+17"}, date, "09:01:00", 104, 0, false},
		{stored{value: "1.23456789012345E+17"}, date, "09:02:00", 105, 0, false},
	}))
	expect(t, r.attempts, `
00:00:00 101> success ? sdt=1m5s
09:00:00 12025550101> success ? sdt=25h0m1s
09:00:07 103> success ? sdt=500ms
09:01:00 104> failed ?
09:02:00 105> failed ?
`)
	if r.count(missingIDs) != 2 {
		t.Errorf("%d rows with no id", r.count(missingIDs))
	}
}
