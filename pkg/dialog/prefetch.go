package dialog

import (
	"github.com/sipmetrics/sipmetrics/internal/cpu"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// lookahead holds the last messages that were announced.
type lookahead struct {
	ring [16]expected
	n    uint
}

type expected struct {
	key     uint64
	session *session
	// request is the bytes of one that may start an attempt.
	request []byte
	// needsParty is set for such a request, and for a challenge.
	needsParty bool
}

// Expect announces a message that Add will get about sixteen messages from now. It is a hint
// that changes no result: the engine otherwise spends a third of its time waiting for memory.
func (e *Engine) Expect(m *dissect.Message) {
	if len(m.Raw) == 0 || e.sessions.used == 0 {
		return
	}
	// Each pointer is followed a few messages after it was asked for.
	a := &e.ahead
	a.n++
	x := &a.ring[a.n%16]
	x.key, x.request, x.needsParty = sessionKey(m), nil, outcomeOf(m.Status) == Challenged
	if m.IsRequest() && startsAttempt(m) {
		x.request, x.needsParty = m.Raw, true
	}
	cpu.Prefetch(&e.sessions.slots[e.sessions.home(x.key)], 1)

	x = &a.ring[(a.n-6)%16]
	if x.session = e.sessions.get(x.key); x.session != nil {
		cpu.Prefetch(x.session, 1)
	} else if x.request != nil {
		const enough = 640 // for From and To in nearly any request
		cpu.Prefetch(&x.request[0], min(len(x.request), enough))
	}

	x = &a.ring[(a.n-11)%16]
	if s := x.session; s != nil && len(s.txs) > 0 { // it may have been closed since
		if cpu.Prefetch(&s.txs[0], len(s.txs)); x.needsParty {
			cpu.Prefetch(&s.parties[0], 1)
			cpu.Prefetch(&s.text[0], len(s.text))
		}
	}
}

// prefetchContents asks for all that reporting a session will read.
func (s *session) prefetchContents() {
	cpu.Prefetch(&s.txs[0], len(s.txs))
	cpu.Prefetch(&s.parties[0], 1)
	cpu.Prefetch(&s.text[0], len(s.text))
	if len(s.dialogs) > 0 {
		cpu.Prefetch(&s.dialogs[0], len(s.dialogs))
	}
}
