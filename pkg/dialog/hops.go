package dialog

import "iter"

// A hop is a transaction with the session that holds it.
type hop struct {
	s *session
	i int
}

func (h hop) tx() *transaction { return &h.s.txs[h.i] }

// next yields the requests that were forwarded from a hop, under any Call-ID.
func (h hop) next() iter.Seq[hop] {
	return func(yield func(hop) bool) {
		for i := range h.s.txs {
			if t := &h.s.txs[i]; int(t.parent) == h.i && !t.isBye() && !yield(hop{h.s, i}) {
				return
			}
		}
		for _, child := range h.s.children() {
			if int(child.rare.incoming) != h.i {
				continue
			}
			for i := range child.txs {
				if child.txs[i].isOwn() && !yield(hop{child, i}) {
					return
				}
			}
		}
	}
}

// fallsTo reports whether Max-Forwards is known on both hops and fell between them.
func (h hop) fallsTo(next hop) bool {
	from, to := h.tx(), next.tx()
	// A NAT shows one request twice, and is no hop.
	return to.maxForwards >= 0 && (to.maxForwards < from.maxForwards || to.maxForwards == from.maxForwards && to.branch == from.branch && to.branch != 0)
}

// hops is HpR. It is null, not 0, where no further hop was seen or one set the count anew.
func (s *session) hops(v view, decider int) Optional[int] {
	n, ok := 0, true
	if start := (hop{s, decider}); start.tx().isAnswered() {
		var last int16
		last, ok = start.lastAnswered()
		n = int(start.tx().maxForwards - last)
	} else {
		for i := range s.txs {
			if t := &s.txs[i]; t.in(v) && ok {
				var lowest int16
				lowest, ok = hop{s, i}.lowest()
				n = max(n, int(t.maxForwards-lowest))
			}
		}
	}
	if !ok || n == 0 {
		return Optional[int]{}
	}
	return Some(n)
}

// lastAnswered follows the branch that answered, and returns its last Max-Forwards.
func (h hop) lastAnswered() (int16, bool) {
	var answered hop
	unknown := false
	for next := range h.next() {
		t := next.tx()
		unknown = unknown || t.final == never
		if t.isAnswered() && (answered.s == nil || t.final < answered.tx().final) {
			answered = next
		}
	}
	switch {
	case answered.s != nil && !h.fallsTo(answered):
		return 0, false
	case answered.s != nil:
		return answered.lastAnswered()
	case unknown: // the answer was not captured beyond here
		return h.lowest()
	}
	return h.tx().maxForwards, true
}

func (h hop) lowest() (int16, bool) {
	lowest := h.tx().maxForwards
	for next := range h.next() {
		if !h.fallsTo(next) {
			return 0, false
		}
		low, ok := next.lowest()
		if !ok {
			return 0, false
		}
		lowest = min(lowest, low)
	}
	return lowest, true
}
