package dialog

// An offer lists a session with a pending INVITE under one key, so that a B2BUA's outgoing
// INVITE finds it without a search. The offers of one key form a list, newest first.
type offer struct {
	key          uint64
	time         int64
	session      *session
	newer, older *offer
	// parties is set in an offer that is listed under its host alone. See offerIndex.spread.
	parties partyKeys
	// waits is one more than its place in offerIndex.waiting, or 0 once it is listed.
	waits   int
	sibling *offer // the session's next offer
}

type offerIndex struct {
	newest table[offer]
	// waiting are offers that are listed only when the next search comes. Most INVITEs that are
	// challenged or refused have ended by then.
	waiting []*offer
	spare   *offer
	spares  int
}

const maxWaiting = 256

func (x *offerIndex) add(s *session, key uint64, parties partyKeys, now int64) {
	if key == 0 {
		return
	}
	o := s.offers
	for o != nil && (o.key != key || o.parties != parties) {
		o = o.sibling
	}
	if o != nil {
		x.unlink(o)
	} else {
		if o = x.spare; o != nil {
			x.spare, x.spares = o.sibling, x.spares-1
		} else {
			o = new(offer)
		}
		o.key, o.parties, o.session, o.sibling, s.offers = key, parties, s, s.offers, o
	}
	x.waiting = append(x.waiting, o)
	if o.time, o.waits = now, len(x.waiting); o.waits == maxWaiting {
		x.list()
	}
}

// list brings the index up to date.
func (x *offerIndex) list() {
	for _, o := range x.waiting {
		if o != nil {
			o.waits = 0
			x.link(o)
		}
	}
	x.waiting = x.waiting[:0]
}

func (x *offerIndex) link(o *offer) {
	if o.newer, o.older = nil, x.newest.put(o.key, o); o.older != nil {
		o.older.newer = o
	}
}

// spread lists the INVITEs that a host has received under that host with their user, with their
// number, and with both. Most hosts never start a call, so this waits until one does.
func (x *offerIndex) spread(at host) {
	o := x.newest.get(at.hash())
	if o == nil {
		return
	}
	x.newest.remove(o.key)
	for o.older != nil {
		o = o.older
	}
	for o != nil {
		newer, keys := o.newer, o.parties.with(at)
		o.key, o.parties = keys.both, partyKeys{}
		x.link(o)
		x.add(o.session, keys.user, partyKeys{}, o.time)
		x.add(o.session, keys.number, partyKeys{}, o.time)
		o = newer
	}
	x.list()
}

func (x *offerIndex) unlink(o *offer) {
	if o.waits > 0 {
		x.waiting[o.waits-1] = nil
		return
	}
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
