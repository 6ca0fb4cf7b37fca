package dialog

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Trace is the evidence for one attempt.
type Trace struct {
	// Events are its messages on every hop and Call-ID, in order of time.
	Events []Event
	Joins  []Join
}

// Event is one message of an attempt. It holds no credentials and no body.
type Event struct {
	Time      time.Time
	Src, Dst  netip.AddrPort
	Transport dissect.Transport
	CallID    string
	// Method is that of the request, or of the CSeq of a response.
	Method string
	CSeq   uint32
	// Status and Phrase are those of a response.
	Status int
	Phrase string
	// Packets carried it: several where it came in fragments or segments.
	Packets []quality.Origin
	// Repeat is true where the same message was seen before on this hop.
	Repeat bool
	Marks  []Mark

	tx          int
	branch, tag uint64
}

// A Mark says that a delay starts or ends at an event. A delay that a timer ended has no
// mark for its end.
type Mark struct {
	// Delay is RRD, SRD, SDD or SDT.
	Delay string
	// End is false for t1 and true for t4.
	End bool
}

// Join is a decision on whether a Call-ID belongs to the attempt of another.
type Join struct {
	CallID, To string
	By         Link
	// Detail names the header, or what agreed in a join by timing.
	Detail string
	// After is the time from the other's request to this one's.
	After   time.Duration
	Verdict Verdict
}

// Verdict is what became of a join.
type Verdict uint8

// The verdicts.
const (
	Joined    Verdict = iota + 1
	Ambiguous         // other attempts fitted as well as To
	Undone            // a guess that the answers disproved
)

func (e *Engine) trace(s *session, m *dissect.Message, tx int, repeat bool) {
	rare := s.needRare()
	if len(rare.events) >= maxEvents {
		e.Quality.Note(sizeLimit, m.Origin)
		return
	}
	event := Event{
		Time: time.Unix(0, m.Time).UTC(), Src: m.Src, Dst: m.Dst, Transport: m.Transport,
		CallID: string(m.CallID()), Method: string(m.MethodName()), CSeq: m.CSeq, Status: int(m.Status),
		Packets: slices.Clone(m.Parts), tx: tx, branch: m.Hash.Branch, tag: m.Hash.ToTag,
	}
	if len(event.Packets) == 0 {
		event.Packets = []quality.Origin{m.Origin}
	}
	if words := bytes.SplitN(m.StartLine(), []byte(" "), 3); !m.IsRequest() && len(words) == 3 {
		event.Phrase = string(words[2][:min(len(words[2]), maxField)])
	}
	// The engine keeps no state for provisional responses, ACKs and requests inside a call.
	const lookBack = 64
	event.Repeat = repeat || slices.ContainsFunc(rare.events[max(0, len(rare.events)-lookBack):], func(old Event) bool {
		return old.branch == event.branch && old.tag == event.tag && old.CSeq == event.CSeq && old.Status == event.Status &&
			old.Method == event.Method && old.Src == event.Src && old.Dst == event.Dst
	})
	rare.events = append(rare.events, event)
}

func (e *Engine) traceJoin(s *session, q *search, verdict Verdict) {
	if !e.config.Trace {
		return
	}
	other := q.found.tx()
	s.needRare().joins = append(s.needRare().joins, Join{
		CallID: string(q.r.CallID()), To: string(q.found.s.field(other, fieldCallID)),
		By: q.link, Detail: q.detail, After: time.Duration(q.r.Time - other.start), Verdict: verdict,
	})
}

func traceOf(family []*session, at moments) *Trace {
	trace := &Trace{Events: slices.Clone(family[0].rare.events)}
	mark := func(delay string, measured bool, from, to moment) {
		if !measured {
			return
		}
		for n, m := range [...]moment{from, to} {
			isRequest := m == at.start && n == 0 || m == at.bye && (n == 0 || delay == "SDT")
			i := slices.IndexFunc(trace.Events, func(e Event) bool {
				if e.tx != m.tx || isRequest || e.Status == 0 {
					return e.tx == m.tx && isRequest && e.Status == 0
				}
				// A response that was stored before its request has the request's time.
				sameTime := max(e.Time.UnixNano(), family[0].txs[m.tx].start) == m.time
				return sameTime && (e.Status >= 200 || e.Status > 100 && delay == "SRD")
			})
			if i >= 0 {
				trace.Events[i].Marks = append(trace.Events[i].Marks, Mark{delay, n == 1})
			}
		}
	}
	mark("RRD", at.rrd, at.start, at.setup)
	mark("SRD", at.srd, at.start, at.setup)
	mark("SDT", at.sdt && !at.byeTimedOut, at.answer, at.bye)
	mark("SDT", at.sdt && at.byeTimedOut, at.answer, at.byeEnd)
	mark("SDD", at.sdd, at.bye, at.byeEnd)

	for i, s := range family {
		if i > 0 {
			trace.Events = append(trace.Events, s.rare.events...)
		}
		trace.Joins = append(trace.Joins, s.rare.joins...)
	}
	slices.SortStableFunc(trace.Events, func(a, b Event) int { return cmp.Compare(a.Time.UnixNano(), b.Time.UnixNano()) })
	return trace
}
