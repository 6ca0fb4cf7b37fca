package dialog

// An offer lists a session with a pending INVITE under one key, so that a B2BUA's outgoing
// INVITE finds it without a search. The offers of one key form a list, newest first.
type offer struct {
	key          uint64
	time         int64
	session      *session
	newer, older *offer
	sibling      *offer // the session's next offer
}

type offerIndex struct {
	newest table[offer]
	spare  *offer
	spares int
}

func (x *offerIndex) add(s *session, key uint64, now int64) {
	o := s.offers
	for o != nil && o.key != key {
		o = o.sibling
	}
	switch {
	case o != nil && o.newer == nil:
		o.time = now
		return
	case o != nil:
		x.unlink(o)
	default:
		if o = x.spare; o != nil {
			x.spare, x.spares = o.sibling, x.spares-1
		} else {
			o = new(offer)
		}
		o.key, o.session, o.sibling, s.offers = key, s, s.offers, o
	}
	o.time, o.newer = now, nil
	if o.older = x.newest.put(key, o); o.older != nil {
		o.older.newer = o
	}
}

func (x *offerIndex) unlink(o *offer) {
	if o.older != nil {
		o.older.newer = o.newer
	}
	switch {
	case o.newer != nil:
		o.newer.older = o.older
	case o.older != nil:
		x.newest.put(o.key, o.older)
	default:
		x.newest.remove(o.key)
	}
}

func (x *offerIndex) withdraw(s *session) {
	for s.offers != nil {
		o := s.offers
		s.offers = o.sibling
		x.unlink(o)
		if x.spares < maxSpare {
			*o = offer{sibling: x.spare}
			x.spare, x.spares = o, x.spares+1
		}
	}
}
