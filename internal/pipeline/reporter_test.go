package pipeline

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// manyAttempts are more than all the parcels hold, and leave the last one part full.
const manyAttempts = 3*queuedParcels*parcelAttempts + 7

// reportMany reuses its record, as an engine does.
func reportMany(onRecord func(*dialog.Attempt, []dialog.Leg) error) error {
	r, a := startReporter(onRecord), dialog.Attempt{}
	for n := range manyAttempts {
		a.Status, a.DialogSRDs = n, append(a.DialogSRDs[:0], srdsOf(n)...)
		if r.add(&a, nil) != nil {
			break
		}
	}
	return r.stop()
}

func srdsOf(n int) []time.Duration { return slices.Repeat([]time.Duration{time.Duration(n)}, n%4) }

func TestAReporterPassesOnEachAttemptInOrder(t *testing.T) {
	n := 0
	err := reportMany(func(a *dialog.Attempt, _ []dialog.Leg) error {
		if a.Status != n || !slices.Equal(a.DialogSRDs, srdsOf(n)) {
			t.Errorf("attempt %d is %d, with %v", n, a.Status, a.DialogSRDs)
		}
		n++
		return nil
	})
	if err != nil || n != manyAttempts {
		t.Errorf("%d of %d attempts, and %v", n, manyAttempts, err)
	}
}

func TestAReporterStopsAtAnError(t *testing.T) {
	refusal := errors.New("refused")
	for _, at := range []int{0, parcelAttempts, manyAttempts - 1} {
		last := -1
		err := reportMany(func(a *dialog.Attempt, _ []dialog.Leg) error {
			if last = a.Status; last == at {
				return refusal
			}
			return nil
		})
		if !errors.Is(err, refusal) || last != at {
			t.Errorf("refused at %d, it went on to %d and gave %v", at, last, err)
		}
	}
}
