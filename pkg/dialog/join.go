package dialog

import (
	"math"
	"slices"
)

// maxCandidates bounds the attempts that are looked at under one key, so that a load test
// whose calls all have the same users costs no more than any other traffic. Where more
// remain after a candidate was found, the join is ambiguous.
const maxCandidates = 32

// offer makes a pending INVITE known to the outgoing INVITEs that may follow.
func (e *Engine) offer(s *session, r *request, k *joinKeys) {
	for _, id := range k.ids {
		e.offers.add(s, id.offer, partyKeys{}, r.Time)
	}
	e.offers.add(s, k.tag, partyKeys{}, r.Time)
	e.offers.add(s, k.sdp, partyKeys{}, r.Time)
	if e.config.Linking == LinkAll {
		e.offers.add(s, k.both(), partyKeys{}, r.Time)
		e.offers.add(s, r.tx.dst.host.hash(), k.partyKeys, r.Time)
	}
}

// A search gathers the incoming INVITEs that fit an outgoing one, at one level of evidence.
type search struct {
	e    *Engine
	r    *request
	link Link
	// since is the earliest start that counts.
	since int64
	// byHost is set while the evidence includes that the receiver of one sent the other.
	byHost bool

	found     hop
	detail    string
	ambiguous bool
}

// join looks for the attempt that the first INVITE of a new Call-ID belongs to.
func (e *Engine) join(s *session, r *request, k *joinKeys) {
	q := search{e: e, r: r, since: math.MinInt64}
	e.offers.list()
	q.run(k)
	switch {
	case q.found.s == nil:
		return
	case q.ambiguous:
		e.Quality.Note(ambiguousJoins, r.Origin)
		e.traceJoin(s, &q, Ambiguous)
		return
	}
	root := q.found.s.root().needRare()
	if root.size >= maxFamily {
		e.Quality.Note(sizeLimit, r.Origin)
		return
	}
	root.size++
	s.parent = q.found.s
	s.needRare().link, s.rare.incoming = q.link, int16(q.found.i)
	s.parent.needRare().children = append(s.parent.children(), s)
	e.traceJoin(s, &q, Joined)
}

// run tries each level of evidence, strongest first, up to the first that has a candidate.
func (q *search) run(k *joinKeys) {
	for _, q.link = range [...]Link{ByHeader, ByCallID} {
		for _, id := range k.ids {
			if id.link == q.link {
				q.try(id.seek, id.header)
			}
		}
		if q.found.s != nil {
			return
		}
	}
	if q.link = ByTag; q.try(k.tag, "") {
		return
	}
	if q.link = BySDP; q.isUnique(k.sdp) && q.try(k.sdp, "") || q.e.config.Linking != LinkAll {
		return
	}
	q.e.offers.spread(q.r.tx.src.host)
	withHost := k.with(q.r.tx.src.host)
	if q.link, q.byHost = ByTiming, true; q.try(withHost.both, "the host, the calling user and the called number") {
		return
	}
	q.since = q.r.Time - guessWindow
	q.try(withHost.user, "the host and the calling user")
	q.try(withHost.number, "the host and the called number")
	q.byHost = false
	q.try(k.both(), "the calling user and the called number")
}

// try adds the candidates under one key, and reports whether the search has any.
func (q *search) try(key uint64, detail string) bool {
	if key == 0 {
		return q.found.s != nil
	}
	var last *session
	for o, n := q.e.offers.newest.get(key), 0; o != nil && o.time >= q.since && !q.ambiguous; o = o.older {
		if root := o.session.root(); root != last { // the legs of a ring group count as one
			last, n = root, n+1
		}
		if n > maxCandidates {
			q.ambiguous = q.found.s != nil
			break
		}
		switch candidate := q.incoming(o.session); {
		case candidate.s == nil:
		case q.found.s == nil:
			q.found, q.detail = candidate, detail
		case candidate.s.root() != q.found.s.root():
			q.ambiguous = true
		case q.nearness(candidate.tx()) > q.nearness(q.found.tx()):
			q.found, q.detail = candidate, detail
		}
	}
	return q.found.s != nil
}

// isUnique reports whether at most one pending call, of any sender, is offered under a key.
func (q *search) isUnique(key uint64) bool {
	var root *session
	for o, n := q.e.offers.newest.get(key), 0; o != nil && n < maxCandidates; o, n = o.older, n+1 {
		if r := o.session.root(); r != root && q.e.isRinging(o.session) {
			if root != nil {
				return false
			}
			root = r
		}
	}
	return true
}

// incoming returns the pending INVITE of a session that the outgoing one may stem from.
func (q *search) incoming(s *session) (best hop) {
	out := &q.r.tx
	root := s.root()
	for i := range s.txs {
		t := &s.txs[i]
		if t.sender == out.sender || t.isBye() || t.start < q.since || !t.isPending(out.start, q.e.timer) ||
			q.byHost && t.dst.host != out.src.host || q.link >= ByTag && q.isAnotherCall(t, &root.txs[root.first]) {
			continue
		}
		if best.s == nil || q.nearness(t) >= q.nearness(best.tx()) {
			best = hop{s, i}
		}
	}
	return best
}

// isAnotherCall reports whether the outgoing INVITE is more likely a call of its own than the
// next hop of a pending one. Load generators repeat tags, SDP and users, so those prove nothing
// about a caller's next call, or about a second caller into the same server.
func (q *search) isAnotherCall(in, callers *transaction) bool {
	out := &q.r.tx
	sameCaller := callers.sender == out.sender
	if q.nearness(in) >= sameHost {
		return sameCaller && callers.dst == out.dst // the generator is its own callee
	}
	return sameCaller || in.dst == out.dst || in.src == out.dst && q.link.IsGuess()
}

// How sure it is that the receiver of one INVITE sent the other.
const (
	elsewhere  = iota
	oneMachine // everything runs on one address, so the address says little
	sameHost
	samePort
)

func (q *search) nearness(in *transaction) int {
	switch src := q.r.tx.src; {
	case in.dst == src:
		return samePort
	case in.dst.host != src.host:
		return elsewhere
	case in.src.host == src.host:
		return oneMachine
	}
	return sameHost
}

// checkGuess undoes a guessed join whose outgoing call was answered while the incoming one
// was not, just after. It reports false where it is too early to tell.
func (e *Engine) checkGuess(s *session, isLastChance bool) bool {
	if s.parent == nil || !s.rare.link.IsGuess() || s.rare.checked {
		return true
	}
	answer := s.answer(callerView)
	if answer == nil {
		return true
	}
	parent := s.parent
	if in := parent.answer(view(parent.txs[s.rare.incoming].leg)); in != nil && in.final >= answer.final && in.final-answer.final <= guessWindow {
		s.rare.checked = true
		return true
	}
	if !isLastChance && e.now-answer.final <= guessWindow {
		return false
	}
	e.Quality.Note(undoneJoins, e.files.origin(&s.txs[s.first]))
	parent.rare.children = slices.DeleteFunc(parent.rare.children, func(child *session) bool { return child == s })
	s.parent, s.rare.link = nil, 0
	for i := range s.rare.joins {
		s.rare.joins[i].Verdict = Undone
	}
	e.finish(parent.root())
	return true
}
