package dialog

import (
	"math"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// emit reports an attempt, given its sessions with the root first.
func (e *Engine) emit(family []*session, stage Stage) {
	root, a := family[0], &e.attempt
	legs, weakest := 0, Link(0)
	for _, s := range family {
		legs, weakest = legs+int(s.legs), max(weakest, s.linkedBy())
	}
	first := &root.txs[root.first]
	id := mix(mix(root.key, uint64(first.start/int64(time.Microsecond))), first.branch+uint64(first.cseq))

	text := string(root.text) // one allocation holds every string of the record
	*a = Attempt{ID: id, Legs: Some(legs), LinkedBy: weakest, Stage: stage, DialogSRDs: a.DialogSRDs[:0]}
	marks := e.measure(a, root, callerView, text)
	if e.config.Trace {
		a.Trace = traceOf(family, marks)
	}

	e.legs = e.legs[:0]
	for _, s := range family {
		if !e.config.Legs {
			break
		}
		if s != root {
			text = string(s.text)
		}
		for v := range view(s.legs) {
			e.legs = slices.Grow(e.legs, 1)[:len(e.legs)+1]
			leg := &e.legs[len(e.legs)-1]
			*leg = Leg{ID: id, Leg: len(e.legs), Legs: a.Legs, LinkedBy: s.linkedBy(), Stage: stage, DialogSRDs: leg.DialogSRDs[:0]}
			e.measure(leg, s, v, text)
		}
	}
	e.report(a, e.legs)
}

func (s *session) linkedBy() Link {
	switch {
	case s.rare == nil:
		return 0
	case len(s.rare.aliases) > 0:
		return max(ByNonce, s.rare.link)
	}
	return s.rare.link
}

// A moment is one message of a transaction, or a timer of it.
type moment struct {
	tx   int
	time int64
}

var noMoment = moment{noTransaction, never}

// moments are the ends of a record's delays, kept so that a trace can point at them.
type moments struct {
	start, setup, answer, bye, byeEnd moment
	// delays names what was measured between them.
	rrd, srd, sdt, sdd, byeTimedOut bool
}

func between(from, to int64) Delay {
	if from == never || to == never {
		return Delay{}
	}
	return Some(time.Duration(max(0, to-from)))
}

// measure fills a record from the transactions of one view.
func (e *Engine) measure(a *Attempt, s *session, v view, text string) moments {
	at := moments{start: noMoment, setup: noMoment, answer: noMoment, bye: noMoment, byeEnd: noMoment}
	ringing, firstResponse := noMoment, int64(never)
	requests, repeats := 0, 0
	for i := range s.txs {
		if t := &s.txs[i]; t.in(v) {
			if t.start < at.start.time {
				at.start = moment{i, t.start}
			}
			if t.ringing < ringing.time && s.kind == Invite {
				ringing = moment{i, t.ringing}
			}
			firstResponse = min(firstResponse, t.firstResponse)
			requests, repeats = requests+1, repeats+int(t.retransmissions)
		}
	}
	start := at.start.time
	e.describe(a, s, &s.txs[at.start.tx], text)
	a.Requests, a.Retransmissions, a.FirstResponse = Some(requests), Some(repeats), between(start, firstResponse)

	decider := e.decide(a, s, v)
	if a.Outcome == Incomplete {
		return at
	}
	final := moment{decider, s.txs[decider].final}
	a.FinalResponse = between(start, final.time)
	if s.kind != Register {
		a.Hops = s.hops(v, decider)
	}
	if s.kind == Invite {
		a.DialogSRDs = s.appendDialogSRDs(a.DialogSRDs, v, start)
	}

	switch {
	case s.kind == Register:
		if a.Outcome == Success {
			a.RRD, at.setup, at.rrd = a.FinalResponse, final, true
		}
	case a.Outcome == Success || a.Outcome == Failed || a.Outcome == Cancelled:
		if at.setup = final; ringing.time <= final.time {
			at.setup = ringing
		}
		a.SRD = between(start, at.setup.time)
		at.srd = a.SRD.Valid
	}
	if s.kind == Invite && a.Outcome == Success {
		at.answer = final
		e.measureEnding(a, s, v, &at)
	}
	return at
}

// describe fills the fields that come from the first request.
func (e *Engine) describe(a *Attempt, s *session, first *transaction, text string) {
	p := s.parties[first.party]
	field := func(n int) string {
		from, to := p.bounds(n)
		return text[from:to]
	}
	a.Kind, a.Format, a.DisconnectFailure = s.kind, FormatCapture, Some(false)
	a.CallID, a.UserAgent = field(fieldCallID), field(fieldUserAgent)
	a.FromUser, a.FromDomain = field(fieldFromUser), field(fieldFromDomain)
	a.ToUser, a.ToDomain = field(fieldToUser), field(fieldToDomain)
	a.Start = time.UnixMicro(first.start / int64(time.Microsecond)).UTC()
	a.Src, a.Dst, a.Transport, a.Origin = first.src.addrPort(), first.dst.addrPort(), first.transport, e.files.origin(first)
}

// decide sets the outcome and the status, and returns the transaction that gave them.
func (e *Engine) decide(a *Attempt, s *session, v view) int {
	if i := s.answerIndex(v); i != noTransaction {
		a.Outcome, a.Status = Success, int(s.txs[i].status)
		return i
	}
	i, end, outcome := s.lastToEnd(v, e.timer)
	a.Outcome, a.Status = outcome, int(s.txs[i].status)
	switch {
	case outcome == Cancelled:
		a.Status = 487
	case outcome == Timeout && e.clock(s) < end:
		a.Outcome = Incomplete
	case outcome == Timeout:
		a.Status = 408 // RFC 3261 8.1.3.1
	}
	return i
}

func (s *session) lastToEnd(v view, timer int64) (last int, lastEnd int64, lastOutcome Outcome) {
	lastEnd = math.MinInt64
	for i := range s.txs {
		if t := &s.txs[i]; t.in(v) {
			if end, outcome := t.end(timer); end >= lastEnd {
				last, lastEnd, lastOutcome = i, end, outcome
			}
		}
	}
	return last, lastEnd, lastOutcome
}

func (s *session) appendDialogSRDs(list []time.Duration, v view, start int64) []time.Duration {
	for i, d := range s.dialogs {
		seen := func(earlier earlyDialog) bool { return earlier.tag == d.tag && s.txs[earlier.tx].in(v) }
		if s.txs[d.tx].in(v) && !slices.ContainsFunc(s.dialogs[:i], seen) {
			list = append(list, between(start, d.time).Value)
		}
	}
	return list
}

// countDoubts counts, once an attempt, the signs that the capture lacks packets.
func (e *Engine) countDoubts(family []*session) {
	for _, s := range family {
		first := &s.txs[s.first]
		if link := s.linkedBy(); link != 0 {
			e.Quality.Note(joins, e.files.origin(first))
			if link.IsGuess() {
				e.Quality.Note(guessedJoins, e.files.origin(first))
			}
		}
	}
	root := family[0]
	if root.answer(callerView) != nil {
		return
	}
	i, end, outcome := root.lastToEnd(callerView, e.timer)
	switch t := &root.txs[i]; {
	case outcome == Incomplete && t.flags&finalMissed != 0:
		e.Quality.Note(missingFinals, e.files.origin(t))
	case outcome == Timeout && e.clock(root) >= end && t.retransmissions == 0 && t.transport == dissect.UDP:
		e.Quality.Note(silentTimeouts, e.files.origin(t))
	}
}
