package dialog

import "math"

// firstBye returns the first BYE, from either side, in the dialog of an answer. A leg
// takes one between its own two hosts where there is one: a proxy that does not
// record-route sees none.
func (s *session) firstBye(answer *transaction, v view) int {
	anywhere := noTransaction
	for i := range s.txs {
		t := &s.txs[i]
		if !t.isBye() || !t.hasTags(answer.fromTag, answer.toTag) {
			continue
		}
		if v == callerView || t.sharesHop(answer) {
			return i
		}
		if anywhere == noTransaction {
			anywhere = i
		}
	}
	return anywhere
}

func (t *transaction) sharesHop(other *transaction) bool {
	if t.src.host == t.dst.host {
		return t.src == other.src && t.dst == other.dst || t.src == other.dst && t.dst == other.src
	}
	return t.src.host == other.src.host && t.dst.host == other.dst.host ||
		t.src.host == other.dst.host && t.dst.host == other.src.host
}

// isRetryOf reports whether a BYE is the first one, or its sender's next try.
func (t *transaction) isRetryOf(first *transaction) bool {
	if !t.isBye() || t.fromTag != first.fromTag || t.toTag != first.toTag || t.src.host != first.src.host {
		return false
	}
	if t.cseq == first.cseq { // the first itself or its failover, but not its return in a spiral
		return t.src == first.src && t.parent == first.parent
	}
	// A forwarded copy from the same host is a proxy on it, unless the first was one too.
	return t.src == first.src || (t.parent == noTransaction) == (first.parent == noTransaction)
}

func (e *Engine) measureEnding(a *Attempt, s *session, v view, at *moments) {
	answer := &s.txs[at.answer.tx]
	a.Ending = Open
	n := s.firstBye(answer, v)
	if n == noTransaction || a.Stage == SetupOnly {
		return
	}
	first := &s.txs[n]
	at.bye = moment{n, first.start}
	a.Reason, a.DisconnectFailure, a.EndedBy = first.reason.String(), Some(first.reason.failure), Callee
	if first.fromTag == answer.fromTag {
		a.EndedBy = Caller
	}

	a.Ending, at.byeEnd = e.followBye(s, n)
	switch a.Ending {
	case Completed:
		a.SDD, a.SDT = between(first.start, at.byeEnd.time), between(answer.final, first.start)
	case Refused:
		a.SDT = between(answer.final, first.start)
	case ByeTimeout:
		a.SDD, a.SDT = between(first.start, at.byeEnd.time), between(answer.final, at.byeEnd.time)
	}
	at.sdd, at.sdt, at.byeTimedOut = a.SDD.Valid, a.SDT.Valid, a.Ending == ByeTimeout
}

// followBye follows the sender of the BYE at index n through its retries.
func (e *Engine) followBye(s *session, n int) (Ending, moment) {
	success, last := noMoment, moment{n, math.MinInt64}
	for i := n; i < len(s.txs); i++ {
		t := &s.txs[i]
		if !t.isRetryOf(&s.txs[n]) {
			continue
		}
		end, _ := t.end(e.timer)
		if t.isAnswered() && end < success.time {
			success = moment{i, end}
		}
		if end >= last.time {
			last = moment{i, end}
		}
	}
	switch t := &s.txs[last.tx]; {
	case success != noMoment:
		return Completed, success
	case t.final == never && e.clock(s) < last.time:
		return Open, noMoment
	case t.final == never || t.status == 408:
		return ByeTimeout, last
	}
	return Refused, last
}
