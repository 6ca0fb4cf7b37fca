// Package findings says where failures and slowness concentrate.
//
// It works like a case-control study. For each symptom it keeps the attempts that have it,
// and for each kind the attempts at large: all of them up to a limit, and a fair sample
// beyond. That takes bounded memory and a few comparisons a record, yet leaves every field
// at hand for the search at the end. Fisher's exact test stays valid under such sampling,
// and a rare failure is counted exactly however large the input.
package findings

import (
	"time"

	"github.com/sipmetrics/sipmetrics/internal/sample"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// The sizes of the samples, which take a few megabytes in all.
const (
	maxCases    = 4096
	maxAttempts = 8192
)

// Collector gathers records. Make one with NewCollector.
type Collector struct {
	cases    []sample.Set[*record] // for each symptom
	attempts [dialog.Message + 1]sample.Set[*record]
}

// record is what the search needs of an attempt.
type record struct {
	start int64 // in microseconds
	delay time.Duration
	// legOf is the ID of a leg's attempt, and 0 in an attempt.
	legOf uint64
	// covered and has hold a bit for each symptom.
	covered, has uint32
	fields       fields
}

// NewCollector returns an empty collector.
func NewCollector() *Collector {
	c := &Collector{cases: make([]sample.Set[*record], len(symptoms))}
	for i := range c.cases {
		c.cases[i].Limit = maxCases
	}
	for i := range c.attempts {
		c.attempts[i].Limit = maxAttempts
	}
	return c
}

// Add takes one whole record.
func (c *Collector) Add(a *dialog.Attempt) {
	if a.Outcome == dialog.Incomplete || int(a.Kind) >= len(c.attempts) {
		return
	}
	var r *record
	lot, delay := sample.Lot(a), setupDelay(a).Value
	offer := func(set *sample.Set[*record]) {
		if set.Offer(lot) {
			if r == nil {
				r = recordOf(a)
			}
			set.Keep(lot, r)
		}
	}
	offer(&c.attempts[a.Kind])
	for i, s := range symptoms {
		if s.kind == a.Kind && s.Over <= max(delay, 0) && s.has(a) {
			offer(&c.cases[i])
		}
	}
}

func recordOf(a *dialog.Attempt) *record {
	r := &record{start: a.Start.UnixMicro(), delay: setupDelay(a).Value, fields: fieldsOf(a)}
	if a.Leg > 0 {
		r.legOf = a.ID
	}
	for i, s := range symptoms {
		if s.kind != a.Kind {
			continue
		}
		if s.has(a) {
			r.has |= 1 << i
		} else if !s.covers(a) {
			continue
		}
		r.covered |= 1 << i
	}
	return r
}
