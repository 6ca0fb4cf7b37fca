package table

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// A style is what a cell's number format says of its value. 0:01:05 is stored as 0.00075, a
// part of a day, and only the format tells that from a number of seconds.
type style uint8

const (
	asNumber style = iota
	asHoursAndMinutes
	asTime
)

// styleSheet is xl/styles.xml of ECMA-376.
type styleSheet struct {
	Formats []struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	} `xml:"numFmts>numFmt"`
	Cells []struct {
		Format int `xml:"numFmtId,attr"`
	} `xml:"cellXfs>xf"`
}

// literals are the parts of a format code that stand for no value: text, colours and locales.
var literals = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^hms][^\]]*\]|\[magenta\]`) })

// styles are in the order in which cells number them.
func (s *styleSheet) styles() []style {
	// These formats are built in (ECMA-376 18.8.30).
	byID := map[int]style{18: asHoursAndMinutes, 19: asTime, 20: asHoursAndMinutes, 21: asTime, 32: asHoursAndMinutes, 33: asTime,
		45: asTime, 46: asTime, 47: asTime}
	for _, f := range s.Formats {
		switch code := literals().ReplaceAllString(strings.ToLower(f.Code), ""); {
		case strings.Contains(code, "y") || !strings.ContainsAny(code, "hs") || code == "standard":
			byID[f.ID] = asNumber
		case strings.Contains(code, "s"):
			byID[f.ID] = asTime
		default:
			byID[f.ID] = asHoursAndMinutes
		}
	}
	list := make([]style, len(s.Cells))
	for i, c := range s.Cells {
		list[i] = byID[c.Format]
	}
	return list
}

// spell writes a stored number in one way, whichever program saved it: some store 101 as
// 101.0, or a telephone number as 1.2025550101E10. A date stays a serial number.
func (s style) spell(stored string) string {
	v, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil:
		return stored
	case s != asNumber && v >= 0 && v <= 366:
		ms := int64(math.Round(v * 24 * 3600 * 1000))
		text := fmt.Sprintf("%d:%02d:%02d.%03d", ms/3_600_000, ms/60_000%60, ms/1000%60, ms%1000)
		if s == asHoursAndMinutes {
			text = strings.TrimSuffix(text, ":00.000")
		}
		return strings.TrimSuffix(text, ".000")
	case math.Abs(v) >= 1e15: // a spreadsheet keeps 15 digits, and the exponent shows an id to have lost some
		return strconv.FormatFloat(v, 'E', 15, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}
