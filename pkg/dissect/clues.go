package dissect

import "math/bits"

// Clues stand for the values that tie a request to its copies on other hops, to its retries and to
// a B2BUA's next call. Each is a hash, and 0 where the value is missing.
type Clues struct {
	// SentBy is the top Via's host and port, and SecondBranch the first of LowerBranches.
	SentBy, SecondBranch uint64
	// Parties is the same where Call-ID, From, To and User-Agent are written the same.
	Parties uint64
	// SDPOrigin is the o= line of the body.
	SDPOrigin uint64
	// Nonce is the only clue of a response. A BYE has only that and SecondBranch.
	Nonce uint64
}

// Clues reads the message for them, unless the Decoder did that while its bytes were in the cache.
// So it may write to the message, and the result is borrowed from it.
func (m *Message) Clues() *Clues {
	if !m.hasClues {
		m.takeClues()
	}
	return &m.clues
}

func (m *Message) takeClues() {
	c := &m.clues
	if m.hasClues = true; m.auth != (span{}) {
		c.Nonce = hashOf(m.Nonce())
	}
	if !m.IsRequest() {
		return
	}
	for c.SecondBranch = range m.LowerBranches() {
		break
	}
	if m.Method == BYE {
		return
	}
	c.SentBy, c.SDPOrigin = hashOf(m.sentBy()), hashOf(m.sdpOrigin())
	c.Parties = m.Hash.CallID ^ bits.RotateLeft64(hashOf(m.text(m.from)), 16) ^
		bits.RotateLeft64(hashOf(m.text(m.to)), 32) ^ bits.RotateLeft64(hashOf(m.UserAgent()), 48)
}

// needsClues reports whether a message is one whose clues are likely to be asked for.
func (m *Message) needsClues() bool {
	if !m.IsRequest() {
		return m.auth != span{}
	}
	return m.Method == INVITE && m.Hash.ToTag == 0 || m.Method == BYE || m.Method == REGISTER || m.Method == MESSAGE
}
