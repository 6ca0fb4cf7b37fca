package dialog

import (
	"bytes"
	"math"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// request takes an INVITE with no To tag, a REGISTER or a MESSAGE. It is a retransmission,
// a forwarded copy, the caller's next try, or the start of an attempt.
func (e *Engine) request(newest *session, m *dissect.Message) {
	if e.retransmission(newest, m) {
		return
	}
	r := &e.current
	r.Message, r.tx = m, e.newTransaction(m)
	r.tx.sender = uint32(m.Clues().SentBy)
	if !r.recallParty(newest) {
		r.party, r.text = e.readParty(m, r.text)
	}

	s, parent := e.forwardedFrom(newest, r)
	if s == nil {
		s = e.continued(newest, r)
	}
	if s == nil && newest == nil {
		s = e.joinByNonce(r)
	}
	isNew := s == nil
	if isNew {
		s = e.begin(m)
		s.upstream = m.Clues().SecondBranch
	}
	if !e.addRequest(s, r, parent) || s.kind != Invite || e.config.Linking == LinkNone {
		return
	}
	keys := e.keysOf(r)
	if isNew {
		e.join(s, r, keys)
	}
	e.offer(s, r, keys)
}

// keepsChallengesTag reports whether an INVITE with a To tag is no re-INVITE, but the retry of
// a client that wrongly copies the tag of the challenge, or a forwarded copy of that.
func (e *Engine) keepsChallengesTag(s *session, m *dissect.Message) bool {
	if s.answer(callerView) != nil {
		return false
	}
	last, end, outcome := s.lastToEnd(callerView, e.timer)
	if t := &s.txs[last]; t.toTag != 0 {
		return t.cseq == m.CSeq && t.isPending(m.Time, e.timer)
	}
	return outcome == Challenged && m.Time-end <= e.timer && m.HasCredentials()
}

func (e *Engine) retransmission(newest *session, m *dissect.Message) bool {
	s, i := newest.find(m, m.Method, endpointOf(m.Src), endpointOf(m.Dst))
	if s == nil {
		return false
	}
	if t := &s.txs[i]; t.retransmissions < math.MaxUint16 {
		t.retransmissions++
	}
	e.Quality.Note(retransmissions, m.Origin)
	e.touch(s, m, i, true)
	return true
}

// forwardedFrom finds the transaction of which r is a copy on a later hop. Where it gives
// a session and noTransaction, r is the caller's own in that session.
func (e *Engine) forwardedFrom(newest *session, r *request) (*session, int) {
	for s := newest; s != nil; s = s.older {
		if parent, found := s.byVia(r.Message, &r.tx); found {
			return s, parent
		}
		if s.isUpstream(r) {
			return s, noTransaction
		}
	}
	for s := newest; s != nil; s = s.older {
		if parent := e.byTiming(s, r); parent != noTransaction {
			return s, parent
		}
	}
	return nil, noTransaction
}

// byVia finds the nearest transaction whose top branch is in the Via stack of m.
func (s *session) byVia(m *dissect.Message, next *transaction) (parent int, found bool) {
	if next.branch != 0 {
		for i := len(s.txs) - 1; i >= 0; i-- {
			t := &s.txs[i]
			if t.branch != next.branch || t.cseq != next.cseq || t.method != next.method {
				continue
			}
			if t.src.host == next.src.host {
				return int(t.parent), true // the same sender tries another server
			}
			return i, true // a NAT or a balancer passed it on and added no Via
		}
	}
	second := m.Clues().SecondBranch
	if second == 0 {
		return noTransaction, false
	}
	if i := s.byBranch(second, next.method); i != noTransaction {
		return i, true // as nearly always, and so the message is not read again
	}
	for branch := range m.LowerBranches() {
		if i := s.byBranch(branch, next.method); i != noTransaction {
			return i, true
		}
	}
	return noTransaction, false
}

func (s *session) byBranch(branch uint64, method dissect.Method) int {
	for i := len(s.txs) - 1; i >= 0; i-- {
		if t := &s.txs[i]; t.branch == branch && t.method == method {
			return i
		}
	}
	return noTransaction
}

// isUpstream reports whether r is the request that the session's first one was forwarded
// from. It can come second where two capture points' clocks disagree.
func (s *session) isUpstream(r *request) bool {
	return s.upstream != 0 && s.upstream == r.tx.branch && r.Time-s.txs[s.first].start <= maxSkew && !s.setupReported
}

// byTiming finds the pending transaction that r follows where an SBC hid the Via stack.
func (e *Engine) byTiming(s *session, r *request) int {
	src := r.tx.src
	onCallersHost := false
	for i := range s.txs {
		if t := &s.txs[i]; t.isOwn() && t.src.host == src.host {
			if (t.src == src || t.sender == r.tx.sender) && !e.cameBack(s, r) {
				return noTransaction
			}
			onCallersHost = true
		}
	}
	best, bestRank := noTransaction, 0
	for i := range s.txs {
		t := &s.txs[i]
		if t.method != r.Method || !t.isPending(r.Time, e.timer) {
			continue
		}
		rank := 0
		switch {
		case t.dst == src:
			rank = 4
		case t.dst.host == src.host:
			rank = 3
		case onCallersHost:
			continue
		case t.src.host != src.host:
			rank = 2
		default:
			rank = 1 // only a fork of the same sender is pending
		}
		if rank >= bestRank {
			best, bestRank = i, rank
		}
	}
	if bestRank == 1 {
		return int(s.txs[best].parent)
	}
	return best
}

// cameBack reports whether the sender of r has a pending request of the session to pass on.
func (e *Engine) cameBack(s *session, r *request) bool {
	for i := range s.txs {
		if in := &s.txs[i]; in.dst == r.tx.src && in.src != in.dst && in.method == r.Method && in.isPending(r.Time, e.timer) {
			return true
		}
	}
	return false
}

// continued finds the attempt that a further request of the caller's goes on with.
func (e *Engine) continued(newest *session, r *request) *session {
	for s := newest; s != nil; s = s.older {
		last, end, _ := s.lastToEnd(callerView, e.timer)
		if r.Time-end > e.timer {
			continue
		}
		switch t := &s.txs[last]; {
		case s.kind == Invite:
			return s
		case !bytes.Equal(s.field(t, fieldToUser), r.field(fieldToUser)):
			// A client may register all its users under one Call-ID.
		case s.invitesRetry(t, r.HasCredentials()):
			return s
		case s.kind == Register && t.isAnswered():
			return nil // any challenge before this was abandoned
		}
	}
	return nil
}

// invitesRetry reports whether a REGISTER's or MESSAGE's final response asks for the
// request that follows.
func (s *session) invitesRetry(last *transaction, withCredentials bool) bool {
	if !last.isChallenged() {
		return last.status/100 == 3 || last.status == 423
	}
	challenges := 0
	for i := range s.txs {
		if t := &s.txs[i]; t.isOwn() && t.isChallenged() {
			challenges++
		}
	}
	return withCredentials && challenges < maxChallenges
}

func (e *Engine) addRequest(s *session, r *request, parent int) bool {
	t := r.tx
	t.parent = int16(parent)
	if parent != noTransaction {
		t.depth = s.txs[parent].depth + 1
	}
	i := e.addTransaction(s, r.Message, &t)
	if i == noTransaction {
		return false
	}
	s.txs[i].party, s.txs[i].leg = e.keepParty(s, r.party, r.text), s.legOf(&t, i)
	if parent != noTransaction {
		return true
	}
	e.forgetNonce(s)
	if i > 0 && s.isUpstream(r) {
		for j := range s.txs[:i] {
			if s.txs[j].depth++; s.txs[j].isOwn() {
				s.txs[j].parent = int16(i)
			}
		}
		s.first, s.upstream = int16(i), r.Clues().SecondBranch
	}
	return true
}

func (e *Engine) addTransaction(s *session, m *dissect.Message, t *transaction) int {
	if len(s.txs) >= maxTransactions {
		e.Quality.Note(sizeLimit, m.Origin)
		return noTransaction
	}
	s.txs = e.pools.txs.append(s.txs, *t)
	e.touch(s, m, len(s.txs)-1, false)
	return len(s.txs) - 1
}

// legOf numbers the pair of sender and receiver of the transaction at index n.
func (s *session) legOf(next *transaction, n int) int16 {
	for i := range s.txs[:n] {
		t := &s.txs[i]
		if t.isBye() || t.src.host != next.src.host || t.dst.host != next.dst.host {
			continue
		}
		// A sender may take a new port for each connection, and IMS answers a challenge
		// on the receiver's protected port.
		sameHop := t.depth == next.depth
		sameSender := t.src.port == next.src.port || t.src.host != t.dst.host || sameHop
		if sameSender && (t.dst.port == next.dst.port || sameHop && t.isChallenged()) {
			return t.leg
		}
	}
	s.legs++
	return s.legs - 1
}
