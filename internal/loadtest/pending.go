package loadtest

import (
	"maps"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// maxPending is how long an INVITE is remembered. The engine gives up a little sooner.
const maxPending = int64(12 * time.Minute)

// pendingInvites has the INVITEs with no final response. The record of an incomplete call
// does not say whether it was ringing, stuck in the server, or answered in a packet that the
// capture lost, and only the second is a sign of overload.
type pendingInvites struct {
	bySender  map[uint64]pendingInvite
	nextSweep int64
}

type pendingInvite struct{ sent, rang int64 }

func (p *pendingInvites) note(m *dissect.Message) {
	if m.Method != dissect.INVITE && m.Method != dissect.ACK || m.Status == 100 {
		return
	}
	if p.bySender == nil {
		p.bySender = map[uint64]pendingInvite{}
	}
	if m.Time >= p.nextSweep {
		p.nextSweep = m.Time + int64(time.Minute)
		maps.DeleteFunc(p.bySender, func(_ uint64, i pendingInvite) bool { return m.Time-i.sent > maxPending })
	}
	sender := m.Src
	if !m.IsRequest() {
		sender = m.Dst
	}
	key := xxh3.HashSeed(m.CallID(), HashAddress(sender))
	switch invite, found := p.bySender[key]; {
	case m.Method == dissect.ACK || m.Status >= 200:
		delete(p.bySender, key)
	case m.IsRequest() && !found && m.Hash.ToTag == 0:
		p.bySender[key] = pendingInvite{sent: m.Time}
	case !m.IsRequest() && found && invite.rang == 0:
		p.bySender[key] = pendingInvite{invite.sent, m.Time}
	}
}

// state gives the SRD of an incomplete call that rang, and whether it still waited for a
// final response.
func (p *pendingInvites) state(a *dialog.Attempt) (srd Micros, pending bool) {
	if p.bySender == nil { // stored records: only silence is sure
		return Unknown, !a.FirstResponse.Valid && a.Format == dialog.FormatCapture
	}
	invite, found := p.bySender[xxh3.HashStringSeed(a.CallID, HashAddress(a.Src))]
	return micros(dialog.Delay{Value: time.Duration(invite.rang - a.Start.UnixNano()), Valid: invite.rang != 0}), found
}
