package cdr

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	second = int64(time.Second / time.Microsecond)
	hour   = 3600 * second
	day    = 24 * hour
)

// cellError names a cell that cannot be read.
func cellError(name, value string, cause error) error {
	const shown = 40
	if len(value) > shown {
		value = strings.ToValidUTF8(value[:shown], "") + "..."
	}
	return fmt.Errorf("%s %q: %w", name, value, cause)
}

// fields reads the cells of one row, and keeps the first error.
type fields struct {
	*file
	fault error
}

func (p *fields) check(name, value string, err error) {
	if err != nil && (p.fault == nil || errors.Is(p.fault, cell.ErrOrder) && !errors.Is(err, cell.ErrOrder)) {
		p.fault = cellError(name, value, err)
	}
}

func (p *fields) time(name, value string) cell.Time {
	t, err := p.clock.Parse(value)
	p.check(name, value, err)
	return t
}

func (p *fields) duration(name, value string, unit time.Duration) int64 {
	d, err := cell.Duration(value, unit)
	p.check(name, value, err)
	return d
}

func (p *fields) int(name, value string) int64 {
	n, err := cell.Int(value)
	p.check(name, value, err)
	return n
}

// status reads a SIP status, with or without its reason phrase. Nothing is 0.
func (p *fields) status(name, value string) uint16 {
	n, err := cell.Int(cutAt(strings.TrimPrefix(value, "SIP/2.0 "), " \u00a0"))
	if err != nil || n != 0 && (n < 100 || n > 699) {
		p.check(name, value, errors.New("not a SIP status from 100 to 699"))
		return 0
	}
	return uint16(n)
}

// timing is the times and durations of a row. Durations are -1 where they are missing.
type timing struct {
	start, ringing, answer, end cell.Time
	// total runs from start to end, and talk from answer to end.
	total, talk int64
	// near, if set, is an instant close to the start. It decides in the hour that clocks repeat.
	near int64
}

var errNoStart = errors.New("the start time is missing")

// finish sets the times of a row whose outcome is set, and adds it.
func (p *fields) finish(d *draft, t *timing) error {
	if p.fault != nil {
		return p.fault
	}
	if t.start.At == 0 {
		return errNoStart
	}
	d.start = t.start.At
	switch {
	case t.start.Later != 0 && t.near != 0:
		d.start = t.start.NotBefore(t.near - hour/4)
	case t.start.Later != 0 || t.start.Skipped:
		p.note(doubtfulTimes)
	}
	d.ringing, d.talk = t.ringing.NotBefore(d.start), -1
	d.end = p.reconcile(d.start, t.end.NotBefore(d.start), t.total)
	if d.outcome == dialog.Success {
		p.setTalk(d, t)
	}
	if d.end != 0 && d.end < max(d.start, d.answer) || d.answer != 0 && d.answer < d.start {
		p.note(backwardTimes)
	}
	p.add(d)
	return nil
}

func (p *fields) setTalk(d *draft, t *timing) {
	setup := int64(-1)
	if t.total >= t.talk && t.talk >= 0 {
		setup = t.total - t.talk
	}
	d.answer, d.talk = p.reconcile(d.start, t.answer.NotBefore(d.start), setup), t.talk
	if stamped := between(d.answer, t.end.NotBefore(d.answer)); stamped.Valid {
		// 1.300 beside times that are 1300 s apart has a thousands point.
		if micros := stamped.Value.Microseconds(); d.talk < 0 || d.talk >= second && abs(d.talk*1000-micros) <= second {
			d.talk = micros
		}
	}
}

// reconcile picks between a time and the duration that leads to it. The duration wins
// where the time is missing, has lost its seconds, or is off by a change of the clocks.
func (p *fields) reconcile(start, stamp, duration int64) int64 {
	if duration >= 0 && (stamp < start || p.clock.Step >= time.Minute || abs(stamp-start-duration) >= hour/2-2*second) {
		return start + duration
	}
	return stamp
}

func abs(n int64) int64 { return max(n, -n) }

// keyword gives the form in which the values of an outcome or a cause are compared.
func keyword(s string) string {
	for i := range len(s) {
		if c := s[i]; (c < 'A' || c > 'Z') && c != '_' && (c < '0' || c > '9') {
			if len(s) > 1 && s[0] == '-' && s[1] >= '0' && s[1] <= '9' { // -1 is not 1
				return s
			}
			return strings.ToUpper(strings.Join(strings.FieldsFunc(table.Text(s), func(r rune) bool { return strings.ContainsRune(" -_.\u00a0", r) }), "_"))
		}
	}
	return s
}

// layout is the columns of a table with no header, in order.
type layout []string

func layoutOf(names string) layout { return strings.Fields(names) }

// A finder finds a column by any of its names: in a header, or in a layout.
type finder func(names ...string) table.Column

func (l layout) column(names ...string) table.Column {
	for _, name := range names {
		for i := range l {
			if l[i] == name {
				return table.Column(i)
			}
		}
	}
	return table.None
}

// firstOf returns the first cell that is not empty.
func firstOf(r *table.Row, a, b table.Column) string { return cmp.Or(r.Get(a), r.Get(b)) }

func errWidth(r *table.Row, least int) error {
	return fmt.Errorf("the row has %d columns, not %d or more", len(r.Cells), least)
}
