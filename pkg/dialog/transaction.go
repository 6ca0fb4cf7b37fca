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
	file            uint32
	packet          uint64
}

type flags uint8

const (
	cancelled   flags = 1 << iota // a CANCEL followed a provisional response
	finalMissed                   // an ACK or BYE shows a final response that was not captured
	answeredLate
)

// endpoint is a netip.AddrPort in 18 bytes and with no pointer.
type endpoint struct {
	host host
	port uint16
}

type host [16]byte

func endpointOf(a netip.AddrPort) endpoint { return endpoint{a.Addr().As16(), a.Port()} }

func (p endpoint) addrPort() netip.AddrPort {
	if p == (endpoint{}) {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(netip.AddrFrom16(p.host).Unmap(), p.port)
}

func (h host) hash() uint64 {
	return mix(binary.LittleEndian.Uint64(h[:]), binary.LittleEndian.Uint64(h[8:]))
}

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
