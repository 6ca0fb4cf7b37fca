package cdr

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// The acc module of Kamailio and OpenSIPS writes a row for each transaction, at its final reply.
func init() {
	register(&format{
		name: "acc", aliases: []string{"kamailio", "opensips"}, tells: dialog.FactStatus | dialog.FactEnding | dialog.FactSDT,
		limits:      "Kamailio and OpenSIPS log only final replies: a call starts at its first, and there is no SRD, SDD or SDF.",
		failureHint: `set failed_transaction_flag in Kamailio, or "failed" in do_accounting() in OpenSIPS`,
		sniff:       isAccLog, open: func(s *table.Source) (*table.Table, error) { return s.Log(accMarker) },
		bind: bindAcc, judge: judgeTransactions, waits: lacksBye,
	})
}

const accMarker = "ACC: "

func isAccLog(head []byte, named bool) bool {
	has := func(s string) bool { return bytes.Contains(head, []byte(s)) }
	if has(accMarker) && has(";method=") {
		return true
	}
	// A log may start with any amount of other lines, but a table starts with its rows.
	return named && head != nil && !has("INVITE") && !bytes.Contains(bytes.ToLower(head), []byte("sip_code"))
}

var (
	accCallID = table.Names{"callid"}
	accCode   = table.Names{"sip_code", "code"}
	accLayout = layoutOf("id method from_tag to_tag callid sip_code sip_reason time")
)

func bindAcc(f *file, t *table.Table) (parser, error) {
	method, tag := table.Names{"method"}, table.Names{"from_tag"}
	switch {
	case t.Kind == table.Log:
		return accRows(f, t.Column, t.Column("timestamp", "time")), nil
	case t.FindHeader(method, tag, accCallID, accCode, table.Names{"time", "timestamp"}):
		return accRows(f, t.Column, t.Column("time", "timestamp")), nil
	case t.FindRow(func(r *table.Row) bool {
		return r.Get(accLayout.column("method")) == "INVITE" && len(r.Get(accLayout.column("sip_code"))) == 3 &&
			looksLikeTime(r.Get(accLayout.column("time")))
	}):
		return accRows(f, accLayout.column, accLayout.column("time")), nil
	}
	return nil, nil
}

// accColumns are the standard fields, the stock extras, and those of an OpenSIPS CDR.
type accColumns struct {
	event, time, micros, exact, method, fromTag, toTag, callID, code table.Column
	from, fromDomain, source, dialled, to, toDomain                  table.Column
	created, answered, seconds, millis                               table.Column
}

func accRows(f *file, find finder, when table.Column) parser {
	c := &accColumns{
		event: find(table.Event), time: when, micros: find("time_exten"), exact: find("time_attr"), method: find("method"),
		fromTag: find("from_tag"), toTag: find("to_tag"), callID: find(accCallID...), code: find(accCode...),
		from: find("src_user", "from_user", "from_uri", "caller_id"), fromDomain: find("src_domain", "from_domain"), source: find("src_ip"),
		dialled: find("dst_ouser", "to_user", "to_uri", "callee_id"), to: find("dst_user"), toDomain: find("dst_domain", "to_domain"),
		created: find("created"), answered: find("call_start_time"), seconds: find("duration"), millis: find("ms_duration"),
	}
	return func(r *table.Row) error { return c.parse(f, r) }
}

// parse keeps a row's From tag as self, and its To tag as peer.
func (c *accColumns) parse(f *file, r *table.Row) error {
	in := fields{file: f}
	id, method := r.Get(c.callID), keyword(r.Get(c.method))
	d := draft{facts: facts{kind: dialog.Invite, self: hash(r.Get(c.fromTag)), peer: hash(r.Get(c.toTag))}}
	switch method {
	case "INVITE":
	case "BYE":
		d.role = hangUp
	case "REGISTER":
		d.kind = dialog.Register
	case "MESSAGE":
		d.kind = dialog.Message
	case "ACK", "CANCEL", "OPTIONS", "PRACK", "UPDATE", "INFO", "REFER", "NOTIFY", "SUBSCRIBE", "PUBLISH":
		f.note(otherRows)
		return nil
	default:
		return cellError("method", r.Get(c.method), errors.New("not a SIP method"))
	}
	t := c.timing(&in, r)
	d.setStatus(in.status("code", r.Get(c.code)), logged)
	switch event := r.Get(c.event); {
	case in.fault != nil:
		return in.fault
	case id == "":
		return errors.New("the Call-ID is missing")
	case d.status == 0 && event != "request accounted" && event != "":
		return errors.New("the code is missing")
	case d.status < 200: // early media, or a request that a script logged
		f.note(otherRows)
		return nil
	case event == "call missed":
		d.role = branch
	}
	d.key = mix(hash(id), uint64(d.kind))
	user, domain := splitParty(r.Get(c.from))
	d.texts[callID], d.texts[fromUser], d.texts[fromDomain] = id, user, cmp.Or(r.Get(c.fromDomain), domain)
	user, domain = splitParty(firstOf(r, c.dialled, c.to))
	d.texts[toUser], d.texts[toDomain], d.texts[src] = user, cmp.Or(domain, r.Get(c.toDomain)), r.Get(c.source)
	return in.finish(&d, &t)
}

func (c *accColumns) timing(in *fields, r *table.Row) timing {
	t := timing{start: in.time("time", firstOf(r, c.time, c.answered)), total: -1, talk: -1}
	// Kamailio adds the microseconds, or the epoch with its milliseconds.
	if exact := r.Get(c.exact); strings.Contains(exact, ".") && !strings.ContainsAny(exact, " :") {
		t.start = in.time("time_attr", exact)
	} else if micros := in.int("time_exten", r.Get(c.micros)); micros > 0 && micros < second && t.start.At != 0 {
		t.start.At, in.clock.Step = t.start.At+micros, time.Microsecond
	}
	// OpenSIPS knows when the INVITE came, and may write one row for a whole call.
	if created := in.time("created", r.Get(c.created)); created.At != 0 {
		if t.talk = in.duration("ms_duration", r.Get(c.millis), time.Millisecond); t.talk <= 0 {
			t.talk = in.duration("duration", r.Get(c.seconds), time.Second)
		}
		if t.talk <= 0 && r.Get(c.answered) == "" {
			t.talk = -1
		}
		t.start, t.answer = created, t.start
	}
	return t
}

// lacksBye is true for a call that is still up.
func lacksBye(first *row) (answered bool) {
	for r := first; r != nil; r = r.next {
		if r.role == hangUp || r.talk >= 0 {
			return false
		}
		answered = answered || r.kind == dialog.Invite && r.outcome == dialog.Success
	}
	return answered
}

func judgeTransactions(s *stream, rows []*row) {
	if rows[0].kind == dialog.Invite {
		judgeCall(s, rows)
		return
	}
	// Each refresh under one Call-ID is an attempt, with the challenges that led up to it.
	const timerF, maxChallenges = 32 * second, 3
	continues := func(r *row) bool {
		return r.outcome == dialog.Challenged || r.outcome == dialog.Redirected || r.status == 423
	}
	slices.SortStableFunc(rows, func(a, b *row) int {
		return cmp.Or(cmp.Compare(a.start, b.start), compareBools(!continues(a), !continues(b)))
	})
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && n < maxChallenges && continues(rows[n-1]) && rows[n].start-rows[n-1].start <= timerF {
			n++
		}
		s.record(&s.attempt, rows[0])
		s.settle(&s.attempt, rows[0], rows[n-1])
		s.reportAlone(rows[0])
		rows = rows[n:]
	}
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// judgeCall takes a Call-ID's first 2xx, else its last final reply.
func judgeCall(s *stream, rows []*row) {
	var first, by *row
	for _, r := range rows {
		switch {
		case r.role == hangUp:
		case first == nil:
			first, by = r, r
		case by.outcome != dialog.Success && (r.outcome == dialog.Success || compareFinals(r, by) >= 0):
			by = r
		}
	}
	if first == nil {
		s.Summary.Quality.Note(strayRows, rows[0].origin)
		return
	}
	a := &s.attempt
	s.record(a, first)
	s.settle(a, first, by)
	switch {
	case by.outcome != dialog.Success:
	case !followBye(a, by, rows) && a.SDT.Valid:
		a.Unknown |= dialog.FactEnding
	case a.Unknown&dialog.FactEnding != 0 && a.Ending == dialog.Open:
		a.Ending, a.Unknown = 0, a.Unknown|dialog.FactSDT
	}
	s.reportAlone(first)
}

// compareFinals orders failures by time. Within a second, a challenge comes before the
// try that answers it, and a missed branch before the reply that the caller got.
func compareFinals(a, b *row) int {
	return cmp.Or(cmp.Compare(a.last(), b.last()), compareBools(a.outcome != dialog.Challenged, b.outcome != dialog.Challenged),
		compareBools(a.outcome != dialog.Redirected, b.outcome != dialog.Redirected), compareBools(a.role == caller, b.role == caller),
		cmp.Compare(a.origin.Number, b.origin.Number))
}

// followBye sets the ending from the BYEs of the dialog that was answered, and reports whether it has one.
func followBye(a *dialog.Attempt, answer *row, rows []*row) bool {
	var first, last *row
	for _, r := range rows {
		sameDialog := r.self == answer.self && r.peer == answer.peer || r.self == answer.peer && r.peer == answer.self
		if r.role == hangUp && sameDialog {
			if first = cmp.Or(first, r); last == nil || last.outcome != dialog.Success {
				last = r
			}
		}
	}
	switch {
	case first == nil && a.SDT.Valid:
		return false
	case first == nil:
		a.Ending = dialog.Open
		return false
	case last.outcome == dialog.Success:
		a.Ending = dialog.Completed
	case last.status == 408:
		a.Ending, first = dialog.ByeTimeout, last
	default:
		a.Ending = dialog.Refused
	}
	if a.EndedBy = dialog.Callee; first.self == answer.self {
		a.EndedBy = dialog.Caller
	}
	if !a.SDT.Valid {
		a.SDT = between(cmp.Or(answer.answer, answer.start), first.start)
	}
	return true
}

// reportAlone reports s.attempt as its own one leg, the only hop that a proxy's log shows whole.
func (s *stream) reportAlone(first *row) {
	if s.legs = s.legs[:0]; s.Dialog.Legs {
		s.legs = append(s.legs, s.attempt)
	}
	s.identify(first)
}
