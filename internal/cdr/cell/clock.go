// Package cell reads times and numbers as switches, databases and spreadsheets spell them.
//
// What has one reading is read without being asked for. What has two, such as 01/02/2026
// or 1,234, is an error that says so, since a wrong date gives a plausible wrong report.
package cell

import (
	"errors"
	"time"
)

// Order is the order of day and month in a date such as 01/02/2026.
type Order uint8

// The orders. A Clock with none learns it from the first date that can be read only one way.
const (
	DayFirst Order = iota + 1
	MonthFirst
)

// ErrOrder is the error for a date whose order is not yet known.
var ErrOrder = errors.New("day and month cannot be told apart; set --date-order dmy or mdy")

// Time is an instant in Unix microseconds. The zero value is never.
type Time struct {
	At int64
	// Later is the second instant that a time stands for in the hour that clocks repeat, else 0.
	Later int64
	// Skipped is true in the hour that clocks leave out.
	Skipped bool
}

// NotBefore picks the first reading of a time that does not precede another instant.
func (t Time) NotBefore(other int64) int64 {
	if t.Later != 0 && t.At < other {
		return t.Later
	}
	return t.At
}

// Clock reads the times of one file.
type Clock struct {
	// Zone is that of times that name none. Nil is UTC.
	Zone  *time.Location
	Order Order
	// Layout, if set, is the only form that is read.
	Layout *Layout
	// Serials lets a spreadsheet's own dates pass, whose Layout is only how they are shown.
	Serials bool
	// Epoch1904 is true where a spreadsheet's serial dates count from that year.
	Epoch1904 bool

	// UsedZone is true once a time has named no zone.
	UsedZone bool
	// Step is the finest that any time was written in.
	Step time.Duration

	// Wall times from plainFrom to plainTo, in seconds, are far from a change of offset.
	plainFrom, plainTo, offset int64
}

const (
	micro = int64(time.Second / time.Microsecond)
	day   = 24 * 60 * 60
	// Times outside 1990 to 2199 are mistakes.
	earliest, latest = 631152000, 7258118400
)

var (
	errNoTime = errors.New("not a date and time")
	errRange  = errors.New("not a date from 1990 to 2199")
)

// Parse reads a time. Nothing, 0 and the zero dates of databases are never.
func (c *Clock) Parse(s string) (Time, error) {
	if s == "" || s == "0" || s == "-" {
		return Time{}, nil
	}
	if c.Layout != nil && (!c.Serials || !isSerial(s)) {
		return c.Layout.parse(c, s)
	}
	if d, ok := isoDate(s); ok {
		return c.instant(&d)
	}
	if isNumeric(s) {
		return c.number(s)
	}
	d, err := c.scan(s)
	if err != nil {
		return Time{}, err
	}
	return c.instant(&d)
}

// A date is a time as it is written.
type date struct {
	year, month, day, hour, minute, second int
	micros                                 int64
	step                                   time.Duration
	zoned                                  bool
	offset                                 int64
}

func (c *Clock) instant(d *date) (Time, error) {
	if d.year <= 1 || d.year == 1899 || d.year == 1900 || d.year == 1969 || d.year == 1970 {
		return Time{}, nil // how databases and spreadsheets write a zero
	}
	if d.month < 1 || d.month > 12 || d.day < 1 || d.hour > 23 || d.minute > 59 || d.second > 60 {
		return Time{}, errNoTime
	}
	midnight := time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC)
	if d.day > 28 && midnight.Day() != d.day {
		return Time{}, errNoTime
	}
	seconds := midnight.Unix() + int64(d.hour*3600+d.minute*60+d.second)
	if d.zoned {
		return c.epoch(seconds-d.offset, d.micros, d.step)
	}
	return c.wall(seconds, d.micros, d.step)
}

func (c *Clock) epoch(seconds, micros int64, step time.Duration) (Time, error) {
	if seconds < earliest || seconds >= latest {
		return Time{}, errRange
	}
	if c.Step == 0 || step < c.Step {
		c.Step = step
	}
	return Time{At: seconds*micro + micros}, nil
}

// wall places a reading of the zone's clocks.
func (c *Clock) wall(seconds, micros int64, step time.Duration) (Time, error) {
	c.UsedZone = true
	if c.Zone == nil || seconds >= c.plainFrom && seconds < c.plainTo {
		return c.epoch(seconds-c.offset, micros, step)
	}
	offsetAt := func(unix int64) int64 {
		_, offset := time.Unix(unix, 0).In(c.Zone).Zone()
		return int64(offset)
	}
	before, after := offsetAt(seconds-day), offsetAt(seconds+day)
	if before == after {
		c.plainFrom, c.plainTo, c.offset = seconds-3600, seconds+3600, before
		return c.epoch(seconds-before, micros, step)
	}
	fitsBefore, fitsAfter := offsetAt(seconds-before) == before, offsetAt(seconds-after) == after
	if fitsAfter && !fitsBefore {
		return c.epoch(seconds-after, micros, step)
	}
	t, err := c.epoch(seconds-before, micros, step)
	if t.Skipped = !fitsBefore; fitsAfter {
		t.Later = t.At + (before-after)*micro
	}
	return t, err
}
