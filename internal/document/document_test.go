package document

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func text(color bool, blocks ...Block) string {
	var out strings.Builder
	_ = (&Document{Blocks: blocks}).WriteText(&out, color) // a Builder takes everything
	return out.String()
}

func page(t *testing.T, blocks ...Block) string {
	t.Helper()
	var out strings.Builder
	if err := (&Document{Blocks: blocks}).WriteHTML(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTextAlignsWideCharacters(t *testing.T) {
	got := text(false, Heading{"Users"}, Table{
		Columns: []Column{{Title: "user"}, {Title: "calls", Numeric: true}, {Title: "SER", Numeric: true}},
		Rows:    [][]Cell{{{Text: "電話番号"}, {Text: "7"}, {Text: "1%"}}, {{Text: "e\u0301\x1b"}, {Text: "runs on and on", Span: true}}},
	}, Figures{}, List{[]Paragraph{{Text: strings.Repeat("word ", 21), Command: "ls"}}})
	want := "Users\nuser      calls  SER\n電話番号      7   1%\ne\u0301\\x1b     runs on and on\n- " +
		strings.Repeat("word ", 18) + "word\n  word word\n    ls\n"
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestColourOnlyWhenAsked(t *testing.T) {
	p := Paragraph{Text: "missed", Tone: Bad}
	if got := text(true, p) + text(false, p); got != "\x1b[31mmissed\x1b[0m\nmissed\n" {
		t.Errorf("%q", got)
	}
}

func TestAnyTableFitsAndLosesNoNumber(t *testing.T) {
	words := rapid.StringOfN(rapid.RuneFrom([]rune("ab @電\u0301\x1b")), 0, 150, -1)
	rapid.Check(t, func(t *rapid.T) {
		table, numbers := Table{Rows: [][]Cell{nil}}, 0
		for range rapid.IntRange(1, 20).Draw(t, "columns") {
			c := Column{Title: words.Draw(t, "title"), Whole: rapid.Bool().Draw(t, "whole"), Key: rapid.Bool().Draw(t, "key")}
			cell := Cell{Text: words.Draw(t, "cell")}
			if rapid.Bool().Draw(t, "numeric") {
				c, cell, numbers = Column{Numeric: true}, Cell{Text: "1,234,567.89"}, numbers+1
			}
			table.Columns, table.Rows[0] = append(table.Columns, c), append(table.Rows[0], cell)
		}
		out := text(false, table, Paragraph{Text: words.Draw(t, "text")})
		for line := range strings.SplitSeq(out, "\n") {
			if Width(line) > pageWidth || strings.Contains(line, "\x1b") {
				t.Fatalf("%q", line)
			}
		}
		if strings.Count(out, "1,234,567.89") < numbers {
			t.Fatal(out)
		}
	})
}

func TestCommandBreaksOnlyWhereAShellAllows(t *testing.T) {
	got := breakCommand(`sipmetrics calls --where 'a == "x && y \" && z" && b == "it'\''s && so" && c' --since 2026 "$(printf 'a b')"`, 30)
	want := []string{`sipmetrics calls \`, `  --where 'a == "x && y \" && z" &&`, `  b == "it'\''s && so" && c' \`, `  --since 2026 \`, `  "$(printf 'a b')"`}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestMarkdownKeepsText(t *testing.T) {
	var out strings.Builder
	d := Document{Title: "a_b _c_", Blocks: []Block{Paragraph{Text: "1. *x* <b> [y](http://example.com) www.example.com"}, Chart{},
		List{[]Paragraph{{Text: "- z", Command: "echo ```"}}},
		Table{Columns: []Column{{Title: "a|b"}, {Title: "n", Numeric: true}}, Rows: [][]Cell{{{Text: "\\|\n"}}}}}}
	if err := d.WriteMarkdown(&out); err != nil {
		t.Fatal(err)
	}
	want := `# a_b \_c\_

1\. \*x\* \<b\> \[y\](http\://example.com) www\.example.com

- \- z
  ''''sh
  echo '''
  ''''

| a\|b | n |
|---|---:|
| \\\|\\x0a |  |
`
	if diff := cmp.Diff(strings.ReplaceAll(want, "'", "`"), out.String()); diff != "" {
		t.Error(diff)
	}
}

func TestChartsOfAwkwardData(t *testing.T) {
	const markup = `"><img src=x>`
	nan := math.NaN()
	long := Series{X: make([]float64, 100_000), Y: make([]float64, 100_000)}
	for i := range long.X {
		long.X[i], long.Y[i] = 1.7e9+float64(i), float64(i%97)
	}
	for i, s := range []Series{long, {X: []float64{5}, Y: []float64{0}}, {X: []float64{5}, Y: []float64{3}, Bars: true},
		{X: []float64{1, 2, 3, 4}, Y: []float64{-1, nan, math.Inf(1), 1e18}}, {X: []float64{1, 1e12}, Y: []float64{1e-9, 2e-9}}} {
		s.Name = markup
		out := page(t, Chart{Title: markup, XLabel: markup, YLabel: markup, TimeAxis: i%2 == 0, Series: []Series{s},
			Limits: []Rule{{markup, 2}}, Marks: []Rule{{markup, 5}}})
		svg := regexp.MustCompile(`(?s)<svg.*</svg>`).FindString(out)
		if svg == "" || strings.Contains(out, "<img") || len(svg) > 30_000 || regexp.MustCompile(`[ML] (-|\d{5})`).MatchString(svg) {
			t.Errorf("series %d: %d bytes: %.2000s", i, len(svg), svg)
		}
		for decoder := xml.NewDecoder(strings.NewReader(svg)); ; {
			if _, err := decoder.Token(); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatalf("series %d: %v", i, err)
			}
		}
	}
	if out := page(t, Chart{}, Chart{Series: []Series{{X: []float64{1}, Y: []float64{nan}}}}); strings.Contains(out, "<figure") {
		t.Error("a chart with no value is drawn")
	}
}

func TestTimeTicksAreRound(t *testing.T) {
	const midnight = 1772409600 // 2026-03-02
	var got []string
	for _, tick := range timeTicks(extent{least: midnight - 7*3600 - 5, most: midnight + 7*3600}) {
		got = append(got, tick.Label)
	}
	if want := []string{"18:00", "21:00", "Mar 2", "03:00", "06:00"}; !slices.Equal(got, want) {
		t.Error(got)
	}
}

func TestAFoldedTableSaysWhoseFiguresEachRowHas(t *testing.T) {
	table := Table{Columns: []Column{{Title: "window", Key: true}, {Title: "user", Key: true}},
		Rows: [][]Cell{{{Text: "noon"}, {Text: "+12025550101@sales.example.com"}}, {{Text: "noon"}, {Text: "+12025550102@sales.example.com"}}}}
	for range 12 {
		table.Columns = append(table.Columns, Column{Title: "a ratio", Numeric: true})
	}
	got := text(false, table)
	if strings.Count(got, "a ratio") != 12 || strings.Count(got, "noon    +12025550101") != 2 || strings.Count(got, "noon    +12025550102") != 2 {
		t.Error("\n" + got)
	}
}

func TestCSVCellsStayWholeInAnySpreadsheet(t *testing.T) {
	got := AppendCSVRow(AppendCSVRow(nil, []string{"a;=1", `"`, "", "b,c", " d"}), []string{""})
	if want := `"a;=1","""",,"b,c"," d"` + "\n" + `""` + "\n"; string(got) != want {
		t.Errorf("got %s", got)
	}
}
