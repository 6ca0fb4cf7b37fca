// Package reading describes one reading of some inputs. Sources fill it in, and reports and
// the dataset carry it, so it lies below them all.
package reading

import (
	"fmt"
	"slices"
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

	// omitted counts the warnings past MaxWarnings.
	omitted int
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

// MaxWarnings are kept. A directory of thousands of foreign files must not bury the report.
const MaxWarnings = 50

// Warn adds a warning. Past MaxWarnings, a last line counts the rest.
func (s *Summary) Warn(text string) {
	if len(s.Warnings) < MaxWarnings {
		s.Warnings = append(s.Warnings, text)
		return
	}
	s.omit(1)
}

func (s *Summary) omit(n int) {
	s.omitted += n
	s.Warnings = append(s.Warnings[:min(len(s.Warnings), MaxWarnings)], fmt.Sprintf("further warnings, not shown: %d", s.omitted))
}

// Merge adds what a later part of the reading found.
func (s *Summary) Merge(later *Summary) {
	s.Quality.Merge(&later.Quality)
	if !later.First.IsZero() {
		s.Cover(later.First)
		s.Cover(later.Last)
	}
	s.Resolution = max(s.Resolution, later.Resolution)
	s.Files += later.Files
	s.Formats, s.Notes = union(s.Formats, later.Formats), union(s.Notes, later.Notes)
	s.Partial = s.Partial || later.Partial
	for i, w := range later.Warnings {
		if i == MaxWarnings && later.omitted > 0 {
			s.omit(later.omitted)
		} else {
			s.Warn(w)
		}
	}
}

func union(list, more []string) []string {
	for _, s := range more {
		if !slices.Contains(list, s) {
			list = append(list, s)
		}
	}
	return list
}
