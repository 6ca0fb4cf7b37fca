package dissect

// Held returns the entries and the bytes in all the tables of reassembly.
func (a *Assembler) Held() (entries, bytes int) {
	return len(a.fragments.entries) + len(a.fragments.byCall) + len(a.sctp.entries) + len(a.streams.entries),
		a.fragments.bytes + a.sctp.bytes + a.streams.bytes
}

// SentBy and SDPOrigin are the text behind the clues of those names.
func (m *Message) SentBy() []byte    { return m.sentBy() }
func (m *Message) SDPOrigin() []byte { return m.sdpOrigin() }
