package cdr

import (
	"bytes"
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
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
	event, id, time, micros, exact, method, fromTag, toTag, callID, code table.Column
	from, fromDomain, source, dialled, to, toDomain                      table.Column
	created, answered, seconds, millis                                   table.Column
}

func accRows(f *file, find finder, when table.Column) parser {
	c := &accColumns{
		event: find(table.Event), id: find("id"), time: when, micros: find("time_exten"), exact: find("time_attr"), method: find("method"),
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
	serial, _ := cell.Int(r.Get(c.id)) // it only breaks ties
	d.key, d.serial = mix(hash(id), uint64(d.kind)), uint32(serial)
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
