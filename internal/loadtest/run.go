// Package loadtest holds what the methods of a post-mortem share: the attempts of a run, the
// steps of load among them, and the rule that turns judged steps into a capacity. Each
// published method is a package below this one.
//
// Steps can be found only once the whole run is known, and records come late and out of
// order. So each attempt is kept, cut down to 48 bytes, and the methods read them by time.
package loadtest

import (
	"iter"
	"math"
	"net/netip"
	"slices"
	"sort"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// maxAttempts is a day at 1,100 a second, in 4.8 GB.
	maxAttempts = 100_000_000
	// chunkSize keeps a growing run from ever being copied.
	chunkSize = 1 << 13
)

var attemptLimit = quality.Define("loadtest_limit", "attempts beyond the 100 million of one post-mortem",
	"The run has too many attempts, and its end was left out. Give fewer files at a time.")

// Micros is a delay in microseconds, of up to 71 minutes, or Unknown.
type Micros uint32

// Unknown is a delay that was not measured.
const Unknown Micros = math.MaxUint32

func micros(d dialog.Delay) Micros {
	if !d.Valid {
		return Unknown
	}
	return Micros(min(max(0, d.Value.Microseconds()), int64(Unknown-1)))
}

// Duration converts a delay that is known.
func (m Micros) Duration() time.Duration { return time.Duration(m) * time.Microsecond }

// Attempt is what the methods need of a call or a registration.
type Attempt struct {
	// Start is t1 in Unix nanoseconds.
	Start int64
	// Client stands for the user and the Call-ID, User for the user alone, and Source for
	// the two addresses.
	Client uint64
	User   uint32
	// First, Setup and Final run to the first response, to the end of SRD or RRD, and to the
	// final response.
	First, Setup, Final Micros
	// heldMillis is how long an answered call stayed up.
	heldMillis uint32

	Source, Status, Retransmissions uint16
	Requests                        uint8
	Kind                            dialog.Kind
	Outcome                         dialog.Outcome
	Ending                          dialog.Ending
	Transport                       dissect.Transport
	// Pending is true where the input ended before the final response came.
	Pending bool
}

// Run is the calls and registrations of one reading. Give it the messages and the records,
// and Close it.
type Run struct {
	// Media is the RTP, by time.
	Media Timeline
	// MediaByCall is true where Media got no packets, and has each call's totals at its start.
	MediaByCall bool
	// Messages counts the MESSAGE attempts, which no method covers.
	Messages int
	// Name is that of the input, where it was read on its own.
	Name string
	// NoStatus are the calls that ended, but whose source cannot tell the SIP status.
	NoStatus Arrivals
	// SawWire is true where some source counts retransmissions.
	SawWire bool

	chunks      [][]Attempt
	n           int
	calls       int
	relayed     int
	end         int64
	invites     pendingInvites
	recordMedia Timeline
	quality     quality.Counts
}

// Message takes each SIP message, where there are any.
func (r *Run) Message(m *dissect.Message) { r.invites.note(m) }

// Add takes each attempt.
func (r *Run) Add(a *dialog.Attempt) {
	switch {
	case a.Kind == dialog.Message:
		r.Messages++
		return
	case r.n == maxAttempts:
		r.quality.Note(attemptLimit, a.Origin)
		return
	case r.n%chunkSize == 0:
		r.chunks = append(r.chunks, make([]Attempt, chunkSize))
	}
	user := xxh3.HashStringSeed(a.ToUser, xxh3.HashString(a.ToDomain))
	kept := r.At(r.n)
	r.n++
	*kept = Attempt{
		Start: a.Start.UnixNano(), Client: xxh3.HashStringSeed(a.CallID, user), User: uint32(user),
		First: micros(a.FirstResponse), Setup: micros(a.RRD), Final: micros(a.FinalResponse),
		Source: uint16(HashAddress(a.Src) + 31*HashAddress(a.Dst)), Status: uint16(a.Status),
		Retransmissions: uint16(min(a.Retransmissions.Value, math.MaxUint16)), Requests: uint8(min(max(1, a.Requests.Value), math.MaxUint8)),
		Kind: a.Kind, Outcome: a.Outcome, Ending: a.Ending, Transport: a.Transport, Pending: a.Outcome == dialog.Incomplete,
	}
	r.SawWire = r.SawWire || a.Retransmissions.Valid
	if a.Kind == dialog.Invite {
		r.addCall(kept, a)
	}
}

func (r *Run) addCall(kept *Attempt, a *dialog.Attempt) {
	r.calls++
	if a.Unknown&dialog.FactStatus != 0 && a.Outcome != dialog.Incomplete {
		r.NoStatus = append(r.NoStatus, kept.Start)
	}
	kept.Setup = micros(a.SRD)
	if kept.Pending {
		kept.Setup, kept.Pending = r.invites.state(a)
	}
	if a.SDT.Valid {
		kept.heldMillis = uint32(min(a.SDT.Value.Milliseconds(), math.MaxUint32))
	} else if a.Ending == dialog.Open {
		kept.heldMillis = math.MaxUint32
	}
	if a.Media.Valid {
		r.recordMedia.addCall(kept.Start, a.Media.Value)
	}
	if a.Media.Valid || a.LinkedBy != 0 && a.LinkedBy != dialog.ByNonce {
		r.relayed++
	}
}

// Close puts the attempts in order of start, and adds what was set aside to the summary.
func (r *Run) Close(sum *reading.Summary) {
	sort.Sort(byStart{r})
	slices.Sort(r.NoStatus)
	if r.n > 0 {
		r.end = r.At(r.n - 1).Start
	}
	if !sum.Last.IsZero() {
		r.end = max(r.end, sum.Last.UnixNano())
	}
	if len(r.Media.bins) == 0 {
		r.Media, r.MediaByCall = r.recordMedia, len(r.recordMedia.bins) > 0
	}
	r.invites, r.recordMedia = pendingInvites{}, Timeline{}
	sum.Quality.Merge(&r.quality)
}

type byStart struct{ *Run }

func (r byStart) Swap(i, j int)      { *r.At(i), *r.At(j) = *r.At(j), *r.At(i) }
func (r byStart) Less(i, j int) bool { return r.At(i).Start < r.At(j).Start }

// Len is the number of attempts.
func (r *Run) Len() int { return r.n }

// At returns the attempt with an index.
func (r *Run) At(i int) *Attempt { return &r.chunks[i/chunkSize][i%chunkSize] }

// In yields the attempts that start in a span, with their indices.
func (r *Run) In(s Span) iter.Seq2[int, *Attempt] {
	return func(yield func(int, *Attempt) bool) {
		i := sort.Search(r.n, func(i int) bool { return r.At(i).Start >= s.From })
		for i < r.n && r.At(i).Start < s.To && yield(i, r.At(i)) {
			i++
		}
	}
}

// Starts lists the start of each attempt that passes a test.
func (r *Run) Starts(wanted func(int, *Attempt) bool) Arrivals {
	n := 0
	for i, a := range r.In(Always) {
		if wanted(i, a) {
			n++
		}
	}
	starts := make(Arrivals, 0, n)
	for i, a := range r.In(Always) {
		if wanted(i, a) {
			starts = append(starts, a.Start)
		}
	}
	return starts
}

// StartsOf lists the starts of one kind of attempt.
func (r *Run) StartsOf(kind dialog.Kind) Arrivals {
	return r.Starts(func(_ int, a *Attempt) bool { return a.Kind == kind })
}

// Waited is how long a pending attempt had waited when the input ended.
func (r *Run) Waited(a *Attempt) time.Duration { return time.Duration(r.end - a.Start) }

// Held is when an answered call was up. One with no BYE stays up to the end of the input.
func (r *Run) Held(a *Attempt) Span {
	from := a.Start
	if a.Final != Unknown {
		from += int64(a.Final.Duration())
	}
	return Span{from, min(r.end, from+int64(a.heldMillis)*int64(time.Millisecond))}
}

// LooksLikeB2BUA reports whether most calls carried RTP or changed their Call-ID.
func (r *Run) LooksLikeB2BUA() bool { return 2*r.relayed > r.calls }

// HashAddress stands for an address where a table has no room for one.
func HashAddress(a netip.AddrPort) uint64 {
	ip := a.Addr().As16()
	return xxh3.HashSeed(ip[:], uint64(a.Port()))
}
