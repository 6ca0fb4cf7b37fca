package cdr

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// maxHeld bounds the rows, in bytes, that wait for a date to show the order of day and month.
	maxHeld = 96 << 20
	// A file with fewer bad rows than fewBadRows, such as one broken document, does not
	// stop the reading of others. One with manyBadRows and hardly a good one stops it at once.
	fewBadRows, manyBadRows = 10, 10_000
	// shownBadRows are named in warnings.
	shownBadRows = 5
)

// file is the reading of one table.
type file struct {
	*reader
	name   string
	stream *stream
	clock  cell.Clock
	origin quality.Origin
	// atEnd, if set, runs after the last row.
	atEnd func()

	good, bad uint64
	firstBad  string
	buffer    []byte
}

func (f *file) readRows(ctx context.Context, t *table.Table, parse parser) error {
	var held []table.Row // rows whose dates can be read in two ways
	var heldErr error
	for n, heldBytes := 0, 0; f.err == nil && (n%1024 != 0 || ctx.Err() == nil); n++ {
		r, err := t.Next()
		if errors.Is(err, io.ErrUnexpectedEOF) {
			f.Summary.Warn(fmt.Sprintf("%s: the file is cut short after line %d", f.name, f.origin.Number))
			f.Summary.Quality.Note(badRows, f.origin.At(f.origin.Number+1))
		} else if err != nil && !errors.Is(err, io.EOF) && ctx.Err() == nil {
			return err
		}
		if err != nil {
			break
		}
		if err = f.parseRow(r, parse); err != nil {
			if held, heldBytes = append(held, r.Clone()), heldBytes+rowBytes(r); heldErr == nil {
				heldErr = fmt.Errorf("line %d: %w", r.Line, err)
			}
		}
		if held != nil && f.clock.Order != 0 { // a held row may show it too, in a later cell
			for i := range held {
				_ = f.parseRow(&held[i], parse) // the order is known now
			}
			held, heldBytes, heldErr = nil, 0, nil
		}
		switch {
		case f.ordering && (f.first != 0 || n > manyBadRows):
			return errOrdered
		case heldBytes > maxHeld:
			return heldErr
		case f.bad >= manyBadRows && f.bad > 10*(f.good+uint64(len(held))):
			return f.mostlyBad()
		}
	}
	if ctx.Err() == nil && heldErr != nil {
		return heldErr
	}
	if ctx.Err() == nil && f.bad > f.good && (f.bad >= fewBadRows || f.inputs == 1) {
		return f.mostlyBad()
	}
	f.finish()
	return nil
}

func rowBytes(r *table.Row) (n int) {
	for _, c := range r.Cells {
		n += len(c) + 20
	}
	return n
}

// parseRow counts a row as good or bad. Its only error is for a date of unknown order.
func (f *file) parseRow(r *table.Row, parse parser) error {
	f.origin = f.origin.At(r.Line)
	err := r.Err
	if err == nil {
		err = parse(r)
	}
	switch {
	case err == nil:
	case errors.Is(err, cell.ErrOrder):
		return err
	default:
		f.bad, f.badRows = f.bad+1, f.badRows+1
		if f.note(badRows); f.bad == 1 {
			f.firstBad = fmt.Sprintf("line %d: %v", r.Line, err)
		}
		if f.badRows <= shownBadRows {
			f.Summary.Warn(fmt.Sprintf("%s: line %d: %v; the row is passed over", f.name, r.Line, err))
		}
	}
	return nil
}

func (f *file) mostlyBad() error {
	return fmt.Errorf("%d of %d rows cannot be read as %s; %s", f.bad, f.bad+f.good, f.stream.name, f.firstBad)
}

func (f *file) note(o *quality.Oddity) { f.Summary.Quality.Note(o, f.origin) }

func (f *file) finish() {
	if f.atEnd != nil {
		f.atEnd()
	}
	if f.good+f.bad == 0 {
		f.Summary.Warn(f.name + ": holds no records of calls")
	}
	f.Summary.Resolution = max(f.Summary.Resolution, f.clock.Step)
	switch {
	case !f.clock.UsedZone:
	case f.clock.Zone == nil:
		f.addNote("Times with no zone were read as UTC; --timezone sets another.")
	default:
		f.addNote(fmt.Sprintf("Times with no zone were read as %s.", f.clock.Zone))
	}
	if f.clock.Step >= time.Minute {
		f.addNote("Some records give their times with no seconds, as a spreadsheet leaves them.")
	}
}

// count notes a good row, and reports whether it is to be kept.
func (f *file) count(at int64) bool {
	if f.good, f.goodRows = f.good+1, f.goodRows+1; f.ordering && f.first == 0 {
		f.first = at
	}
	return !f.ordering
}

// add passes a row on to be grouped.
func (f *file) add(d *draft) {
	if !f.count(d.start) {
		return
	}
	r := f.groups.newRow()
	*r = row{facts: d.facts, origin: f.origin, serial: d.serial}
	f.buffer = f.buffer[:0]
	for i, text := range &d.texts {
		if text != "" {
			if text = f.clean(text); i == fromDomain || i == toDomain {
				text = strings.ToLower(text)
			}
			f.buffer = append(f.buffer, text...)
		}
		r.ends[i] = uint16(len(f.buffer))
	}
	r.packed = string(f.buffer)
	f.stream.add(r)
}

// clean gives a text as UTF-8 in one normal form, so that one user is one slice.
func (f *file) clean(text string) string {
	if len(text) > maxText {
		text = strings.ToValidUTF8(text[:maxText], "")
		f.note(longCells)
	}
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			if !utf8.ValidString(text) {
				f.note(notUnicode)
			}
			return table.Text(text)
		}
	}
	return text
}
