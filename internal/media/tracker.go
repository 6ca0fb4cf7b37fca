// Package media ties RTP streams to their calls and measures them.
//
// Nothing in an RTP packet names its call, so each SDP body lays a claim on an address, and
// the first packet of a stream is given to a claim on its destination or, behind NAT, on its
// source. Every later packet costs one look-up, however many calls are up. A call's streams
// wait until the engine reports its attempt, which alone knows the Call-IDs that belong together.
package media

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// maxClaims bounds the addresses of one Call-ID: a hunt group of 50, each behind a relay.
	maxClaims = 256
	// maxHops bounds the pairs of hosts that are remembered for one claim.
	maxHops = 64
	// maxCallStreams bounds the streams of one Call-ID, and maxStreams all that are held.
	maxCallStreams, maxStreams = 1024, 4_000_000
	// maxChallenges bounds the nonces that wait for a retry under a new Call-ID.
	maxChallenges = 100_000
	// sweepEvery is how often calls that no record has collected are looked for.
	sweepEvery = int64(time.Minute)
)

var (
	limitReached = quality.Define("rtp_limit", "SDP bodies or RTP packets beyond the limits on calls, addresses and streams",
		"Some RTP was not followed, so the packets, loss and jitter of its calls are missing.")
	sharedAddress = quality.Define("rtp_shared_address", "RTP streams at an address that several Call-IDs named, given out in order of answer", "")
	repeated      = quality.Define("rtp_duplicates", "RTP streams with more packets than sequence numbers",
		"Some RTP packets were sent or captured twice. As in Wireshark they count as negative loss, which can hide real loss.")
)

// Tracker follows the RTP of one reading. It is not safe for concurrent use.
type Tracker struct {
	// Quality counts what was set aside or guessed.
	Quality quality.Counts
	// OnSample, if set, gets each packet of a call's stream.
	OnSample func(Sample)

	maxCalls   int
	maxSilence int64

	calls      map[string]*call
	challenges map[string]*call
	endpoints  map[netip.AddrPort]*endpoint
	flows      map[flowKey]*flow
	streams    int
	nextSweep  int64

	sdp    sdpReader
	family []*call
}

// NewTracker returns a tracker that holds as many calls, and for as long, as an engine does.
func NewTracker(config dialog.Config) *Tracker {
	return &Tracker{
		maxCalls:   cmp.Or(config.MaxOpen, dialog.DefaultMaxOpen),
		maxSilence: int64(cmp.Or(config.MaxSilence, dialog.DefaultMaxSilence)),
		calls:      map[string]*call{},
		challenges: map[string]*call{},
		endpoints:  map[netip.AddrPort]*endpoint{},
		flows:      map[flowKey]*flow{},
	}
}

// call is the media of one Call-ID.
type call struct {
	id      string
	origin  quality.Origin
	claims  []*claim
	streams []*stream
	// retry is the call that answered this one's challenge under a new Call-ID.
	retry *call

	// last is the time of its latest message or packet, and ended that of its BYE or failure.
	last, ended int64
	established bool
}

// Message reads the SDP of a message, and notes what it says of its call's state.
func (t *Tracker) Message(m *dissect.Message) {
	if m.Method == dissect.REGISTER || m.Method == dissect.MESSAGE {
		return
	}
	t.sweep(m.Time)
	c := t.calls[string(m.CallID())]
	var sections []section
	// OPTIONS and refusals describe what could be done, not a session.
	if m.Status < 300 && (c != nil || m.Method == dissect.INVITE || m.Method == dissect.ACK) {
		sections = t.sdp.read(m.Body())
	}
	if c == nil {
		if len(sections) == 0 {
			return
		}
		if c = t.begin(m); c == nil {
			return
		}
	}
	c.last = m.Time
	isInvite := m.Method == dissect.INVITE
	switch {
	case m.Method == dissect.BYE:
		c.setEnded(cmp.Or(c.ended, m.Time))
	case isInvite && m.Status >= 300 && !c.established:
		c.setEnded(m.Time)
		t.noteChallenge(c, m)
	case isInvite && m.Status < 300 && !c.established:
		c.setEnded(0) // a retry, or another fork
		c.established = m.Status >= 200
	}
	for _, s := range sections {
		t.claim(c, s, m)
	}
	if len(sections) > 0 && t.sdp.overflow {
		t.Quality.Note(limitReached, m.Origin)
	}
	if len(sections) > 0 && (!m.IsRequest() || m.Method == dissect.ACK) {
		c.expectMedia(m.Time)
	}
}

func (t *Tracker) begin(m *dissect.Message) *call {
	if len(t.calls) >= t.maxCalls {
		t.Quality.Note(limitReached, m.Origin)
		return nil
	}
	c := &call{id: string(m.CallID()), origin: m.Origin}
	t.calls[c.id] = c
	if m.HasCredentials() {
		key := challengeKey(m)
		if first := t.challenges[key]; first != nil && first.ended != 0 {
			first.retry = c
			delete(t.challenges, key)
		}
	}
	return c
}

func (t *Tracker) noteChallenge(c *call, m *dissect.Message) {
	if m.Status != 401 && m.Status != 407 {
		return
	}
	if len(t.challenges) >= maxChallenges {
		clear(t.challenges) // a retry comes within a round trip, so nearly all of these are stale
	}
	t.challenges[challengeKey(m)] = c
}

func challengeKey(m *dissect.Message) string {
	return string(m.Nonce()) + " " + string(m.From().URI) + " " + string(m.To().URI)
}

// Fill sets the Media of an attempt and of its legs, and forgets the attempt's calls. An
// attempt has all the streams of its Call-IDs, and a leg those that its own SDP named.
func (t *Tracker) Fill(a *dialog.Attempt, legs []dialog.Leg) {
	if a.Kind != dialog.Invite {
		return
	}
	t.family = t.family[:0]
	t.gather(a.CallID, a.LinkedBy)
	for i := range legs {
		t.gather(legs[i].CallID, legs[i].LinkedBy)
	}
	if !slices.ContainsFunc(t.family, func(c *call) bool { return len(c.streams) > 0 }) {
		legs = nil
	} else {
		a.Media = t.total(func(*stream) bool { return true })
	}
	for i := range legs {
		on := hopOf(legs[i].Src, legs[i].Dst)
		legs[i].Media = t.total(func(s *stream) bool { return t.named(s.flow, on) })
	}
	if a.Stage != dialog.SetupOnly {
		for _, c := range t.family {
			t.forget(c)
		}
	}
}

func (t *Tracker) gather(callID string, link dialog.Link) {
	for c := t.calls[callID]; c != nil && t.calls[c.id] == c && !slices.Contains(t.family, c); c = c.retry {
		if t.family = append(t.family, c); link == 0 {
			return
		}
	}
}

// named reports whether an SDP of the family that crossed a hop names either end of a flow.
func (t *Tracker) named(f *flow, on hop) bool {
	for _, c := range t.family {
		for _, cl := range c.claims {
			if a := cl.endpoint.address; (a == f.src || a == f.dst) && slices.Contains(cl.hops, on) {
				return true
			}
		}
	}
	return false
}

func (t *Tracker) total(counts func(*stream) bool) dialog.Optional[dialog.Media] {
	var m dialog.Media
	var jitter, withJitter float64
	for _, c := range t.family {
		for _, s := range c.streams {
			if !counts(s) {
				continue
			}
			m.Streams, m.Packets, m.Lost = m.Streams+1, m.Packets+s.packets, m.Lost+s.lost()
			m.MaxDelta = max(m.MaxDelta, s.maxDelta)
			if s.hasJitter {
				jitter, withJitter = jitter+s.meanJitter, withJitter+1
			}
		}
	}
	if withJitter > 0 {
		m.MeanJitter = time.Duration(jitter / withJitter)
	}
	return dialog.Optional[dialog.Media]{Value: m, Valid: m.Streams > 0}
}

func (t *Tracker) forget(c *call) {
	delete(t.calls, c.id)
	c.setEnded(cmp.Or(c.ended, c.last, 1))
	for _, cl := range c.claims {
		if cl.endpoint.remove(cl) {
			delete(t.endpoints, cl.endpoint.address)
		}
	}
	for _, s := range c.streams {
		if s.lost() < 0 {
			t.Quality.Note(repeated, c.origin)
		}
		if s.flow.remove(s) {
			delete(t.flows, s.flow.key)
		}
	}
	t.streams -= len(c.streams)
	c.claims, c.streams = nil, nil
}

// sweep forgets the calls that get no record, such as those that began before the capture.
func (t *Tracker) sweep(now int64) {
	if now < t.nextSweep {
		return
	}
	t.nextSweep = now + sweepEvery
	for _, c := range t.calls {
		silence := now - c.last
		if silence > t.maxSilence+2*sweepEvery || silence > 2*sweepEvery && c.ended != 0 && len(c.streams) == 0 && c.retry == nil {
			t.forget(c)
		}
	}
}
