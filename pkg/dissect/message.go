package dissect

import (
	"net/netip"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Transport is what carried a message.
type Transport uint8

// The transports. The zero value is unknown.
const (
	UDP Transport = iota + 1
	TCP
	SCTP
	WS
	TLS // only as a HEP agent or a log reports it: TLS on the wire cannot be read
	WSS
)

var transportNames = [...]string{"", "udp", "tcp", "sctp", "ws", "tls", "wss"}

func (t Transport) String() string { return transportNames[t] }

// Method is a SIP method that bears on the metrics.
type Method uint8

// The methods. Every other one is OtherMethod.
const (
	OtherMethod Method = iota
	INVITE
	ACK
	BYE
	CANCEL
	REGISTER
	MESSAGE
)

// A span is a part of Message.Raw. Offsets keep a Message small and let Raw move.
type span = cpu.Span

// Message is one SIP message and how it travelled. Its byte slices are borrowed from
// the frame or the reassembly buffer, so copy what must outlive the call that gave it.
type Message struct {
	// Time is capture time in Unix nanoseconds: that of the earliest fragment or
	// segment of a request, and of the latest of a response.
	Time int64
	// Src and Dst are the innermost addresses.
	Src, Dst netip.AddrPort
	// Origin is the packet whose time is Time.
	Origin quality.Origin
	// Parts lists every packet of a message that took more than one. It is borrowed.
	Parts []quality.Origin
	// Raw is the whole message, or as much of it as was captured.
	Raw []byte

	Transport Transport
	head
}

// head is what Scan finds.
type head struct {
	// Method is that of the request line or, in a response, of CSeq.
	Method Method
	// Status is 0 in a request.
	Status uint16
	// CSeq is the sequence number, modulo 2^32.
	CSeq uint32
	// MaxForwards is -1 where the header is missing or not from 0 to 255.
	MaxForwards int16

	severalVias bool
	hasReason   bool
	hasLinkID   bool
	hasClues    bool

	// Hash identifies the values that tie messages together.
	Hash  Hashes
	clues Clues
	nonce uint64

	contentLength int32  // -1 where it is missing or absurd
	headers, body uint32 // offsets; body is 0 where no blank line was found

	callID, via, from, to, userAgent, auth span
}

// Hashes stand for header values, so that state need not copy them. Each is 0 where the
// value is missing. They are taken by Scan, while the bytes are still in the cache.
type Hashes struct {
	CallID, Branch uint64
	// FromTag and ToTag are taken only for INVITE and BYE and their responses, and FromTag
	// only from a response that has no branch to tell its transaction by.
	FromTag, ToTag uint64
}

func (m *Message) text(s span) []byte { return m.Raw[s.From:s.To] }

// IsRequest tells a request from a response.
func (m *Message) IsRequest() bool { return m.Status == 0 }

// StartLine is the request or status line, without its line end.
func (m *Message) StartLine() []byte { return trim(m.Raw[:m.headers]) }

// CallID is the value of Call-ID.
func (m *Message) CallID() []byte { return m.text(m.callID) }

// From is the From header.
func (m *Message) From() Address { return parseAddress(m.text(m.from)) }

// To is the To header.
func (m *Message) To() Address { return parseAddress(m.text(m.to)) }

// UserAgent is the value of User-Agent.
func (m *Message) UserAgent() []byte { return m.text(m.userAgent) }

// Body is what follows the blank line.
func (m *Message) Body() []byte {
	if m.body == 0 {
		return nil
	}
	return m.Raw[m.body:]
}

// HasCredentials reports whether a request has Authorization or Proxy-Authorization.
func (m *Message) HasCredentials() bool { return m.IsRequest() && m.auth != span{} }

// HasReason reports whether there is a Reason header.
func (m *Message) HasReason() bool { return m.hasReason }

// HasLinkID reports whether there is a header that may name the call across Call-IDs:
// Session-ID, P-Charging-Vector, Cisco-Guid, X-CID or X-Call-ID.
func (m *Message) HasLinkID() bool { return m.hasLinkID }
