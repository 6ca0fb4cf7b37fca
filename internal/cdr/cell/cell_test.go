package cell

import (
	"strings"
	"testing"
	"time"
)

var times = map[string]string{
	"2026-03-14 21:05:07":              "2026-03-14T21:05:07Z",
	"2026-03-14T21:05:07.25+05:30":     "2026-03-14T15:35:07.25Z",
	"2026-03-14 21:05:07,5 -08":        "2026-03-15T05:05:07.5Z",
	"2026/3/4 9:05":                    "2026-03-04T09:05:00Z",
	"3/14/26 12:05:07 AM":              "2026-03-14T00:05:07Z",
	"04.03.2026":                       "2026-03-04T00:00:00Z",
	"03/03/2026 1:05 pm":               "2026-03-03T13:05:00Z",
	"14-Mar-26 21:05:07":               "2026-03-14T21:05:07Z",
	"Sat, 14 Mar 2026 21:05:07 GMT":    "2026-03-14T21:05:07Z",
	"21:05:07.123 UTC Sat Mar 14 2026": "2026-03-14T21:05:07.123Z",
	"2026年3月14日 21:05":                 "2026-03-14T21:05:00Z",
	"2026/3/14 下午 09:05:07":            "2026-03-14T21:05:07Z",
	"2026. 3. 14. 오전 12:05:07":         "2026-03-14T00:05:07Z",
	"14/03/2026 9:05:07 p. m.":         "2026-03-14T21:05:07Z",
	"3/14/2026 9:05:07\u202fPM":        "2026-03-14T21:05:07Z",
	"14/03/2026 9:05:07 م":             "not a date",
	"20260314T210507Z":                 "2026-03-14T21:05:07Z",
	"20260314210507":                   "2026-03-14T21:05:07Z",
	"1773522307":                       "2026-03-14T21:05:07Z",
	"1773522307.001":                   "2026-03-14T21:05:07.001Z",
	"1773522307001":                    "2026-03-14T21:05:07.001Z",
	"1773522307000001":                 "2026-03-14T21:05:07.000001Z",
	"1773522307000001999":              "2026-03-14T21:05:07.000001Z",
	"1.773522307e+09":                  "2026-03-14T21:05:07Z",
	"1,773,522,307":                    "2026-03-14T21:05:07Z",
	"46095.87855":                      "2026-03-14T21:05:07Z",
	"46095,8785532407":                 "2026-03-14T21:05:07Z",
	"0000-00-00 00:00:00":              "never",
	"1970-01-01 01:00:00":              "never",
	"0.0":                              "never",
	"03/04/2026 21:05":                 "--date-order",
	"2026-03-14 21:05:07 CST":          "--timezone",
	"1.77E+09":                         "rounded",
	"2026-02-30 21:05:07":              "not a date",
	"2026-03-14 25:05:07":              "not a date",
	"2026-03-14 21:0":                  "not a date",
	"05:07.0":                          "not a date",
	"########":                         "not a date",
	"120":                              "from 1990 to 2199",
}

func show(t Time, err error) string {
	switch {
	case err != nil:
		return err.Error()
	case t.At == 0:
		return "never"
	}
	return time.UnixMicro(t.At).UTC().Format(time.RFC3339Nano)
}

func TestTimes(t *testing.T) {
	for text, want := range times {
		if got := show(new(Clock).Parse(text)); !strings.Contains(got, want) {
			t.Errorf("%q: %s, want %s", text, got, want)
		}
	}
}

func TestLayouts(t *testing.T) {
	for _, c := range [][3]string{
		{"%d/%m/%Y %I:%M:%S %p", "4/3/2026 9:05:07 PM", "2026-03-04T21:05:07Z"},
		{"%y%m%d%H%M%S", "260314210507", "2026-03-14T21:05:07Z"},
		{"%FT%T.%f%z", "2026-03-14T21:05:07.5+01:00", "2026-03-14T20:05:07.5Z"},
		{"epoch_ms", "1773522307001", "2026-03-14T21:05:07.001Z"},
		{"%F", "0000-00-00", "never"},
		{"%F", "14/03/2026", "does not fit"},
	} {
		layout, err := ParseLayout(c[0])
		if err != nil {
			t.Fatal(err)
		}
		if got := show((&Clock{Layout: layout}).Parse(c[1])); !strings.Contains(got, c[2]) {
			t.Errorf("%q: got %s", c, got)
		}
	}
	if got := show(new(Clock).Parse(JoinSerials("46095", "0.8785532407", ""))); got != "2026-03-14T21:05:07Z" {
		t.Errorf("a date and a time of day: %s", got)
	}
}

// Every instant of a year is one of the readings of its wall time.
func TestZones(t *testing.T) {
	for _, name := range []string{"America/New_York", "Australia/Lord_Howe", "Asia/Kolkata"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		c, repeated := Clock{Zone: zone}, 0
		for at := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC); at.Year() == 2026; at = at.Add(30 * time.Minute) {
			got, err := c.Parse(at.In(zone).Format(time.DateTime))
			if err != nil || got.Skipped || got.NotBefore(at.UnixMicro()) != at.UnixMicro() {
				t.Fatalf("%v in %s: %+v, %v", at, name, got, err)
			}
			if got.Later != 0 {
				repeated++
			}
		}
		if (repeated == 0) != (name == "Asia/Kolkata") || repeated > 4 {
			t.Errorf("%s: %d times with two readings", name, repeated)
		}
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]float64{
		"12": 12, "12.5": 12.5, "12,5": 12.5, "0,125": 0.125, "1,234.5": 1234.5, "1.234,5": 1234.5, "1\u00a0234,5": 1234.5, "1.2e2": 120, "1:05": 65, "01:00:05": 3605,
		"1,234": -1, "-1": -1, "NaN": -1, "Inf": -1, "n/a": -1, "1 2": -1, "1e99": -1, "0x10": -1,
	} {
		if got, err := Duration(text, time.Second); (err != nil) != (want < 0) || err == nil && float64(got) != want*1e6 {
			t.Errorf("%q: %d µs, %v", text, got, err)
		}
	}
}

func FuzzCell(f *testing.F) {
	for text := range times {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := new(Clock).Parse(text); err == nil && got.At != 0 && (got.At < earliest*micro || got.At > latest*micro) {
			t.Errorf("%q: %+v", text, got)
		}
		if d, err := Duration(text, time.Second); err == nil && text != "" && text != "-" && (d < 0 || d > maxDuration) {
			t.Errorf("%q: %d", text, d)
		}
		if layout, err := ParseLayout(text); err == nil {
			_, _ = (&Clock{Layout: layout}).Parse(text)
		}
		_, _ = Int(text)
	})
}
