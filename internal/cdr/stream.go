package cdr

import (
	"cmp"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A stream is the rows of one format, over all files.
type stream struct {
	*format
	*reader
	salt      uint64
	firstFile string
	files     int
	messages  *messageLog

	// What the rows have shown decides, once and for all records, which facts count as
	// told. Leaving only some records out of a ratio would bias it.
	failedRows, unmappedRows, hangUpRows, wholeCallRows uint64
	decided                                             bool
	unknown                                             dialog.Facts

	answered, unanswered uint64
	from, until          int64
}

func (r *reader) streamOf(f *format, file string) *stream {
	i := slices.IndexFunc(r.streams, func(s *stream) bool { return s.format == f })
	if i < 0 {
		i = len(r.streams)
		r.streams = append(r.streams, &stream{format: f, reader: r, salt: hash(f.name), firstFile: file})
	}
	r.streams[i].files++
	return r.streams[i]
}

// salted keeps the keys of different formats apart.
func (s *stream) salted(key uint64) uint64 { return key ^ s.salt }

func (s *stream) add(r *row) {
	switch {
	case r.role == hangUp:
		s.hangUpRows++
	case r.outcome != dialog.Success:
		if s.failedRows++; r.basis == unmapped {
			s.unmappedRows++
		}
	case r.talk >= 0:
		s.wholeCallRows++
	}
	s.cover(r.start)
	s.cover(r.last())
	s.groups.add(s, r)
}

func (s *stream) decide() {
	s.decided, s.unknown = true, allFacts&^s.tells
	if s.tells&dialog.FactStatus != 0 && 2*s.unmappedRows > s.failedRows {
		s.unknown |= dialog.FactStatus
		s.addNote("Most failed calls in the " + s.name + " records have no known cause, so they give no SEER, SD or ISA.")
	}
	if s.tells&dialog.FactEnding != 0 && 2*s.hangUpRows <= s.wholeCallRows {
		s.unknown |= dialog.FactEnding
		s.addNote("The " + s.name + " records hold few BYEs or none, so they give no SCR.")
	}
}

// record describes one row as an attempt or a leg of its own.
func (s *stream) record(a *dialog.Attempt, r *row) {
	if !s.decided {
		s.decide()
	}
	*a = dialog.Attempt{
		Kind: r.kind, Format: s.name, Origin: r.origin, Start: time.UnixMicro(r.start).UTC(), Transport: r.transport,
		CallID: r.text(callID), UserAgent: r.text(userAgent),
		FromUser: r.text(fromUser), FromDomain: r.text(fromDomain), ToUser: r.text(toUser), ToDomain: r.text(toDomain),
		Src: address(r.text(src)), SrcPeer: r.text(srcPeer),
	}
	s.settle(a, r, r)
}

// settle gives a record, which starts with one row, the outcome of another.
func (s *stream) settle(a *dialog.Attempt, first, decider *row) {
	a.Outcome, a.Status, a.EndedBy = decider.outcome, int(decider.status), decider.endedBy
	a.Dst, a.DstPeer = address(decider.text(dst)), decider.text(dstPeer)
	a.Unknown, a.Derived = s.unknown, s.derives
	switch decider.basis {
	case unmapped:
		a.Unknown |= dialog.FactStatus
	case derived, cleared:
		a.Derived |= dialog.FactStatus
	}
	if a.Status == 0 || a.Unknown&dialog.FactStatus == 0 {
		a.Derived &^= a.Unknown
	}

	a.SDT, a.SRD = dialog.Delay{}, dialog.Delay{}
	final := decider.end
	if decider.outcome == dialog.Success {
		if final = decider.answer; decider.talk >= 0 {
			a.SDT = dialog.Some(time.Duration(decider.talk) * time.Microsecond)
		}
	}
	a.FinalResponse = between(first.start, final)
	if s.tells&dialog.FactSRD != 0 && a.Outcome != dialog.Redirected && a.Outcome != dialog.Challenged && a.Outcome != dialog.Timeout {
		a.SRD = between(first.start, earliest(final, earliest(first.ringing, decider.ringing)))
	}
}

// earliest picks among times of which 0 is never.
func earliest(a, b int64) int64 {
	if a == 0 || b == 0 {
		return a + b
	}
	return min(a, b)
}

// decider is the row that was answered first, else the last to end. Among branches that
// end together, one that was cancelled says least.
func decider(rows []*row) *row {
	rank := func(r *row) (int, int64, int) {
		switch r.outcome {
		case dialog.Success:
			return 1, -cmp.Or(r.answer, r.start), 0
		case dialog.Cancelled:
			return 0, r.last(), 0
		}
		return 0, r.last(), 1
	}
	best := rows[0]
	for _, r := range rows[1:] {
		a1, a2, a3 := rank(r)
		b1, b2, b3 := rank(best)
		if cmp.Or(cmp.Compare(a1, b1), cmp.Compare(a2, b2), cmp.Compare(a3, b3)) >= 0 {
			best = r
		}
	}
	return best
}

// judgeBranches takes each row for one leg of a call that succeeds if any of them does.
// Its duration runs from the first answer to the last hang-up, across transfers.
func judgeBranches(s *stream, rows []*row) {
	a, first, by := &s.attempt, rows[0], decider(rows)
	s.record(a, first)
	if len(rows) > 1 {
		s.settle(a, first, by)
	}
	for _, r := range rows {
		if r.outcome != dialog.Success || r.talk < 0 {
			continue
		}
		talk := r.talk
		if r.answer != 0 && by.answer != 0 {
			talk += r.answer - by.answer
		}
		a.SDT = dialog.Some(max(a.SDT.Value, time.Duration(talk)*time.Microsecond))
	}
	s.reportWithLegs(first, by, rows)
}

// reportWithLegs reports s.attempt with one leg for each row.
func (s *stream) reportWithLegs(first, decider *row, rows []*row) {
	s.attempt.Legs = dialog.Some(len(rows))
	s.legs = s.legs[:0]
	if s.Dialog.Legs {
		s.legs = slices.Grow(s.legs, len(rows))[:len(rows)]
		for i, r := range rows {
			s.record(&s.legs[i], r)
		}
	}
	switch {
	case s.unknown&dialog.FactStatus != 0:
	case decider.basis == unmapped:
		s.Summary.Quality.Note(unknownCauses, decider.origin)
	case decider.basis == cleared:
		s.Summary.Quality.Note(clearedCalls, decider.origin)
	}
	s.identify(first)
}

// identify gives s.attempt and s.legs their ids, and reports them.
func (s *stream) identify(first *row) {
	a := &s.attempt
	a.ID = mix(mix(s.salted(first.key), uint64(first.start)), first.self)
	for i := range s.legs {
		leg := &s.legs[i]
		leg.ID, leg.Leg, leg.Legs = a.ID, i+1, a.Legs
	}
	s.report(a, s.legs)
}

func (s *stream) report(a *dialog.Attempt, legs []dialog.Leg) {
	if a.Kind == dialog.Invite && a.Outcome == dialog.Success {
		s.answered++
	} else if a.Kind == dialog.Invite {
		s.unanswered++
	}
	start := a.Start.UnixMicro()
	if s.from, s.until = earliest(s.from, start), max(s.until, start); s.err == nil {
		s.err = s.Record(a, legs)
	}
}
