package cell

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

var (
	errNoNumber = errors.New("not a number")
	errRounded  = errors.New("a spreadsheet has rounded this number; export the records again")
	errComma    = errors.New("the comma may mark thousands or decimals; export plain numbers")
)

// isNumeric tells a number from a date, which may be all digits and dots too.
func isNumeric(s string) bool {
	digits, rest := cutWhile(s, isDigit)
	if rest == "" || len(digits) < 5 && strings.Count(s, ".") == 2 && len(s) <= len("02.01.2006") {
		return rest == ""
	}
	_, err := decimal(s)
	return !errors.Is(err, errNoNumber)
}

// decimal rewrites a number with thousands marks or a decimal comma as strconv reads it.
func decimal(s string) (string, error) {
	if s == "" || strings.Trim(s, "0123456789.,eE+- '\u00a0\u202f") != "" {
		return "", errNoNumber
	}
	if strings.ContainsAny(s, " '\u00a0\u202f") {
		groups := strings.FieldsFunc(s, func(r rune) bool { return strings.ContainsRune(" '\u00a0\u202f", r) })
		for _, group := range groups[min(1, len(groups)):] {
			if digits, _ := cutWhile(group, isDigit); len(digits) != 3 {
				return "", errNoNumber
			}
		}
		s = strings.Join(groups, "")
	}
	comma, point := strings.LastIndexByte(s, ','), strings.LastIndexByte(s, '.')
	switch {
	case comma >= 0 && point > comma, strings.Count(s, ",") > 1:
		s = strings.ReplaceAll(s, ",", "")
	case comma >= 1 && comma <= 3 && point < 0 && len(s)-comma == 4 && s[0] != '0':
		return "", errComma
	case comma >= 0, strings.Count(s, ".") > 1:
		s = strings.Replace(strings.ReplaceAll(s, ".", ""), ",", ".", 1)
	}
	if f, err := strconv.ParseFloat(s, 64); err != nil || math.IsInf(f, 0) {
		return "", errNoNumber
	}
	return s, nil
}

func float(s string) (float64, error) {
	s, err := decimal(s)
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(s, 64)
}

// HasExponent reports whether a long number is written as in 1.77E+09. Only a spreadsheet
// does that to an id, and it drops digits as it does.
func HasExponent(s string) bool {
	e := strings.LastIndexByte(s, '+') - 1
	if e < 1 || s[e]|0x20 != 'e' || e > 1 && s[1] != '.' && s[1] != ',' {
		return false
	}
	f, err := float(s)
	return err == nil && f >= 1e8
}

// isRounded reports whether such a number has too few digits left to be a time or a count.
func isRounded(s string) bool {
	return HasExponent(s) && strings.LastIndexByte(s, '+') <= len("1.2345678")
}

// Int reads a whole number, also as 12.0 or 1.2e1. Nothing is 0.
func Int(s string) (int64, error) {
	if s == "" {
		return 0, nil
	}
	if n, err := strconv.ParseInt(s, 10, 64); err == nil {
		return n, nil
	}
	f, err := float(s)
	switch {
	case err != nil:
		return 0, err
	case isRounded(s):
		return 0, errRounded
	case f != math.Trunc(f) || math.Abs(f) > 1<<53:
		return 0, errors.New("not a whole number")
	}
	return int64(f), nil
}

// maxDuration is a year, in microseconds.
const maxDuration = 366 * day * micro

// Duration reads a number of units, m:ss or h:mm:ss, as microseconds. Nothing, or a dash, is -1.
func Duration(s string, unit time.Duration) (int64, error) {
	if s == "" || s == "-" {
		return -1, nil
	}
	var value float64
	var err error
	if digits, rest := cutWhile(s, isDigit); rest == "" && len(digits) <= 9 {
		value = float64(atoi(digits))
	} else if parts := strings.Count(s, ":"); parts == 1 || parts == 2 {
		unit = time.Second
		for part := range strings.SplitSeq(s, ":") {
			f, partErr := float(part)
			if value = value*60 + f; partErr != nil || strings.HasPrefix(part, "-") {
				err = errNoNumber
			}
		}
	} else {
		value, err = float(s)
	}
	micros := math.Round(value * float64(unit) / float64(time.Microsecond))
	if err == nil && (micros < 0 || micros > float64(maxDuration)) {
		err = errors.New("not a duration from 0 to a year")
	}
	if err != nil {
		return 0, err
	}
	return int64(micros), nil
}

// number reads a time from its size: an epoch in any unit, 20260302090507, or a serial date.
func (c *Clock) number(s string) (Time, error) {
	whole, decimals, err := digitsOf(s)
	switch {
	case err != nil:
		return Time{}, err
	case whole == "":
		return Time{}, nil
	case len(whole) == 5:
		return c.serial(whole + "." + decimals)
	case len(whole) == 14 || len(whole) == 8:
		d, err := c.scan(whole[:8] + " " + whole[8:])
		if err != nil {
			return Time{}, err
		}
		return c.instant(&d)
	}
	return c.scaled(whole, decimals, max(0, (len(whole)-8)/3*3))
}

// digitsOf splits a number at its point, without the rounding that a float would bring.
func digitsOf(s string) (whole, decimals string, err error) {
	if _, rest := cutWhile(s, isDigit); rest != "" {
		if isRounded(s) {
			return "", "", errRounded
		}
		if s, err = decimal(s); err != nil {
			return "", "", err
		}
		if strings.ContainsAny(s, "eE+-") {
			f, _ := strconv.ParseFloat(s, 64) // decimal has tried it
			if f < 0 {
				return "", "", errRange
			}
			s = strconv.FormatFloat(math.Abs(f), 'f', -1, 64)
		}
	}
	whole, decimals, _ = strings.Cut(s, ".")
	if decimals == "0" {
		decimals = ""
	}
	return strings.TrimLeft(whole, "0"), decimals, nil
}

// scaled reads an epoch whose last places are parts of a second.
func (c *Clock) scaled(whole, decimals string, places int) (Time, error) {
	point := max(0, len(whole)-places)
	seconds, err := strconv.ParseInt(whole[:point], 10, 64)
	if err != nil {
		return Time{}, errRange
	}
	micros, step := fraction(whole[point:] + decimals)
	return c.epoch(seconds, micros, step)
}

// serial reads a spreadsheet's count of days, to the millisecond where it has the digits.
func (c *Clock) serial(s string) (Time, error) {
	days, err := strconv.ParseFloat(s, 64)
	if err != nil {
		return Time{}, errNoTime
	}
	if days -= 25569; c.Epoch1904 { // the days up to 1970
		days += 1462
	}
	if math.Abs(days) < 1 {
		return Time{}, nil
	}
	millis, step := int64(math.Round(days*day))*1000, time.Second
	if exact := int64(math.Round(days * day * 1000)); exact != millis && len(s) >= len("46083.123456789") {
		millis, step = exact, time.Millisecond
	}
	return c.wall(millis/1000, millis%1000*1000, step)
}

func isSerial(s string) bool {
	days, rest := cutWhile(s, isDigit)
	return len(days) == 5 && (rest == "" || rest[0] == '.')
}

// JoinSerials makes one time of a spreadsheet's date and time of day. Where the date is
// no serial number, it returns the text that is given.
func JoinSerials(date, timeOfDay, otherwise string) string {
	if !isSerial(date) {
		return otherwise
	}
	days, _ := strconv.ParseFloat(date, 64) // 0 is refused as a time
	part, err := strconv.ParseFloat(timeOfDay, 64)
	if colons := strings.Count(timeOfDay, ":"); colons > 0 {
		if colons == 1 {
			timeOfDay += ":00"
		}
		var micros int64
		micros, err = Duration(timeOfDay, time.Second)
		part = float64(micros) / float64(day*micro)
	}
	if err != nil || part < 0 || part >= 1 {
		return otherwise
	}
	return strconv.FormatFloat(math.Floor(days)+part, 'f', 11, 64)
}
