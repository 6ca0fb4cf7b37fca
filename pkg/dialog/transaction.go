package dialog

import (
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// never is the time of what has not happened. It loses to any other in min.
const never = math.MaxInt64

// noTransaction is the index of none.
const noTransaction = -1

// A transaction is one INVITE, REGISTER, MESSAGE or BYE on one hop, and what came of it.
type transaction struct {
	branch uint64
	cseq   uint32
	status uint16 // of the final response
	method dissect.Method
	flags  flags

	src, dst endpoint
	// parent is the transaction from which it was forwarded. The caller's own have none.
	parent int16
	leg    int16
	file   uint32

	start         int64
	firstResponse int64
	ringing       int64 // the first response from 101 to 199
	final         int64
	heard         int64 // the last provisional response, CANCEL or ACK

	// fromTag and toTag are those of a BYE, or of the first 2xx to an INVITE.
	fromTag, toTag  uint32
	sender          uint32 // the top Via's sent-by
	maxForwards     int16
	retransmissions uint16
	party           uint16
	depth           uint8
	transport       dissect.Transport
	reason          reason
	packet          uint64
}

type flags uint8

const (
	cancelled   flags = 1 << iota // a CANCEL followed a provisional response
	finalMissed                   // an ACK or BYE shows a final response that was not captured
	answeredLate
)

// endpoint is a netip.AddrPort with no pointer in it.
type endpoint struct {
	host host
	port uint16
}

// host is an IPv6 address, or an IPv4 one mapped into it. Unlike an array, it stays in registers.
type host struct{ a, b, c, d uint32 }

var be = binary.BigEndian

func endpointOf(a netip.AddrPort) endpoint {
	if ip := a.Addr(); ip.Is4() {
		b := ip.As4()
		return endpoint{host{0, 0, 0xffff, be.Uint32(b[:])}, a.Port()}
	}
	b := a.Addr().As16()
	return endpoint{host{be.Uint32(b[:]), be.Uint32(b[4:]), be.Uint32(b[8:]), be.Uint32(b[12:])}, a.Port()}
}

func (p endpoint) addrPort() netip.AddrPort {
	if p == (endpoint{}) {
		return netip.AddrPort{}
	}
	var b [16]byte
	for i, word := range [...]uint32{p.host.a, p.host.b, p.host.c, p.host.d} {
		be.PutUint32(b[4*i:], word)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(b).Unmap(), p.port)
}

func (h host) hash() uint64 { return mix(uint64(h.a)<<32|uint64(h.b), uint64(h.c)<<32|uint64(h.d)) }

func (e *Engine) newTransaction(m *dissect.Message) transaction {
	return transaction{
		branch: m.Hash.Branch, cseq: m.CSeq, method: m.Method,
		src: endpointOf(m.Src), dst: endpointOf(m.Dst), parent: noTransaction,
		start: m.Time, firstResponse: never, ringing: never, final: never,
		fromTag: uint32(m.Hash.FromTag), toTag: uint32(m.Hash.ToTag),
		maxForwards: m.MaxForwards, transport: m.Transport, file: e.files.of(m.Origin), packet: m.Origin.Number,
	}
}

func (t *transaction) isBye() bool      { return t.method == dissect.BYE }
func (t *transaction) isOwn() bool      { return t.parent == noTransaction && !t.isBye() }
func (t *transaction) isAnswered() bool { return t.status/100 == 2 }

func (t *transaction) isChallenged() bool { return outcomeOf(t.status) == Challenged }

// end is when the transaction ended, or will if nothing more is heard, and how.
func (t *transaction) end(timer int64) (int64, Outcome) {
	switch {
	case t.final != never:
		return t.final, outcomeOf(t.status)
	case t.flags&(cancelled|finalMissed) == cancelled:
		return t.heard + timer, Cancelled
	case t.flags&cancelled != 0:
		return t.heard, Cancelled
	case t.flags&finalMissed != 0:
		return t.heard, Incomplete
	case t.method == dissect.INVITE && t.firstResponse != never:
		return t.heard + maxRinging, Incomplete
	}
	return t.start + timer, Timeout
}

func (t *transaction) isPending(now, timer int64) bool {
	if t.final != never || t.flags&finalMissed != 0 {
		return false
	}
	end, _ := t.end(timer)
	return now <= end
}

func outcomeOf(status uint16) Outcome {
	switch {
	case status/100 == 2:
		return Success
	case status/100 == 3:
		return Redirected
	case status == 401 || status == 402 || status == 407:
		return Challenged
	case status == 487:
		return Cancelled
	}
	return Failed
}
