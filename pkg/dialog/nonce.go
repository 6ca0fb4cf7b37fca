package dialog

import (
	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// Some clients answer a challenge under a new Call-ID. The nonce ties the two together.

// maxAliases bounds the Call-IDs that one caller goes through.
const maxAliases = 16

// nonceKey stands for a nonce, given by its hash, with the sender and the users and domains.
func nonceKey(nonce uint64, t *transaction, p party, text []byte) uint64 {
	from, _ := p.bounds(fieldFromUser)
	_, to := p.bounds(fieldToDomain)
	var lengths uint64
	for field := fieldFromUser; field <= fieldToDomain; field++ {
		lengths = lengths<<16 | uint64(p.ends[field]-p.ends[field-1])
	}
	return pair(nonce, mix(mix(xxh3.Hash(text[from:to]), lengths), t.src.host.hash()+uint64(t.method)))
}

func (e *Engine) keepNonce(s *session, t *transaction, challenge *dissect.Message) {
	if e.config.Linking == LinkNone {
		return
	}
	e.forgetNonce(s)
	if s.nonce = nonceKey(challenge.NonceHash(), t, s.parties[t.party], s.text); s.nonce != 0 {
		e.nonces.put(s.nonce, s)
	}
}

func (e *Engine) forgetNonce(s *session) {
	if s.nonce != 0 && e.nonces.get(s.nonce) == s {
		e.nonces.remove(s.nonce)
	}
	s.nonce = 0
}

// joinByNonce returns the session that a request under a new Call-ID continues, or nil.
func (e *Engine) joinByNonce(r *request) *session {
	if !r.HasCredentials() {
		return nil
	}
	s := e.nonces.get(nonceKey(r.NonceHash(), &r.tx, r.party, r.text))
	if s == nil {
		return nil
	}
	last, end, outcome := s.lastToEnd(callerView, e.timer)
	if outcome != Challenged || r.Time-end > e.timer || s.kind != Invite && !s.invitesRetry(&s.txs[last], true) {
		return nil
	}
	if len(s.needRare().aliases) >= maxAliases {
		e.Quality.Note(sizeLimit, r.Origin)
		return nil
	}
	key := sessionKey(r.Message)
	s.rare.aliases = append(s.rare.aliases, key)
	e.sessions.put(key, s)
	e.traceJoin(s, &search{r: r, link: ByNonce, found: hop{s, last}}, Joined)
	return s
}
