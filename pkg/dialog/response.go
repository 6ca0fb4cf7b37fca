package dialog

import "github.com/sipmetrics/sipmetrics/pkg/dissect"

func (e *Engine) response(newest *session, m *dissect.Message) {
	s, i := newest.find(m, m.Method, endpointOf(m.Dst), endpointOf(m.Src))
	if s == nil {
		s = newest.ofDialog(m)
		// Requests inside a call are not kept, so their responses find none.
		inCall := m.Method == dissect.INVITE && s.answer(callerView) != nil
		if !inCall && m.Method != dissect.OtherMethod && m.Method != dissect.CANCEL {
			e.Quality.Note(strayResponses, m.Origin)
		}
		e.touch(s, m, noTransaction, false)
		return
	}
	t := &s.txs[i]
	repeat := m.Status == t.status && (!t.isAnswered() || t.isBye() || t.toTag == uint32(m.Hash.ToTag))
	e.touch(s, m, i, repeat)
	if repeat {
		e.Quality.Note(repeatedResponses, m.Origin)
		return
	}
	if t.final == never && t.flags&(cancelled|finalMissed) == 0 && !t.isPending(m.Time, e.timer) {
		t.flags |= answeredLate
		e.Quality.Note(lateResponses, m.Origin)
		return
	}
	// A proxy passes on every 2xx to an INVITE, even after another final response.
	isAnswer := m.Status/100 == 2 && t.method == dissect.INVITE
	if t.final != never && !isAnswer {
		return
	}

	at := max(m.Time, t.start)
	t.firstResponse = min(t.firstResponse, at)
	if t.method == dissect.INVITE && m.Status > 100 && m.Status < 300 {
		e.noteDialog(s, i, m, at)
	}
	switch {
	case m.Status < 200:
		if t.heard = at; m.Status > 100 {
			t.ringing = min(t.ringing, at)
		}
	case !t.isAnswered():
		t.status, t.final = m.Status, at
		if isAnswer {
			t.toTag = uint32(m.Hash.ToTag)
		}
		e.ended(s, t, m)
	}
}

// ended follows a transaction's final response.
func (e *Engine) ended(s *session, t *transaction, m *dissect.Message) {
	if t.isOwn() && t.isChallenged() {
		e.keepNonce(s, t, m)
	}
	if s.offers != nil && !e.isRinging(s) {
		e.offers.withdraw(s)
	}
}

// isRinging reports whether any INVITE of the session is pending.
func (e *Engine) isRinging(s *session) bool {
	for i := range s.txs {
		if t := &s.txs[i]; t.method == dissect.INVITE && t.isPending(e.now, e.timer) {
			return true
		}
	}
	return false
}

func (e *Engine) noteDialog(s *session, tx int, m *dissect.Message, at int64) {
	tag := uint32(m.Hash.ToTag)
	if tag == 0 && m.Status < 200 {
		return // it makes no dialog (RFC 3261 12.1)
	}
	for _, d := range s.dialogs {
		if d.tag == tag && int(d.tx) == tx {
			return
		}
	}
	if len(s.dialogs) >= maxDialogs {
		e.Quality.Note(sizeLimit, m.Origin)
		return
	}
	s.dialogs = e.pools.dialogs.append(s.dialogs, earlyDialog{at, tag, int16(tx)})
}
