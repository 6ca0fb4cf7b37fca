package plain

import (
	"encoding/json"
	"io"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestTextStaysText(t *testing.T) {
	for _, test := range [][3]string{
		{"Zoë", "Zoë", "Zoë"},
		{"\x1b[2J\n", `\x1b[2J\x0a`, `\x1b[2J\x0a`},
		{"a\u202eb\u009b", `a\u202eb\u009b`, `a\u202eb\u009b`},
		{"Zo\xeb", `Zo\xeb`, "Zoë"},
		{"=SUM(1)", "=SUM(1)", "'=SUM(1)"},
		{" @x", " @x", "' @x"},
		{"+12025550100@example.com", "+12025550100@example.com", "+12025550100@example.com"},
		{"+1+cmd|x", "+1+cmd|x", "'+1+cmd|x"},
	} {
		in, want := test[0], [2]string(test[1:])
		if got := [2]string{Text(in), Cell(in)}; got != want {
			t.Errorf("%q: got %q, want %q", in, got, want)
		}
	}
}

func FuzzAppendJSON(f *testing.F) {
	f.Add("a\"\\\x00\x7f\xff\u2028𝄞")
	f.Fuzz(func(t *testing.T, s string) {
		var got string
		out := AppendJSON(nil, s)
		if err := json.Unmarshal(out, &got); err != nil || got != UTF8(s) || !utf8.Valid(out) || Text(string(out)) != string(out) {
			t.Errorf("%q became %s: %v", s, out, err)
		}
	})
}

func TestNewReader(t *testing.T) {
	for _, saved := range []string{"aé", "\ufeffaé", "\xff\xfea\x00\xe9\x00", "\xfe\xff\x00a\x00\xe9", "a\x00\xe9\x00",
		"\xff\xfe\x00\x00a\x00\x00\x00\xe9\x00\x00\x00"} {
		if got, err := io.ReadAll(NewReader(strings.NewReader(saved))); string(got) != "aé" || err != nil {
			t.Errorf("%q reads as %q, %v", saved, got, err)
		}
	}
}

func TestSuggest(t *testing.T) {
	for word, want := range map[string]string{"stauts": "; did you mean status?", "out": "; did you mean outcome?", "x": "; choose from start, status, outcome"} {
		if got := Suggest(word, []string{"start", "status", "outcome"}); got != want {
			t.Errorf("%s: got %q", word, got)
		}
	}
}
