package dialog

import (
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// A session is an attempt as far as one Call-ID shows it. The sessions of a B2BUA's
// outgoing calls are children of the incoming one, and the root stands for the attempt.
type session struct {
	txs []transaction
	// older is an earlier attempt on the same Call-ID that is still open.
	older *session
	last  int64 // the time of the last message
	timerLink

	kind          Kind
	hasBye        bool
	closed        bool
	setupReported bool
	// first is the caller's first request.
	first int16
	legs  int16

	key uint64
	// upstream is the second Via branch of the first request: that of a hop not seen yet.
	upstream uint64
	nonce    uint64 // its key in Engine.nonces
	dialogs  []earlyDialog
	parties  []party
	text     []byte

	offers *offer
	parent *session
	rare   *rareState
}

// rareState is what few sessions need, kept apart so that a call that is up stays small.
type rareState struct {
	// link is the evidence for session.parent, and incoming the transaction there.
	link     Link
	incoming int16
	checked  bool
	children []*session
	size     int // in a root, how many sessions have joined it

	aliases []uint64 // the keys of further Call-IDs, joined by nonce

	events []Event
	joins  []Join
}

func (s *session) needRare() *rareState {
	if s.rare == nil {
		s.rare = new(rareState)
	}
	return s.rare
}

// earlyDialog is the first response from 101 to 299 with one To tag, in one transaction.
type earlyDialog struct {
	time int64
	tag  uint32
	tx   int16
}

// A view chooses the transactions that are measured: one leg's, or the caller's own.
type view int16

const callerView view = -1

func (t *transaction) in(v view) bool {
	if v == callerView {
		return t.isOwn()
	}
	return view(t.leg) == v && !t.isBye()
}

func (s *session) root() *session {
	for s.parent != nil {
		s = s.parent
	}
	return s
}

func (s *session) children() []*session {
	if s.rare == nil {
		return nil
	}
	return s.rare.children
}

// appendFamily appends the session and all that were joined to it, parents first.
func (s *session) appendFamily(list []*session) []*session {
	list = append(list, s)
	for _, child := range s.children() {
		list = child.appendFamily(list)
	}
	return list
}

// answer is the transaction that got the first 2xx, or nil.
func (s *session) answer(v view) *transaction {
	if i := s.answerIndex(v); i != noTransaction {
		return &s.txs[i]
	}
	return nil
}

func (s *session) answerIndex(v view) int {
	first := noTransaction
	for i := range s.txs {
		if t := &s.txs[i]; t.isAnswered() && t.in(v) && (first == noTransaction || t.final < s.txs[first].final) {
			first = i
		}
	}
	return first
}

// find looks in a Call-ID's sessions for the transaction that a message names, sent from
// src to dst. Ports only break ties: a response need not return to the request's port.
func (s *session) find(m *dissect.Message, method dissect.Method, src, dst endpoint) (*session, int) {
	var near *session
	nearest := noTransaction
	for ; s != nil; s = s.older {
		for i := len(s.txs) - 1; i >= 0; i-- {
			t := &s.txs[i]
			if t.branch != m.Hash.Branch || t.cseq != m.CSeq || t.method != method {
				continue
			}
			if t.branch == 0 && t.isBye() && !t.hasTags(uint32(m.Hash.FromTag), uint32(m.Hash.ToTag)) {
				continue // only the tags tell the BYEs to two forks apart (RFC 3261 17.2.3)
			}
			if t.src == src && t.dst == dst {
				return s, i
			}
			sameSrc, sameDst := t.src.host == src.host, t.dst.host == dst.host
			switch {
			case m.IsRequest() && t.branch == 0 && src.host == dst.host:
				// With no branch, only the ports tell the hops on one host apart.
			case sameSrc && sameDst:
				near, nearest = s, i
			case near == nil && !m.IsRequest() && t.branch != 0 && (sameSrc || sameDst):
				near, nearest = s, i // a host with several addresses answered from another
			}
		}
	}
	return near, nearest
}

// ofDialog returns the session, among a Call-ID's, that answered with the tags of m. With
// none, it is the newest.
func (s *session) ofDialog(m *dissect.Message) *session {
	if s.older == nil {
		return s
	}
	for n := s; n != nil; n = n.older {
		for i := range n.txs {
			if t := &n.txs[i]; t.isAnswered() && !t.isBye() && t.hasTags(uint32(m.Hash.FromTag), uint32(m.Hash.ToTag)) {
				return n
			}
		}
	}
	return s
}

func (t *transaction) hasTags(a, b uint32) bool {
	return t.fromTag == a && t.toTag == b || t.fromTag == b && t.toTag == a
}
