package cdr

import (
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone database

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
)

// ParseZone takes a zone's name, "local", or an offset such as +05:30 or UTC-3.
func ParseZone(name string) (*time.Location, error) {
	offset := strings.TrimPrefix(strings.TrimPrefix(strings.ToUpper(name), "UTC"), "GMT")
	switch {
	case name == "":
	case offset == "" || offset == "Z":
		return time.UTC, nil
	case offset == "LOCAL":
		return time.Local, nil
	case offset[0] == '+' || offset[0] == '-':
		if len(offset) == 2 || len(offset) > 2 && offset[2] == ':' {
			offset = offset[:1] + "0" + offset[1:]
		}
		for _, layout := range []string{"-07:00", "-0700", "-07"} {
			if t, err := time.Parse(layout, offset); err == nil {
				_, seconds := t.Zone()
				return time.FixedZone("UTC"+t.Format("-07:00"), seconds), nil
			}
		}
	default:
		for _, spelling := range []string{name, titled(name)} {
			if zone, err := time.LoadLocation(spelling); err == nil {
				return zone, nil
			}
		}
	}
	return nil, fmt.Errorf("unknown time zone %q; write for example Europe/Berlin, America/New_York, +05:30, UTC or local", name)
}

// titled spells america/new york as America/New_York.
func titled(name string) string {
	b := []byte(strings.ToLower(strings.ReplaceAll(name, " ", "_")))
	for i, c := range b {
		if c >= 'a' && c <= 'z' && (i == 0 || b[i-1] == '/' || b[i-1] == '_') {
			b[i] = c - 'a' + 'A'
		}
	}
	return string(b)
}

// ParseDateOrder takes dmy or mdy.
func ParseDateOrder(s string) (cell.Order, error) {
	switch strings.ToLower(s) {
	case "dmy", "day-first":
		return cell.DayFirst, nil
	case "mdy", "month-first":
		return cell.MonthFirst, nil
	}
	return 0, fmt.Errorf("unknown date order %q; choose dmy, for the day first, or mdy", s)
}

// ParseCodePage takes the name that a browser, IANA or Windows gives an encoding.
func ParseCodePage(name string) (encoding.Encoding, error) {
	label := strings.ToLower(name)
	if alias, ok := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1"}[label]; ok {
		label = alias
	}
	if e, err := htmlindex.Get(label); err == nil && e != encoding.Replacement {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(label); err == nil && e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("unknown encoding %q; write for example cp1252, cp1251, cp850, iso-8859-2, gbk, shift_jis or euc-kr", name)
}
