package store

import (
	"fmt"
	"slices"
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

// addTo undoes newRun, on a summary that may hold other readings.
func (r *run) addTo(sum *reading.Summary) {
	if !r.First.IsZero() {
		sum.Cover(r.First)
		sum.Cover(r.Last)
	}
	sum.Resolution, sum.Files, sum.Partial = max(sum.Resolution, r.Resolution), sum.Files+r.Files, sum.Partial || r.Partial
	sum.Formats, sum.Notes = appendNew(sum.Formats, r.Formats...), appendNew(sum.Notes, r.Notes...)
	sum.Warnings = appendNew(sum.Warnings, r.Warnings...)
	sum.Quality.Packets += r.Packets
	sum.Quality.Messages += r.Messages
	for _, o := range r.Oddities {
		var first quality.Origin
		if o.File != "" {
			first = quality.In(o.File)
		}
		if known := quality.Lookup(o.Name); known != nil {
			sum.Quality.Add(known, o.Count, first.At(o.Number))
		} else {
			sum.Warnings = appendNew(sum.Warnings, fmt.Sprintf("the dataset counts %s, which this sipmetrics does not know", o.Name))
		}
	}
}

// appendNew appends the items that were not in the list before the call.
func appendNew(list []string, items ...string) []string {
	before := list
	for _, item := range items {
		if !slices.Contains(before, item) {
			list = append(list, item)
		}
	}
	return list
}

// end is the latest time that the run is known to cover.
func (r *run) end() time.Time {
	if r.Last.IsZero() && len(r.Days) > 0 {
		return (r.Days[len(r.Days)-1] + 1).start()
	}
	return r.Last
}
