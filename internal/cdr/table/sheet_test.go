package table

import (
	"encoding/xml"
	"fmt"
	"strings"
	"testing"
)

const sampleSheet = `<worksheet><sheetData><row r="2"><c r="B2" t="s"><v>0</v></c><c r="C2" s="1"/><c r="D2"><f>1+1</f><v>2</v></c></row>` +
	`<row><c t="inlineStr"><is><r><t>a</t></r><r><t>b</t></r><rPh><t>x</t></rPh></is></c><c/><c><v>3</v></c></row></sheetData></worksheet>`

func sheetRows(sheet string) (rows []Row) {
	s := sheetReader{Decoder: xml.NewDecoder(strings.NewReader(sheet)), shared: []string{"shared"}}
	for r := (Row{}); s.next(&r) == nil; {
		rows = append(rows, r)
	}
	return rows
}

func TestSheet(t *testing.T) {
	got := ""
	for _, r := range sheetRows(sampleSheet) {
		got += fmt.Sprintf("%d%q", r.Line, r.Cells)
	}
	if want := `2["" "shared" "" "2"]3["ab" "" "3"]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(sampleSheet)
	f.Fuzz(func(t *testing.T, sheet string) {
		for _, r := range sheetRows(sheet) {
			if len(r.Cells) > maxColumns || r.Line > maxSheetRows {
				t.Fatalf("row %d has %d cells", r.Line, len(r.Cells))
			}
		}
	})
}
