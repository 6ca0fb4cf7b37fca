// Package dialog turns SIP messages into attempts and legs.
//
// An Engine only writes down what it sees of each transaction: when it began, first
// rang and ended. Nothing is judged until the attempt is over. Then one function measures
// the caller's transactions, and the same function measures each leg's, so a retry or a
// late fork never has to undo a verdict. Time is capture time throughout, and an attempt
// is forgotten once it is reported.
package dialog

import (
	"cmp"
	"math"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Engine follows the calls in one stream of messages. It is not safe for concurrent use.
type Engine struct {
	// Quality counts what the engine set aside or doubts.
	Quality quality.Counts

	config     Config
	timer      int64 // Timers B and F
	maxSilence int64
	normal     causeSet
	report     func(*Attempt, []Leg)

	now      int64
	behind   int // how many messages in a row were far behind now
	sessions table[session]
	open     int
	timers   timers
	offers   offerIndex
	nonces   table[session]
	strays   recentSet
	files    files
	pools    pools

	ahead   lookahead
	current request
	keys    joinKeys
	attempt Attempt
	legs    []Leg
	members []*session
}

// NewEngine returns an engine that calls report for each attempt that is over, which is
// not in order of start. The attempt, the legs and their slices are reused after the
// call; their strings and Trace may be kept.
func NewEngine(config Config, report func(attempt *Attempt, legs []Leg)) *Engine {
	config.MaxOpen = cmp.Or(config.MaxOpen, DefaultMaxOpen)
	return &Engine{
		config:     config,
		timer:      64 * int64(cmp.Or(config.T1, DefaultT1)),
		maxSilence: int64(cmp.Or(config.MaxSilence, DefaultMaxSilence)),
		normal:     newCauseSet(config.NormalCauses),
		report:     report,
		now:        math.MinInt64,
	}
}

// Add takes the next message. It keeps nothing that m borrows.
func (e *Engine) Add(m *dissect.Message) {
	e.Advance(m.Time)
	e.followClock(m)
	newest := e.sessions.get(sessionKey(m))
	switch {
	case m.IsRequest() && startsAttempt(m):
		e.request(newest, m)
	case newest == nil:
		e.stray(m)
	case !m.IsRequest():
		e.response(newest, m)
	case m.Method == dissect.INVITE && e.keepsChallengesTag(newest, m):
		e.request(newest, m)
	case m.Method == dissect.BYE:
		e.bye(newest, m)
	case m.Method == dissect.ACK:
		e.ack(newest, m)
	case m.Method == dissect.CANCEL:
		e.cancel(newest, m)
	default:
		e.touch(newest.ofDialog(m), m, noTransaction, false)
	}
}

// Advance moves capture time, in Unix nanoseconds, on. Call it for packets that hold no
// SIP and while a live source is silent, since timers run on no other clock.
func (e *Engine) Advance(now int64) {
	if now > e.now {
		e.now = now
		if e.timers.ticks(now) {
			e.timers.advance(now, e.wake)
		}
	}
}

// Flush ends the input and reports every attempt that is still open.
func (e *Engine) Flush() {
	// With every session closing, nothing is worth taking out of a table or keeping for reuse.
	e.sessions, e.nonces, e.pools = table[session]{}, table[session]{}, pools{isShut: true}
	e.timers.drain(e.close)
	e.pools.isShut = false
}

// Open is the number of Call-IDs being followed.
func (e *Engine) Open() int { return e.open }

// CallsUp counts the attempts that are answered and have no BYE yet. It visits every
// open Call-ID, so call it once a refresh and not once a message.
func (e *Engine) CallsUp() (n int) {
	for s := range e.timers.all {
		if s.parent == nil && s.answer(callerView) != nil && !s.hasBye {
			n++
		}
	}
	return n
}

func startsAttempt(m *dissect.Message) bool {
	return m.Method == dissect.INVITE && m.Hash.ToTag == 0 || m.Method == dissect.REGISTER || m.Method == dissect.MESSAGE
}

// kindOf puts every method that may occur inside a call with the call.
func kindOf(method dissect.Method) Kind {
	switch method {
	case dissect.REGISTER:
		return Register
	case dissect.MESSAGE:
		return Message
	}
	return Invite
}

func sessionKey(m *dissect.Message) uint64 { return m.Hash.CallID + uint64(kindOf(m.Method)) }

// stray counts a message that belongs to no open attempt.
func (e *Engine) stray(m *dissect.Message) {
	if m.Method == dissect.OtherMethod {
		e.Quality.Note(otherMethods, m.Origin)
		return
	}
	known := true
	if kindOf(m.Method) == Invite {
		if known = e.strays.add(m.Hash.CallID); !known {
			e.Quality.Note(earlierCalls, m.Origin)
		}
	}
	// Inside a call that is known to be older, the request was passed over, not lost.
	if !m.IsRequest() && (!known || kindOf(m.Method) != Invite) {
		e.Quality.Note(strayResponses, m.Origin)
	}
}

// touch notes a message of a session: its silence ends, and it may soon be over.
func (e *Engine) touch(s *session, m *dissect.Message, tx int, repeat bool) {
	s.last = e.now
	if due := e.now + e.timer; s.due > due {
		e.timers.set(s, due)
	}
	if e.config.Trace {
		e.trace(s, m, tx, repeat)
	}
}
