package cell

import (
	"errors"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// isoDate is the fast path, for exactly 2006-01-02 15:04:05.
func isoDate(s string) (d date, ok bool) {
	if len(s) != len(time.DateTime) || s[4] != '-' || s[7] != '-' || s[10] != ' ' && s[10] != 'T' || s[13] != ':' || s[16] != ':' {
		return d, false
	}
	ok = true
	two := func(i int) int {
		high, low := s[i]-'0', s[i+1]-'0'
		ok = ok && high <= 9 && low <= 9
		return int(high)*10 + int(low)
	}
	d = date{year: two(0)*100 + two(2), month: two(5), day: two(8), hour: two(11), minute: two(14), second: two(17), step: time.Second}
	return d, ok
}

func isDigit(c byte) bool  { return c >= '0' && c <= '9' }
func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }

func cutWhile(s string, is func(byte) bool) (run, rest string) {
	n := 0
	for n < len(s) && is(s[n]) {
		n++
	}
	return s[:n], s[n:]
}

// atoi reads a few digits. It gives a large number for many.
func atoi(digits string) (n int) {
	for i := range min(len(digits), 9) {
		n = n*10 + int(digits[i]-'0')
	}
	return n
}

// fraction reads the digits after a decimal point as microseconds.
func fraction(digits string) (micros int64, step time.Duration) {
	step = time.Second
	for i := range min(len(digits), 6) {
		step /= 10
		micros += int64(digits[i]-'0') * int64(step/time.Microsecond)
	}
	return micros, step
}

// scanner takes a date apart: the numbers of its day, a time with colons, and some words.
type scanner struct {
	date
	rest    string
	numbers []string
	dotted  bool
	hasTime bool
	half    *half
}

// scan reads such forms as 2026/3/2 9:05, 02.03.26, 2 Mar 2026 9:05:07 PM and RFC 3339.
func (c *Clock) scan(s string) (date, error) {
	var buffer [3]string
	p := scanner{rest: s, numbers: buffer[:0], date: date{step: 24 * time.Hour}}
	for p.rest != "" {
		var err error
		switch first := p.rest[0]; {
		case (first >= utf8.RuneSelf || first|0x20 == 'a' || first|0x20 == 'p') && p.halfOfDay():
		case first >= utf8.RuneSelf:
			err = p.sign()
		case isDigit(first):
			err = p.number()
		case isLetter(first):
			err = p.word(c.Zone != nil)
		case p.hasTime && (first == '+' || first == '-'):
			err = p.zone()
		default:
			p.dotted = p.dotted || first == '.' && len(p.numbers) == 1
			p.rest = p.rest[1:]
		}
		if err != nil {
			return date{}, err
		}
	}
	switch {
	case p.half == nil:
	case !p.hasTime || p.hour > 12:
		return date{}, errNoTime
	default:
		p.hour = p.hour%12 + p.half.hour
	}
	err := p.arrange(c)
	return p.date, err
}

func (p *scanner) number() error {
	var digits string
	digits, p.rest = cutWhile(p.rest, isDigit)
	switch {
	case strings.HasPrefix(p.rest, ":") && !p.hasTime && len(digits) <= 2:
		p.hour, p.hasTime = atoi(digits), true
		return p.clockTime()
	case len(digits) == 8 && len(p.numbers) == 0:
		p.numbers = append(p.numbers, digits[:4], digits[4:6], digits[6:])
	case len(digits) == 6 && len(p.numbers) == 3 && !p.hasTime:
		p.hour, p.hasTime = atoi(digits[:2]), true
		p.rest = ":" + digits[2:4] + ":" + digits[4:] + p.rest
		return p.clockTime()
	case len(digits) > 4 || len(p.numbers) == 3:
		return errNoTime
	default:
		p.numbers = append(p.numbers, digits)
	}
	return nil
}

// clockTime reads what follows the hour.
func (p *scanner) clockTime() error {
	var digits string
	if digits, p.rest = cutWhile(p.rest[1:], isDigit); len(digits) != 2 {
		return errNoTime
	}
	if p.minute, p.step = atoi(digits), time.Minute; !strings.HasPrefix(p.rest, ":") {
		return nil
	}
	if digits, p.rest = cutWhile(p.rest[1:], isDigit); len(digits) != 2 {
		return errNoTime
	}
	p.second, p.step = atoi(digits), time.Second
	if len(p.rest) > 1 && (p.rest[0] == '.' || p.rest[0] == ',') && isDigit(p.rest[1]) {
		digits, p.rest = cutWhile(p.rest[1:], isDigit)
		p.micros, p.step = fraction(digits)
	}
	return nil
}

// A half is a name for the hours before or after noon, and the first of them.
type half struct {
	name string
	hour int
}

// halves are as spreadsheets write them in English, Spanish, Greek, Chinese, Japanese and Korean.
var halves = []half{
	{"am", 0}, {"pm", 12}, {"a.m", 0}, {"p.m", 12}, {"a. m", 0}, {"p. m", 12}, {"a.\u00a0m", 0}, {"p.\u00a0m", 12},
	{"πμ", 0}, {"μμ", 12}, {"上午", 0}, {"下午", 12}, {"午前", 0}, {"午後", 12}, {"오전", 0}, {"오후", 12},
}

// halfOfDay takes such a name if it comes next, before or after the time.
func (p *scanner) halfOfDay() bool {
	for i, h := range halves {
		if n := len(h.name); len(p.rest) >= n && strings.EqualFold(p.rest[:n], h.name) && (len(p.rest) == n || !isLetter(p.rest[n])) {
			p.rest, p.half = p.rest[n:], &halves[i]
			return true
		}
	}
	return false
}

// sign passes over what is not ASCII: a space, a dash, or the sign for a year, month or day.
// Any other letter may change what the numbers mean.
func (p *scanner) sign() error {
	r, n := utf8.DecodeRuneInString(p.rest)
	if p.rest = p.rest[n:]; unicode.IsLetter(r) && !strings.ContainsRune("年月日년월일г", r) {
		return errNoTime
	}
	return nil
}

func (p *scanner) word(zoneIsSet bool) error {
	var word string
	word, p.rest = cutWhile(p.rest, isLetter)
	word = strings.ToLower(word)
	starts := func(name string) bool { return len(word) >= 3 && strings.HasPrefix(strings.ToLower(name), word) }
	switch word {
	case "t":
		return nil
	case "z", "utc", "gmt":
		p.zoned = true
		return nil
	}
	for month := time.January; month <= time.December; month++ {
		if starts(month.String()) && p.month == 0 {
			p.month = int(month)
			return nil
		}
	}
	for weekday := time.Sunday; weekday <= time.Saturday; weekday++ {
		if starts(weekday.String()) {
			return nil
		}
	}
	switch {
	case !p.hasTime || len(word) < 3 || len(word) > 5:
		return errNoTime
	case zoneIsSet || p.zoned:
		return nil
	}
	return errors.New("a zone's abbreviation can mean several zones; set --timezone")
}

func (p *scanner) zone() error {
	sign := p.rest[0]
	hours, rest := cutWhile(p.rest[1:], isDigit)
	minutes := ""
	if len(hours) == 4 {
		hours, minutes = hours[:2], hours[2:]
	} else if strings.HasPrefix(rest, ":") {
		minutes, rest = cutWhile(rest[1:], isDigit)
	}
	if hours == "" || atoi(hours) > 14 || atoi(minutes) > 59 {
		return errNoTime
	}
	p.rest, p.zoned, p.offset = rest, true, int64(atoi(hours)*3600+atoi(minutes)*60)
	if sign == '-' {
		p.offset = -p.offset
	}
	return nil
}

// arrange decides which number is the year, the month and the day.
func (p *scanner) arrange(c *Clock) (err error) {
	n := p.numbers
	year := ""
	switch {
	case p.month != 0 && len(n) == 2 && len(n[0]) == 4:
		year, p.day = n[0], atoi(n[1])
	case p.month != 0 && len(n) == 2:
		year, p.day = n[1], atoi(n[0])
	case p.month != 0 || len(n) != 3:
		return errNoTime
	case len(n[0]) == 4:
		year, p.month, p.day = n[0], atoi(n[1]), atoi(n[2])
	default:
		year = n[2]
		p.day, p.month, err = c.dayAndMonth(atoi(n[0]), atoi(n[1]), p.dotted)
	}
	switch p.year = atoi(year); {
	case len(year) != 2 && len(year) != 4:
		return errNoTime
	case len(year) == 2 && p.year >= 69:
		p.year += 1900
	case len(year) == 2:
		p.year += 2000
	}
	return err
}

func (c *Clock) dayAndMonth(first, second int, dotted bool) (day, month int, err error) {
	if c.Order == 0 {
		switch {
		case first == second:
			return first, second, nil
		case min(first, second) > 12 || max(first, second) > 31 || min(first, second) == 0:
			return 0, 0, errNoTime
		case second > 12:
			c.Order = MonthFirst
		case first > 12 || dotted: // no country writes the month first with dots
			c.Order = DayFirst
		default:
			return 0, 0, ErrOrder
		}
	}
	if day, month = first, second; c.Order == MonthFirst {
		day, month = second, first
	}
	if month > 12 && day <= 12 {
		err = errors.New("day and month are the other way round than in --date-order or the rows before")
	}
	return day, month, err
}
