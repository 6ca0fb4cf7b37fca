package table

import (
	"encoding/csv"
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

var lines = map[string][]string{
	`a,"b,c",,"d ""e"""`:           {"a", "b,c", "", `d "e"`},
	`a, "b" , c`:                   {"a", "b", "c"},
	`""User 9" <113>","x"`:         {`"User 9" <113>`, "x"},
	`""Lee, Ann" <113>","x"`:       {`"Lee, Ann" <113>`, "x"},
	`""" <113>","x"`:               {`" <113>`, "x"},
	`"User 9" <113>,x`:             {`"User 9" <113>`, "x"},
	`"Lee, Ann" <113>,x`:           {`"Lee, Ann" <113>`, "x"},
	`"Ann "Annie"","x"`:            {`Ann "Annie"`, "x"},
	`"a 5" disk","x"`:              {`a 5" disk`, "x"},
	`"\"Lee, Ann\" <113>","x"`:     {`\"Lee, Ann\" <113>`, "x"},
	`"Ann "the, boss" Lee","x"`:    {`Ann "the, boss" Lee`, "x"},
	`"""Lee"", Ann <113>","x","y"`: {`"Lee", Ann <113>`, "x", "y"},
}

func TestSplit(t *testing.T) {
	for line, want := range lines {
		if got, state := split(nil, line, ','); !slices.Equal(got, want) || state&open != 0 {
			t.Errorf("%s: %q, want %q", line, got, want)
		}
	}
}

// FuzzSplit holds the lenient reader to the strict one, on lines that keep the rules.
func FuzzSplit(f *testing.F) {
	for line := range lines {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		got, _ := split(nil, line, ',')
		r := csv.NewReader(strings.NewReader(line))
		want, err := r.Read()
		if err == nil && !strings.ContainsAny(line, " \r\n") && len(want) <= maxColumns && !slices.Equal(got, want) {
			t.Errorf("%s: %q, want %q", line, got, want)
		}
	})
}

// FuzzJSON holds the lenient reader to the strict one, on any string value.
func FuzzJSON(f *testing.F) {
	f.Add(`{"a": {"b": [1, nan]}, "c": "\u00e9\""}`)
	f.Fuzz(func(t *testing.T, text string) {
		_ = jsonFields(text, func([]byte, string) {})
		text = strings.ToValidUTF8(text, "")
		quoted, _ := json.Marshal(text) // a string always can be
		var got []string
		err := jsonFields(`{"a": {"list": [{"x": 1}], "b": `+string(quoted)+`}}`, func(name []byte, value string) { got = append(got, string(name), value) })
		if err != nil || !slices.Equal(got, []string{"a.b", text}) {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	})
}

func FuzzXML(f *testing.F) {
	f.Add(`<cdr id="1"><variables><uuid>a&amp;b</uuid><empty/></variables></cdr>`)
	f.Fuzz(func(t *testing.T, text string) {
		_ = xmlFields(text, func(name []byte, _ string) {
			if len(name) == 0 {
				t.Errorf("%q gives a field with no name", text)
			}
		})
	})
}
