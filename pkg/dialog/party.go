package dialog

import (
	"bytes"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// A party is the text that a record takes from a request, as offsets in session.text.
// Hops nearly always agree on it, so they share one.
type party struct {
	from uint32
	ends [partyFields]uint16
	// clue is Clues.Parties of the last request that had it, or 0 where a field was cut.
	clue uint64
}

const (
	fieldCallID = iota
	fieldFromUser
	fieldFromDomain
	fieldToUser
	fieldToDomain
	fieldUserAgent
	partyFields
)

func (p party) bounds(field int) (from, to int) {
	from = int(p.from)
	if field > 0 {
		from += int(p.ends[field-1])
	}
	return from, int(p.from) + int(p.ends[field])
}

func (s *session) field(t *transaction, field int) []byte {
	from, to := s.parties[t.party].bounds(field)
	return s.text[from:to]
}

// readParty puts a request's text into buffer, whose offsets start at 0.
func (e *Engine) readParty(m *dissect.Message, buffer []byte) (p party, text []byte) {
	p.clue, text = m.Clues().Parties, buffer[:0]
	from, to, start := m.From(), m.To(), 0
	for field := range partyFields {
		switch field {
		case fieldCallID:
			text = append(text, m.CallID()...)
		case fieldFromUser:
			text = from.AppendUser(text)
		case fieldFromDomain:
			text = from.AppendDomain(text)
		case fieldToUser:
			text = to.AppendUser(text)
		case fieldToDomain:
			text = to.AppendDomain(text)
		case fieldUserAgent:
			text = append(text, m.UserAgent()...)
		}
		if len(text)-start > maxField {
			p.clue, text = 0, text[:start+maxField]
			e.Quality.Note(longFields, m.Origin)
		}
		start = len(text)
		p.ends[field] = uint16(start)
	}
	return p, text
}

// keepParty returns the index of a party, which it adds if it is new.
func (e *Engine) keepParty(s *session, p party, text []byte) uint16 {
	for i, known := range s.parties {
		if known.ends == p.ends && bytes.Equal(s.text[known.from:int(known.from)+len(text)], text) {
			s.parties[i].clue = p.clue
			return uint16(i)
		}
	}
	p.from = uint32(len(s.text))
	s.text, s.parties = e.pools.text.append(s.text, text...), e.pools.parties.append(s.parties, p)
	return uint16(len(s.parties) - 1)
}

// request is an INVITE, REGISTER or MESSAGE that is no retransmission, read once for all
// the rules that look at it.
type request struct {
	*dissect.Message
	tx    transaction
	party party
	text  []byte
}

func (r *request) field(field int) []byte {
	from, to := r.party.bounds(field)
	return r.text[from:to]
}

// recallParty takes the party from a session that has had it, which saves reading the message.
func (r *request) recallParty(s *session) bool {
	if s == nil {
		return false
	}
	for _, p := range s.parties {
		if p.clue == r.Clues().Parties {
			r.text = append(r.text[:0], s.text[p.from:][:p.ends[partyFields-1]]...)
			r.party, r.party.from = p, 0
			return true
		}
	}
	return false
}

// callID is r.CallID(), from memory that is likelier to be in the cache.
func (r *request) callID() []byte {
	if id := r.field(fieldCallID); len(id) < maxField {
		return id
	}
	return r.CallID()
}
