package store

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// A run is one commit: the summary of its reading, and where its records lie.
type run struct {
	ID string `json:"id"`
	// Days are those for which the run has a file of attempts and one of legs, in order.
	Days []day `json:"days"`

	First      time.Time     `json:"first,omitzero"`
	Last       time.Time     `json:"last,omitzero"`
	Resolution time.Duration `json:"resolution_ns"`
	Files      int           `json:"files"`
	Formats    []string      `json:"formats,omitempty"`
	Warnings   []string      `json:"warnings,omitempty"`
	Notes      []string      `json:"notes,omitempty"`
	Partial    bool          `json:"partial,omitempty"`
	Packets    uint64        `json:"packets"`
	Messages   uint64        `json:"sip_messages"`
	Oddities   []oddity      `json:"quality,omitempty"`
}

type oddity struct {
	Name   string `json:"name"`
	Count  uint64 `json:"count"`
	File   string `json:"file,omitempty"`
	Number uint64 `json:"number,omitempty"`
}

func newRun(sum *reading.Summary) run {
	r := run{
		First: sum.First, Last: sum.Last, Resolution: sum.Resolution, Files: sum.Files, Formats: sum.Formats,
		Warnings: inUTF8(sum.Warnings), Notes: inUTF8(sum.Notes), Partial: sum.Partial,
		Packets: sum.Quality.Packets, Messages: sum.Quality.Messages,
	}
	for _, o := range quality.Oddities() {
		if t := sum.Quality.Of(o); t.Count > 0 {
			r.Oddities = append(r.Oddities, oddity{o.Name, t.Count, plain.UTF8(t.First.File()), t.First.Number})
		}
	}
	return r
}

func inUTF8(list []string) (valid []string) {
	for _, s := range list {
		valid = append(valid, plain.UTF8(s))
	}
	return valid
}

// summary undoes newRun.
func (r *run) summary() *reading.Summary {
	sum := &reading.Summary{
		First: r.First, Last: r.Last, Resolution: r.Resolution, Files: r.Files, Formats: r.Formats,
		Notes: slices.Clone(r.Notes), Partial: r.Partial,
	}
	for i, w := range r.Warnings {
		times := 1
		if i == reading.MaxWarnings { // this line ends in the number of those that were left out
			times, _ = strconv.Atoi(w[strings.LastIndexByte(w, ' ')+1:])
		}
		for range max(times, 1) {
			sum.Warn(w)
		}
	}
	sum.Quality.Packets, sum.Quality.Messages = r.Packets, r.Messages
	for _, o := range r.Oddities {
		var first quality.Origin
		if o.File != "" {
			first = quality.In(o.File)
		}
		if known := quality.Lookup(o.Name); known != nil {
			sum.Quality.Add(known, o.Count, first.At(o.Number))
		} else {
			sum.Warn(fmt.Sprintf("the dataset counts %d of %s, which this sipmetrics does not know", o.Count, o.Name))
		}
	}
	return sum
}

// A coverage tells inputs apart, to the packet.
type coverage struct {
	first, last       time.Time
	packets, messages uint64
	partial           bool
}

func (r *run) coverage() coverage {
	return coverage{r.First.UTC(), r.Last.UTC(), r.Packets, r.Messages, r.Partial}
}

// sameInput reports whether two whole readings covered as much.
func (r *run) sameInput(other *run) bool { return r.coverage() == other.coverage() && !r.Partial }

// selectionNote starts the note that --where, --since and --until leave.
const selectionNote = "Only records that "

// isExcerpt reports whether the run has fewer records than its counters describe. Only its
// notes can tell, since they alone follow the records from one dataset into the next.
func (r *run) isExcerpt() bool {
	return slices.ContainsFunc(r.Notes, func(note string) bool {
		return strings.HasPrefix(note, selectionNote) || note == someDaysNote || note == sharedNote
	})
}

// end is the latest time that the run is known to cover.
func (r *run) end() time.Time {
	if r.Last.IsZero() && len(r.Days) > 0 {
		return (r.Days[len(r.Days)-1] + 1).start()
	}
	return r.Last
}
