package store

import (
	"errors"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A part is one run's attempts of one day, with their legs where those are wanted.
type part struct{ attempts, legs *stored }

var errMismatch = errors.New("it does not hold the legs of the attempts beside it")

// read yields the records of the groups that overlap a span.
func (p part) read(within span, each func(*dialog.Attempt, []dialog.Leg) error) error {
	attempts, err := p.attempts.open()
	if err != nil {
		return err
	}
	defer attempts.close()
	legs := &fileReader{}
	if p.legs != nil {
		if len(p.legs.Groups) != len(p.attempts.Groups) || p.legs.Shared != p.attempts.Shared {
			return named(p.legs.Name, errMismatch)
		}
		if legs, err = p.legs.open(); err != nil {
			return err
		}
		defer legs.close()
	}
	var columns []*column.Column
	for i := range column.All {
		columns = append(columns, &column.All[i])
	}
	for i, g := range p.attempts.Groups {
		if !g.overlaps(within) && (p.legs == nil || !p.legs.Groups[i].overlaps(within)) {
			continue
		}
		if err = attempts.seek(i, columns); err == nil && p.legs != nil {
			err = legs.seek(i, columns)
		}
		if err == nil {
			err = regroup(attempts, legs, each)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// regroup relies on the legs being in the order of their attempts.
func regroup(attempts, legs *fileReader, each func(*dialog.Attempt, []dialog.Leg) error) error {
	var own column.Copies
	for {
		a, err := attempts.peek()
		if err != nil {
			return err
		}
		own.Reset()
		for number := -1; ; legs.skip() {
			leg, err := legs.peek()
			switch {
			case err != nil:
				return err
			case a == nil && leg != nil:
				return named(legs.Name, errMismatch)
			case a == nil:
				return nil
			}
			if leg == nil || leg.ID != a.ID || leg.Leg <= number {
				break
			}
			own.Keep(leg)
			number = leg.Leg
		}
		if err := each(a, own.Records); err != nil {
			return err
		}
		attempts.skip()
	}
}
