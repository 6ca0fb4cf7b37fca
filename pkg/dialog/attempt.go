package dialog

import (
	"net/netip"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Optional is a value that may not apply or may not be known. The zero value is null.
type Optional[T comparable] struct {
	Value T
	Valid bool
}

// Some returns a value that is known.
func Some[T comparable](v T) Optional[T] { return Optional[T]{v, true} }

// Delay is a measured time, or null.
type Delay = Optional[time.Duration]

// Attempt is one thing that a caller set out to do, counted once however many hops,
// forks and Call-IDs carried it, and measured at the point nearest the caller. Every
// source yields it and every report starts from it. A zero field is null: it does not
// apply, or the source cannot tell.
type Attempt struct {
	// ID ties legs to their attempt. The same input always gives the same ID.
	ID uint64
	// Leg numbers the legs of an attempt from 1, and is 0 in the attempt itself.
	Leg int

	Kind    Kind
	Outcome Outcome
	// Status is the final status that decided the outcome.
	Status int
	Ending Ending

	// CallID is that of the first request, as are the fields down to Origin.
	CallID string
	// Start is t1, in UTC, to the microsecond.
	Start                time.Time
	FromUser, FromDomain string
	ToUser, ToDomain     string
	Src, Dst             netip.AddrPort
	Transport            dissect.Transport
	UserAgent            string
	Origin               quality.Origin
	// SrcPeer and DstPeer are the user's names for Src and Dst. An Engine sets neither.
	SrcPeer, DstPeer string

	// RRD, SRD, SDD and SDT are the delays of RFC 6076. Outcome and Ending say which
	// metric each feeds.
	RRD, SRD, SDD, SDT Delay
	// DialogSRDs has one SRD for each To tag, in order of arrival (RFC 6076 5.4).
	DialogSRDs []time.Duration
	// Hops is HpR.
	Hops Optional[int]
	// FirstResponse runs from Start to any response, 100 Trying included.
	FirstResponse Delay
	// FinalResponse runs from Start to the final response that decided the outcome. In
	// an answered call it is the time to answer.
	FinalResponse Delay

	// EndedBy is the side that sent the first BYE.
	EndedBy Party
	// Reason is the protocol and cause of that BYE's Reason, such as "Q.850;cause=41".
	Reason string
	// DisconnectFailure is true where the call counts in SDF.
	DisconnectFailure Optional[bool]

	// Requests counts the sender's INVITE, REGISTER or MESSAGE transactions: more than
	// one after a challenge, a redirect, a failover or a fork.
	Requests Optional[int]
	// Retransmissions counts the repeats of those requests.
	Retransmissions Optional[int]
	// Legs counts the pairs of sender and receiver.
	Legs Optional[int]
	// LinkedBy is the weakest evidence that joined Call-IDs.
	LinkedBy Link

	// Media sums up the call's RTP streams. An Engine does not set it.
	Media Optional[Media]

	// Format names the kind of source, such as FormatCapture or "asterisk".
	Format string
	// Unknown lists what the source cannot tell. The record stays out of each metric
	// that needs it, denominator included.
	Unknown Facts
	// Derived lists what was inferred, as a status is from a cause code.
	Derived Facts

	// Stage is Whole unless Config.EarlySetup is on.
	Stage Stage
	// Trace is nil in a leg, and unless Config.Trace is on.
	Trace *Trace
}

// Stage says which part of a record is news.
type Stage uint8

// With Config.EarlySetup, a call that stays up is reported twice: as SetupOnly soon after
// its answer, and as EndingOnly, with every field, when it is over.
const (
	Whole Stage = iota
	SetupOnly
	EndingOnly
)

// A Leg is the part of an attempt between one sender and one receiver, measured there by
// the same rules. So it has the same fields, and whatever reads attempts reads legs.
type Leg = Attempt

// FormatCapture is the Format of records that were measured on SIP messages.
const FormatCapture = "capture"

// Media is the RTP of one call, over all its streams.
type Media struct {
	Streams       int
	Packets, Lost int64
	// MeanJitter is the mean of the streams' mean jitters, and MaxDelta the longest gap.
	MeanJitter, MaxDelta time.Duration
}
