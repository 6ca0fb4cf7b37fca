package media

import (
	"net/netip"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

const (
	// patience is how long an answered call keeps its turn at a shared address while a newer
	// one waits. Without it, a call that never sends would take its successor's stream.
	patience = int64(5 * time.Second)
	// maxLookBack bounds the search for a call that is still up, among those at one address.
	maxLookBack = 16
)

// direction is that of a stream, as seen from an address.
type direction uint8

const (
	inbound direction = iota
	outbound
)

// hop is a pair of SIP hosts, in either order.
type hop [2]netip.Addr

func hopOf(a, b netip.AddrPort) hop {
	if b.Addr().Less(a.Addr()) {
		a, b = b, a
	}
	return hop{a.Addr(), b.Addr()}
}

// A claim says that a call's SDP named an address.
type claim struct {
	call         *call
	endpoint     *endpoint
	older, newer *claim
	formats      []format
	hops         []hop
	// since is when the offer was answered, and 0 before that.
	since     int64
	hasStream [2]bool
}

// clockRate is 0 where it is unknown. Offer and answer may number a format differently, and
// senders use either number.
func (cl *claim) clockRate(payloadType uint8) uint32 {
	if rate := staticRate(payloadType); rate != 0 {
		return rate
	}
	if rate, found := cl.lookUp(payloadType); found {
		return rate
	}
	for _, other := range cl.call.claims {
		if rate, found := other.lookUp(payloadType); found {
			return rate
		}
	}
	return 0
}

func (cl *claim) lookUp(payloadType uint8) (rate uint32, found bool) {
	for _, f := range cl.formats {
		if f.payloadType == payloadType {
			return f.rate, true
		}
	}
	return 0, false
}

func (c *call) claimOn(address netip.AddrPort) *claim {
	for _, cl := range c.claims {
		if cl.endpoint.address == address {
			return cl
		}
	}
	return nil
}

func (t *Tracker) claim(c *call, s section, m *dissect.Message) {
	cl := c.claimOn(s.address)
	if cl != nil {
		cl.endpoint.unlink(cl)
	} else {
		if len(c.claims) == maxClaims {
			t.Quality.Note(limitReached, m.Origin)
			return
		}
		e := t.endpoints[s.address]
		if e == nil {
			e = &endpoint{address: s.address}
			t.endpoints[s.address] = e
		}
		cl = &claim{call: c, endpoint: e}
		if c.claims = append(c.claims, cl); c.ended == 0 {
			e.live++
		}
	}
	cl.endpoint.link(cl)
	for _, f := range s.formats {
		cl.formats = withFormat(cl.formats, f)
	}
	if on := hopOf(m.Src, m.Dst); len(cl.hops) < maxHops && !slices.Contains(cl.hops, on) {
		cl.hops = append(cl.hops, on)
	}
}

// setEnded takes the time of the end, or 0 for a call that is up again.
func (c *call) setEnded(at int64) {
	for _, cl := range c.claims {
		switch {
		case c.ended == 0 && at != 0:
			cl.endpoint.live--
		case c.ended != 0 && at == 0:
			cl.endpoint.live++
		}
	}
	c.ended = at
}

// expectMedia puts an answered call in line for the next streams at its addresses.
func (c *call) expectMedia(now int64) {
	for _, cl := range c.claims {
		if cl.since != 0 {
			continue
		}
		cl.since = now
		for d := range cl.endpoint.waiting {
			cl.endpoint.next(direction(d), now) // or a test with no RTP would queue every call
			cl.endpoint.waiting[d] = append(cl.endpoint.waiting[d], cl)
		}
	}
}

// An endpoint is an address and the claims on it. A phone has one at a time; SIPp names the
// same address in every call.
type endpoint struct {
	address netip.AddrPort
	newest  *claim
	// live counts the claims of calls that have not ended.
	live int
	// waiting has the claims with no stream yet, in order of answer.
	waiting [2][]*claim
}

func (e *endpoint) link(cl *claim) {
	if cl.older, cl.newer = e.newest, nil; e.newest != nil {
		e.newest.newer = cl
	}
	e.newest = cl
}

func (e *endpoint) unlink(cl *claim) {
	if cl.older != nil {
		cl.older.newer = cl.newer
	}
	if cl.newer != nil {
		cl.newer.older = cl.older
	} else {
		e.newest = cl.older
	}
	cl.older, cl.newer = nil, nil
}

// remove reports whether that was the last claim.
func (e *endpoint) remove(cl *claim) bool {
	e.unlink(cl)
	return e.newest == nil
}

// next returns the claim whose turn it is to get a stream, or nil.
func (e *endpoint) next(d direction, now int64) *claim {
	for line := e.waiting[d]; len(line) > 0; line = e.waiting[d] {
		cl := line[0]
		if !cl.hasStream[d] && cl.call.ended == 0 && (len(line) == 1 || now-cl.since <= patience) {
			return cl
		}
		line[0], e.waiting[d] = nil, line[1:]
	}
	return nil
}

// likeliest is the claim for a stream that nobody waits for: a new SSRC, or early media.
func (e *endpoint) likeliest() *claim {
	for cl, n := e.newest, 0; cl != nil && n < maxLookBack; cl, n = cl.older, n+1 {
		if cl.call.ended == 0 {
			return cl
		}
	}
	return e.newest
}
