package dialog

import "github.com/sipmetrics/sipmetrics/pkg/dissect"

// cancel takes a CANCEL, which shares its INVITE's branch and CSeq number.
func (e *Engine) cancel(newest *session, m *dissect.Message) {
	src, dst := endpointOf(m.Src), endpointOf(m.Dst)
	s, i := newest.find(m, dissect.INVITE, src, dst)
	if s == nil {
		s = newest
	}
	e.touch(s, m, noTransaction, false)
	for j := range s.txs {
		t := &s.txs[j]
		// Some clients give the CANCEL a branch of its own, and servers put up with it.
		named := j == i || i == noTransaction && t.method == dissect.INVITE && t.cseq == m.CSeq && t.src == src && t.dst == dst
		if named && t.firstResponse != never && t.flags&cancelled == 0 && t.isPending(m.Time, e.timer) {
			t.flags, t.heard = t.flags|cancelled, m.Time
		}
	}
}

// ack takes an ACK. It matters only where the response that it acknowledges is missing.
func (e *Engine) ack(newest *session, m *dissect.Message) {
	src := endpointOf(m.Src)
	if s, i := newest.find(m, dissect.INVITE, src, endpointOf(m.Dst)); s != nil {
		e.touch(s, m, noTransaction, false)
		s.txs[i].missFinal(m.Time)
		return
	}
	// The ACK to a 2xx has a branch of its own, and may go to another address.
	s := newest
	e.touch(s, m, noTransaction, false)
	acknowledges := func(t *transaction) bool {
		return t.method == dissect.INVITE && t.cseq == m.CSeq && (t.src == src || t.src.host == src.host && t.src.host != t.dst.host)
	}
	for i := range s.txs {
		if t := &s.txs[i]; t.final != never && acknowledges(t) {
			return
		}
	}
	for i := range s.txs {
		if t := &s.txs[i]; acknowledges(t) {
			t.flags &^= cancelled
			t.missFinal(m.Time)
		}
	}
}

func (t *transaction) missFinal(at int64) {
	if t.final == never && t.flags&(answeredLate|finalMissed) == 0 {
		t.flags, t.heard = t.flags|finalMissed, at
	}
}

func (e *Engine) bye(newest *session, m *dissect.Message) {
	if e.retransmission(newest, m) {
		return
	}
	s := newest.ofDialog(m)
	t := e.newTransaction(m)
	if s.answer(callerView) == nil {
		for i := range s.txs {
			if own := &s.txs[i]; own.isOwn() && own.final == never && (own.fromTag == t.fromTag || own.fromTag == t.toTag) {
				own.flags &^= cancelled
				own.missFinal(m.Time)
			}
		}
	}
	if s.hasBye {
		parent, _ := s.byVia(m, &t)
		t.parent = int16(parent)
	}
	if m.HasReason() {
		t.reason = e.normal.worstReason(m)
	}
	s.hasBye = true
	e.addTransaction(s, m, &t)
}
