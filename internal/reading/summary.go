// Package reading describes one reading of some inputs. Sources fill it in, and reports and
// the dataset carry it, so it lies below them all.
package reading

import (
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Summary is what a reading found, besides the records.
type Summary struct {
	Quality quality.Counts
	// First and Last are the period that the inputs cover. They are zero for none.
	First, Last time.Time
	// Resolution is the coarsest step of the inputs' clocks, and 0 where it is unknown.
	Resolution time.Duration
	// Files counts the inputs that were read, and Formats lists their kinds, such as
	// dialog.FormatCapture or "asterisk".
	Files   int
	Formats []string
	// Warnings go to standard error and into the report. Each names its file and place.
	Warnings []string
	// Notes are assumptions that the report must state, such as a time zone.
	Notes []string
	// Partial is true where the reading was interrupted.
	Partial bool
}

// Cover widens the period to include a time.
func (s *Summary) Cover(t time.Time) {
	if s.First.IsZero() || t.Before(s.First) {
		s.First = t.UTC()
	}
	if t.After(s.Last) {
		s.Last = t.UTC()
	}
}
