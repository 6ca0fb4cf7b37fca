package dissect

import "math/bits"

// Clues stand for the values that tie a request to its copies on other hops, to its retries and to
// a B2BUA's next call. Each is a hash, and 0 where the value is missing. A BYE has only
// SecondBranch, and a response none.
type Clues struct {
	// SentBy is the top Via's host and port, and SecondBranch the first of LowerBranches.
	SentBy, SecondBranch uint64
	// Parties is the same where Call-ID, From, To and User-Agent are written the same.
	Parties uint64
	// SDPOrigin is the o= line of the body.
	SDPOrigin uint64
}

// Clues reads the message for them, unless the Decoder did that while its bytes were in the cache.
// So it may write to the message, and the result is borrowed from it.
func (m *Message) Clues() *Clues {
	if !m.hasClues {
		m.takeClues()
	}
	return &m.clues
}

// NonceHash stands for Nonce, and is 0 where there is none.
func (m *Message) NonceHash() uint64 {
	if m.nonce == 0 && m.auth != (span{}) {
		m.nonce = hashOf(m.Nonce())
	}
	return m.nonce
}

func (m *Message) takeClues() {
	c := &m.clues
	if m.hasClues = true; !m.IsRequest() {
		return
	}
	for c.SecondBranch = range m.LowerBranches() {
		break
	}
	if m.Method == BYE {
		return
	}
	c.SentBy, c.SDPOrigin, c.Parties = hashOf(m.sentBy()), hashOf(m.sdpOrigin()), m.Hash.CallID
	for _, s := range [...]span{m.from, m.to, m.userAgent} {
		c.Parties = bits.RotateLeft64(c.Parties, 16) ^ hashOf(m.text(s))
	}
}

// anticipate takes the hashes that are likely to be asked for. A request's nonce seldom is.
func (m *Message) anticipate() {
	switch {
	case !m.IsRequest():
		m.NonceHash()
	case m.Method == INVITE && m.Hash.ToTag == 0, m.Method == BYE, m.Method == REGISTER, m.Method == MESSAGE:
		m.takeClues()
	}
}
