package cdr

import (
	"cmp"
	"slices"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// lacksBye is true for a call that is still up.
func lacksBye(first *row) (answered bool) {
	for r := first; r != nil; r = r.next {
		if r.role == hangUp || r.talk >= 0 {
			return false
		}
		answered = answered || r.kind == dialog.Invite && r.outcome == dialog.Success
	}
	return answered
}

func judgeTransactions(s *stream, rows []*row) {
	if rows[0].kind == dialog.Invite {
		judgeCall(s, rows)
		return
	}
	// Each refresh under one Call-ID is an attempt, with the challenges that led up to it.
	const timerF, maxChallenges = 32 * second, 3
	continues := func(r *row) bool {
		return r.outcome == dialog.Challenged || r.outcome == dialog.Redirected || r.status == 423
	}
	slices.SortStableFunc(rows, func(a, b *row) int {
		return cmp.Or(cmp.Compare(a.start, b.start), compareBools(!continues(a), !continues(b)))
	})
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && n < maxChallenges && continues(rows[n-1]) && rows[n].start-rows[n-1].start <= timerF {
			n++
		}
		s.record(&s.attempt, rows[0])
		s.settle(&s.attempt, rows[0], rows[n-1])
		s.reportAlone(rows[0])
		rows = rows[n:]
	}
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// judgeCall takes a Call-ID's first 2xx, else its last final reply.
func judgeCall(s *stream, rows []*row) {
	var first, by *row
	for _, r := range rows {
		switch {
		case r.role == hangUp:
		case first == nil:
			first, by = r, r
		case by.outcome != dialog.Success && (r.outcome == dialog.Success || compareFinals(r, by) >= 0):
			by = r
		}
	}
	if first == nil {
		s.Summary.Quality.Note(strayRows, rows[0].origin)
		return
	}
	a := &s.attempt
	s.record(a, first)
	s.settle(a, first, by)
	switch {
	case by.outcome != dialog.Success:
	case !followBye(a, by, rows) && a.SDT.Valid:
		a.Unknown |= dialog.FactEnding
	case a.Unknown&dialog.FactEnding != 0 && a.Ending == dialog.Open:
		a.Ending, a.Unknown = 0, a.Unknown|dialog.FactSDT
	}
	s.reportAlone(first)
}

// compareFinals orders failures by time. Within a second, a challenge comes before the
// try that answers it, and a missed branch before the reply that the caller got.
func compareFinals(a, b *row) int {
	return cmp.Or(cmp.Compare(a.last(), b.last()), compareBools(a.outcome != dialog.Challenged, b.outcome != dialog.Challenged),
		compareBools(a.outcome != dialog.Redirected, b.outcome != dialog.Redirected), compareBools(a.role == caller, b.role == caller),
		cmp.Compare(a.serial, b.serial), cmp.Compare(a.origin.Number, b.origin.Number))
}

// followBye sets the ending from the BYEs of the dialog that was answered, and reports whether it has one.
func followBye(a *dialog.Attempt, answer *row, rows []*row) bool {
	var first, last *row
	for _, r := range rows {
		sameDialog := r.self == answer.self && r.peer == answer.peer || r.self == answer.peer && r.peer == answer.self
		if r.role == hangUp && sameDialog {
			if first = cmp.Or(first, r); last == nil || last.outcome != dialog.Success {
				last = r
			}
		}
	}
	switch {
	case first == nil && a.SDT.Valid:
		return false
	case first == nil:
		a.Ending = dialog.Open
		return false
	case last.outcome == dialog.Success:
		a.Ending = dialog.Completed
	case last.status == 408:
		a.Ending, first = dialog.ByeTimeout, last
	default:
		a.Ending = dialog.Refused
	}
	if a.EndedBy = dialog.Callee; first.self == answer.self {
		a.EndedBy = dialog.Caller
	}
	if !a.SDT.Valid {
		a.SDT = between(cmp.Or(answer.answer, answer.start), first.start)
	}
	return true
}

// reportAlone reports s.attempt as its own one leg, the only hop that a proxy's log shows whole.
func (s *stream) reportAlone(first *row) {
	if s.legs = s.legs[:0]; s.Dialog.Legs {
		s.legs = append(s.legs, s.attempt)
	}
	s.identify(first)
}
