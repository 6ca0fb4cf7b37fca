package dialog

import "github.com/sipmetrics/sipmetrics/pkg/dissect"

// begin opens a session for a request that belongs to none.
func (e *Engine) begin(m *dissect.Message) *session {
	if e.open >= e.config.MaxOpen {
		e.evict(e.timers.soonest(), m)
	}
	key := sessionKey(m)
	var oldest *session
	n := 0
	for s := e.sessions.get(key); s != nil; s = s.older {
		oldest, n = s, n+1
	}
	if n >= maxChain {
		e.evict(oldest, m)
	}

	s := e.pools.session()
	s.kind, s.key, s.older = kindOf(m.Method), key, e.sessions.get(key)
	e.sessions.put(key, s)
	e.open++
	e.timers.set(s, e.now+e.timer)
	return s
}

func (e *Engine) evict(s *session, cause *dissect.Message) {
	e.Quality.Note(openLimit, cause.Origin)
	e.timers.remove(s)
	e.close(s)
}

// maxBehind messages in a row are more than one slow capture point sends between the others.
const maxBehind = 1000

// followClock sets the clock back where the capture's was, as in files joined end to end in
// the wrong order. Otherwise nothing would expire, and all that is pending would time out.
func (e *Engine) followClock(m *dissect.Message) {
	if e.now-m.Time <= e.timer {
		e.behind = 0
		return
	}
	if e.behind++; e.behind < maxBehind {
		return
	}
	e.Quality.Note(clockSteps, m.Origin)
	var open []*session
	e.timers.drain(func(s *session) { open = append(open, s) })
	before := e.now
	e.now, e.behind, e.timers = m.Time, 0, timers{}
	e.timers.advance(e.now, nil)
	for _, s := range open {
		if s.last = before; s.txs[len(s.txs)-1].start <= e.now {
			s.last = e.now
		}
		e.timers.set(s, s.last+e.timer)
	}
}

// clock is how far time has got for a session. It is past now only after a step back.
func (e *Engine) clock(s *session) int64 { return max(e.now, s.last) }

// wake looks at a session whose timer fired. Timers are coarse and may fire early: the
// rules compare the messages' own times, and a timer only decides when to stop waiting.
func (e *Engine) wake(s *session) {
	until := e.keepUntil(s)
	if until < e.now {
		e.close(s)
		return
	}
	if !e.isRinging(s) {
		e.offers.withdraw(s)
	}
	if e.checkGuess(s, false) {
		e.reportSetup(s)
	} else {
		until = e.now + guessWindow
	}
	e.timers.set(s, until)
}

// keepUntil is the last moment at which a message could still bear on a session.
func (e *Engine) keepUntil(s *session) int64 {
	until := s.last + e.timer
	for i := range s.txs {
		if t := &s.txs[i]; t.final == never {
			end, _ := t.end(e.timer)
			until = max(until, end+e.timer)
			if s.hasBye && t.isOwn() && t.flags&finalMissed != 0 && t.ringing != never {
				until = max(until, end+maxRinging) // the BYE may have ended only one early dialog
			}
		}
	}
	if answer := s.answer(callerView); answer != nil && s.kind == Invite && s.firstBye(answer, callerView) == noTransaction {
		until = max(until, s.last+e.maxSilence)
	}
	return until
}

// close stops following a session that has no timer. The attempt is reported when the
// last of its Call-IDs closes.
func (e *Engine) close(s *session) {
	e.unlist(s, s.key)
	if s.rare != nil {
		for _, key := range s.rare.aliases {
			e.unlist(s, key)
		}
	}
	e.open--
	e.offers.withdraw(s)
	e.forgetNonce(s)
	e.checkGuess(s, true)
	s.closed = true
	e.finish(s.root())
}

// unlist takes a session out of the chain of a Call-ID.
func (e *Engine) unlist(s *session, key uint64) {
	newest, older := e.sessions.get(key), s.older
	if key != s.key {
		older = nil // an alias has no share in the attempts before it
	}
	switch {
	case newest != s:
		for n := newest; n != nil; n = n.older {
			if n.older == s {
				n.older = older
			}
		}
	case older != nil:
		e.sessions.put(key, older)
	default:
		e.sessions.remove(key)
	}
}

// finish reports an attempt and forgets it, if all its sessions are closed.
func (e *Engine) finish(root *session) {
	e.members = root.appendFamily(e.members[:0])
	for _, s := range e.members {
		if !s.closed {
			if root.closed {
				e.reportSetup(root)
			}
			return
		}
	}
	stage := Whole
	if root.setupReported {
		stage = EndingOnly
	}
	e.countDoubts(e.members)
	e.emit(e.members, stage)
	for _, s := range e.members {
		e.pools.recycle(s)
	}
}

// reportSetup gives the early report of an attempt whose outcome can no longer change.
func (e *Engine) reportSetup(s *session) {
	if !e.config.EarlySetup || s.parent != nil || s.setupReported || s.kind != Invite {
		return
	}
	if s.closed || s.answer(callerView) != nil && !s.hasBye {
		s.setupReported = true
		e.members = s.appendFamily(e.members[:0])
		e.emit(e.members, SetupOnly)
	}
}
