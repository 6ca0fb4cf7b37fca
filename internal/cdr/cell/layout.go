package cell

import (
	"fmt"
	"strings"
	"time"
)

// Layout is the one form that a file's times have.
type Layout struct {
	written string
	layout  string // as package time has it, or "" for an epoch
	places  int    // an epoch's digits below the second
	zoned   bool
	step    time.Duration
}

var (
	epochPlaces = map[string]int{"epoch": 0, "epoch_s": 0, "epoch_ms": 3, "epoch_us": 6, "epoch_ns": 9}
	directives  = map[byte]string{
		'Y': "2006", 'y': "06", 'm': "01", 'd': "02", 'e': "_2", 'j': "002", 'b': "Jan", 'B': "January", 'a': "Mon", 'A': "Monday",
		'H': "15", 'I': "03", 'M': "04", 'S': "05", 'p': "PM", 'z': "Z0700", 'F': "2006-01-02", 'T': "15:04:05", 'f': "999999999", '%': "%",
	}
)

// ParseLayout takes strftime's directives, or epoch, epoch_ms, epoch_us or epoch_ns.
func ParseLayout(written string) (*Layout, error) {
	l := &Layout{written: written, step: time.Minute}
	if places, ok := epochPlaces[strings.ToLower(written)]; ok {
		l.places = places
		return l, nil
	}
	seen := ""
	for i := 0; i < len(written); i++ {
		if written[i] != '%' {
			l.layout += written[i : i+1]
			continue
		}
		if i++; i == len(written) || directives[written[i]] == "" {
			return nil, fmt.Errorf("%q has an unknown directive; choose from %%Y %%y %%m %%b %%B %%d %%e %%j %%a %%A %%H %%I %%p %%M %%S %%f %%z %%F %%T", written)
		}
		part := directives[written[i]]
		// Before a separator, a leading zero may be left out.
		if strings.ContainsAny(written[i:i+1], "mdI") && i+1 < len(written) && written[i+1] != '%' && !strings.HasSuffix(l.layout, "_") {
			part = part[1:]
		}
		l.layout, seen = l.layout+part, seen+written[i:i+1]
	}
	if !strings.ContainsAny(seen, "YyF") {
		return nil, fmt.Errorf("%q has no year; write for example \"%%d/%%m/%%Y %%H:%%M:%%S\", or epoch, epoch_ms, epoch_us or epoch_ns", written)
	}
	if l.zoned = strings.Contains(seen, "z"); strings.ContainsAny(seen, "ST") {
		l.step = time.Second
	}
	return l, nil
}

func (l *Layout) parse(c *Clock, s string) (Time, error) {
	if l.layout == "" {
		whole, decimals, err := digitsOf(s)
		if err != nil || whole == "" {
			return Time{}, err
		}
		return c.scaled(whole, decimals, l.places)
	}
	t, err := time.Parse(l.layout, s)
	if err != nil && l.zoned {
		t, err = time.Parse(strings.Replace(l.layout, "Z0700", "Z07:00", 1), s)
	}
	if err != nil {
		if strings.Trim(s, "0-/.: ") == "" {
			return Time{}, nil
		}
		return Time{}, fmt.Errorf("does not fit the time_layout %q", l.written)
	}
	_, offset := t.Zone()
	d := date{year: t.Year(), month: int(t.Month()), day: t.Day(), hour: t.Hour(), minute: t.Minute(), second: t.Second(),
		micros: int64(t.Nanosecond() / 1000), step: l.step, zoned: l.zoned, offset: int64(offset)}
	if d.micros != 0 {
		d.step = time.Millisecond
	}
	return c.instant(&d)
}
