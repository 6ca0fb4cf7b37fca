package filter

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Period holds the times from Since up to, but without, Until. A zero end is open.
type Period struct{ Since, Until time.Time }

// Holds reports whether a time is in the period.
func (p Period) Holds(t time.Time) bool {
	return (p.Since.IsZero() || !t.Before(p.Since)) && (p.Until.IsZero() || t.Before(p.Until))
}

// Within narrows the period to another.
func (p Period) Within(other Period) Period {
	if p.Since.IsZero() || other.Since.After(p.Since) {
		p.Since = other.Since
	}
	if p.Until.IsZero() || !other.Until.IsZero() && other.Until.Before(p.Until) {
		p.Until = other.Until
	}
	return p
}

const day = 24 * time.Hour

// ParseTime takes RFC 3339, a shorter form of it, or a time before now such as 24h. A time
// with no zone is in UTC, as every report is.
func ParseTime(text string, now time.Time) (time.Time, error) {
	spelled := strings.ToUpper(strings.TrimSpace(text))
	switch now = now.UTC().Truncate(time.Microsecond); spelled {
	case "NOW":
		return now, nil
	case "TODAY":
		return now.Truncate(day), nil
	case "YESTERDAY":
		return now.Truncate(day).Add(-day), nil
	}
	if ago, err := ParseDuration(strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(text), "-"), " ago")); err == nil && ago > 0 {
		return now.Add(-ago), nil
	}
	spelled = strings.Replace(strings.TrimSuffix(spelled, " UTC"), " ", "T", 1)
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04", "2006-01-02", "2006-01"} {
		for _, zone := range []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700"} {
			if zone != "" && !strings.Contains(layout, "T") {
				break // 2026-01-32 is no month with a zone
			}
			if t, err := time.Parse(layout+zone, spelled); err == nil {
				return t.UTC(), nil
			}
		}
	}
	return time.Time{}, fmt.Errorf(`%q is no time; write 2026-03-01, "2026-03-01 14:30" (UTC), 2026-03-01T14:30:00+01:00, or 24h for that long ago`, text)
}

var (
	days     = regexp.MustCompile(`^(\d{1,4})([dw])([0-9].*)?$`)
	unitWord = regexp.MustCompile(` ?[a-zµμ]+ ?`)
	units    = map[string]string{"msec": "ms", "millisecond": "ms", "sec": "s", "second": "s", "min": "m", "minute": "m",
		"hr": "h", "hour": "h", "day": "d", "week": "w"}
)

// ParseDuration is time.ParseDuration with days and weeks, and with units as words: 15 mins.
func ParseDuration(text string) (time.Duration, error) {
	text = unitWord.ReplaceAllStringFunc(strings.Join(strings.Fields(text), " "), func(word string) string {
		word = strings.TrimSpace(word)
		return cmp.Or(units[strings.TrimSuffix(word, "s")], word)
	})
	parts := days.FindStringSubmatch(text)
	if parts == nil {
		return time.ParseDuration(text)
	}
	n, err := strconv.Atoi(parts[1])
	if parts[2] == "w" {
		n *= 7
	}
	var rest time.Duration
	if parts[3] != "" {
		rest, err = time.ParseDuration(parts[3])
	}
	return time.Duration(n)*day + rest, err
}
