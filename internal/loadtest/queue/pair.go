package queue

import (
	"math/bits"
	"net/netip"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// maxTransit is how long a message is surely waited for: by then its sender has given up.
	maxTransit = int64(32 * time.Second)
	// maxEntered bounds each of the two generations of messages: 30 s at 30,000 a second.
	maxEntered = 900_000
	// maxProxies and maxAddresses bound the proxies, and their addresses with every TCP connection's.
	maxProxies, maxAddresses = 256, 1 << 20
)

var (
	tableLimit = quality.Define("queue_limit", "times that the queue method forgot messages early, at its limit", "")
	proxyLimit = quality.Define("queue_proxy_limit", "forwarded messages beyond the limit on proxies and their addresses",
		"The capture has more proxies than the queue method follows, so some were left out. Filter it down to one.")
)

// Meter pairs each message that enters a proxy with the one that leaves. The Via branch that
// the two share ties them, so it need not be told where the proxies are.
type Meter struct {
	// Quality counts what was set aside.
	Quality quality.Counts

	// Dropping a whole generation at a time costs nothing a message.
	young, old map[uint64]entry
	born       int64
	proxies    []*proxy
	byAddress  map[uint64]*proxy
}

// entry is a message that reached some host.
type entry struct {
	time int64
	// host stands for the address that it reached, less the bits of the flags.
	host uint64
}

const (
	// left is set once the message has been forwarded or answered.
	left = 1 << iota
	// repeated is set where it came twice, and either copy may be the one that was served.
	repeated
	flags = left | repeated
)

func hostOf(a netip.AddrPort) uint64 { return loadtest.HashAddress(a) &^ flags }

// keyOf names a message by the Via branch that it has on both sides of a proxy.
func keyOf(m *dissect.Message, status uint16, branch uint64) uint64 {
	key := m.Hash.CallID ^ bits.RotateLeft64(branch, 17) ^ (uint64(m.CSeq)<<24|uint64(status)<<8|uint64(m.Method))*0x9e3779b97f4a7c15
	if status != 0 {
		key ^= bits.RotateLeft64(m.Hash.ToTag, 41)
	}
	return key
}

// Message takes each SIP message, in order of time.
func (q *Meter) Message(m *dissect.Message) {
	if m.Hash.Branch == 0 || m.Status == 100 { // a 100 goes one hop, in the middle of the INVITE's service
		return
	}
	if q.young == nil || m.Time-q.born > maxTransit || len(q.young) >= maxEntered {
		if len(q.young) >= maxEntered {
			q.Quality.Note(tableLimit, m.Origin)
		}
		q.young, q.old, q.born = map[uint64]entry{}, q.young, m.Time
	}
	var below uint64
	for below = range m.LowerBranches() {
		break
	}
	if m.IsRequest() {
		if below != 0 {
			q.leave(keyOf(m, 0, below), m, typeOf(m), true)
		}
		q.enter(keyOf(m, 0, m.Hash.Branch), m)
		return
	}
	forwarded := q.leave(keyOf(m, m.Status, m.Hash.Branch), m, typeOf(m), true)
	if !forwarded && m.Status >= 200 {
		q.leave(keyOf(m, 0, m.Hash.Branch), m, answeredHere, false)
	}
	if below != 0 {
		q.enter(keyOf(m, m.Status, below), m)
	}
}

func (q *Meter) find(key uint64) (entry, map[uint64]entry) {
	if e, found := q.young[key]; found {
		return e, q.young
	}
	if e, found := q.old[key]; found {
		return e, q.old
	}
	return entry{}, nil
}

func (q *Meter) enter(key uint64, m *dissect.Message) {
	host := hostOf(m.Dst)
	if p := q.byAddress[host]; p != nil {
		p.received++
	}
	switch e, table := q.find(key); {
	case table == nil || e.host&^flags != host:
		q.young[key] = entry{m.Time, host}
	case e.host&left == 0:
		table[key] = entry{e.time, e.host | repeated}
	}
}

// leave reports whether the message had entered. Only forwarding shows a host to be a proxy.
func (q *Meter) leave(key uint64, m *dissect.Message, t messageType, forwards bool) bool {
	if !forwards && q.byAddress[hostOf(m.Src)] == nil {
		return false
	}
	e, table := q.find(key)
	if table == nil || e.host&left != 0 {
		return table != nil
	}
	table[key] = entry{e.time, e.host | left}
	if p := q.proxyOf(e.host&^flags, m); p != nil {
		p.serve(t, e.time, m.Time, e.host&repeated != 0)
	}
	return true
}

// proxyOf takes the address at which a message entered and the one from which it left as one
// proxy's, since a proxy may have several interfaces and a port for each connection.
func (q *Meter) proxyOf(in uint64, m *dissect.Message) *proxy {
	out := hostOf(m.Src)
	p, sender := q.byAddress[in], q.byAddress[out]
	if p == nil {
		p = sender
	}
	if p == nil && len(q.proxies) == maxProxies || len(q.byAddress) >= maxAddresses && sender == nil {
		q.Quality.Note(proxyLimit, m.Origin)
		return nil
	}
	if p == nil {
		p = &proxy{address: m.Src, bins: map[int64]*sums{}, received: 1}
		if q.proxies = append(q.proxies, p); q.byAddress == nil {
			q.byAddress = map[uint64]*proxy{}
		}
	}
	if sender == nil || in != out {
		q.byAddress[in], q.byAddress[out] = p, p
		p.noteHost(m.Src.Addr())
	}
	if !m.IsRequest() && m.Method == dissect.INVITE {
		p.address = m.Src // where callers reach it
	}
	return p
}
