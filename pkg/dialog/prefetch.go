package dialog

import (
	"github.com/sipmetrics/sipmetrics/internal/cpu"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// lookahead holds the keys of the last messages that were announced.
type lookahead struct {
	keys [8]uint64
	n    uint
}

// Expect announces a message that Add will get about eight messages from now. It is a hint
// that changes no result: the engine otherwise spends a third of its time waiting for memory.
func (e *Engine) Expect(m *dissect.Message) {
	if len(m.Raw) == 0 || e.sessions.used == 0 {
		return
	}
	if m.IsRequest() && startsAttempt(m) || outcomeOf(m.Status) == Challenged {
		const enough = 1024 // for the headers of nearly any request
		cpu.Prefetch(&m.Raw[0], min(len(m.Raw), enough))
	}
	// Each pointer is followed a few messages after it was asked for.
	a, key := &e.ahead, sessionKey(m)
	a.n++
	a.keys[a.n%8] = key
	cpu.Prefetch(&e.sessions.slots[e.sessions.home(key)], 1)
	if s := e.sessions.get(a.keys[(a.n-3)%8]); s != nil {
		cpu.Prefetch(s, 1)
	}
	if s := e.sessions.get(a.keys[(a.n-5)%8]); s != nil {
		cpu.Prefetch(&s.txs[0], len(s.txs))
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
