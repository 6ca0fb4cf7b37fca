package cdr

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const freeSWITCHHint = "check that unanswered calls get a record"

func init() {
	register(&format{
		name: "freeswitch-csv", aliases: []string{"freeswitch"}, tells: dialog.FactStatus | dialog.FactSDT, derives: dialog.FactStatus,
		limits:      "FreeSWITCH's CSV holds no ringing time or BYE, and its statuses are derived from hang-up causes.",
		failureHint: freeSWITCHHint, bind: bindFreeSWITCHTable, judge: judgeChannels,
	})
}

// hangupCauses gives the status that FreeSWITCH most often stores as each cause. RFC 3398
// would not do: it turns the cause of a 480 into 408, and a SEER success into an ISA.
var hangupCauses = map[string]uint16{
	"UNALLOCATED_NUMBER": 404, "NO_ROUTE_TRANSIT_NET": 404, "NO_ROUTE_DESTINATION": 404,
	"USER_BUSY": 486, "CALL_REJECTED": 603, "NUMBER_CHANGED": 410, "REDIRECTION_TO_NEW_DESTINATION": 410,
	"NO_USER_RESPONSE": 480, "NO_ANSWER": 480, "SUBSCRIBER_ABSENT": 480, "USER_NOT_REGISTERED": 480,
	"EXCHANGE_ROUTING_ERROR": 483, "INVALID_NUMBER_FORMAT": 484, "RECOVERY_ON_TIMER_EXPIRE": 408,
	"ORIGINATOR_CANCEL": 487, "LOSE_RACE": 487, "PICKED_OFF": 487,
	"INCOMPATIBLE_DESTINATION": 488, "BEARERCAPABILITY_NOTIMPL": 488,
	"OUTGOING_CALL_BARRED": 403, "INCOMING_CALL_BARRED": 403, "BEARERCAPABILITY_NOTAUTH": 403,
	"FACILITY_REJECTED": 501, "FACILITY_NOT_IMPLEMENTED": 501, "SERVICE_NOT_IMPLEMENTED": 501,
	"NETWORK_OUT_OF_ORDER": 502, "DESTINATION_OUT_OF_ORDER": 502,
	"NORMAL_TEMPORARY_FAILURE": 503, "NORMAL_CIRCUIT_CONGESTION": 503, "SWITCH_CONGESTION": 503, "GATEWAY_DOWN": 503,
	"REQUESTED_CHAN_UNAVAIL": 503, "BEARERCAPABILITY_NOTAVAIL": 503, "SERVICE_UNAVAILABLE": 503,
	"NORMAL_CLEARING": 0,
}

func (f *facts) setHangupCause(cause string) {
	status, known := hangupCauses[keyword(cause)]
	f.setCause(status, known)
}

// freeSWITCHLayouts are mod_cdr_csv's templates "example" and "asterisk".
var freeSWITCHLayouts = []layout{
	layoutOf("caller_id_name caller_id_number destination_number context start_stamp answer_stamp end_stamp duration billsec " +
		"hangup_cause uuid bleg_uuid"),
	layoutOf("accountcode caller_id_number destination_number context caller_id channel_name bridge_channel last_app last_arg " +
		"start_stamp answer_stamp end_stamp duration billsec hangup_cause amaflags uuid"),
}

var freeSWITCHID = table.Names{"uuid", "xml_cdr_uuid"}

func bindFreeSWITCHTable(f *file, t *table.Table) (parser, error) {
	if t.FindHeader(table.Names{"start_stamp"}, table.Names{"answer_stamp"}, table.Names{"hangup_cause"}) {
		return freeSWITCHRows(f, t.Column), nil
	}
	for _, l := range freeSWITCHLayouts {
		if t.FindRow(func(r *table.Row) bool {
			cause := keyword(r.Get(l.column("hangup_cause")))
			_, known := hangupCauses[cause]
			isUUID := strings.Count(r.Get(l.column("uuid")), "-") == 4
			return (known || isUUID && cause != "") && disposition(cause) == 0 && looksLikeTime(r.Get(l.column("start_stamp")))
		}) {
			return freeSWITCHRows(f, l.column), nil
		}
	}
	if f.Format != "" && t.HasPlaces() {
		return freeSWITCHRows(f, freeSWITCHLayouts[0].column), nil
	}
	return nil, nil
}

var errNoCause = errors.New("the hang-up cause is missing")

func freeSWITCHRows(f *file, find finder) parser {
	from, to, cause := find("caller_id_number"), find("destination_number"), find("hangup_cause")
	start, answer, end := find("start_stamp"), find("answer_stamp"), find("end_stamp")
	duration, billsec, uuid, bLeg := find("duration"), find("billsec"), find(freeSWITCHID...), find("bleg_uuid")
	return func(r *table.Row) error {
		if least := int(max(cause, uuid)) + 1; len(r.Cells) < least {
			return errWidth(r, least)
		}
		in := fields{file: f}
		t := timing{
			start: in.time("start_stamp", r.Get(start)), answer: in.time("answer_stamp", r.Get(answer)), end: in.time("end_stamp", r.Get(end)),
			total: in.duration("duration", r.Get(duration), time.Second), talk: in.duration("billsec", r.Get(billsec), time.Second),
		}
		d := draft{facts: facts{kind: dialog.Invite, key: hash(r.Get(uuid))}}
		d.texts[callID], d.texts[fromUser], d.texts[toUser] = r.Get(uuid), r.Get(from), r.Get(to)
		if d.texts[callID] == "" {
			d.key = hash(r.Cells...)
		}
		if other := r.Get(bLeg); other != "" {
			d.link = hash(other)
		}
		switch {
		case t.answer.At != 0:
			d.setStatus(200, derived)
		case r.Get(cause) == "":
			return cmp.Or(in.fault, errNoCause)
		default:
			d.setHangupCause(r.Get(cause))
		}
		return in.finish(&d, &t)
	}
}

// oneForEachChannel keeps, of several records with one uuid, the last that was answered, else the last.
func (s *stream) oneForEachChannel(rows []*row) (kept []*row) {
	for _, r := range rows {
		i := slices.IndexFunc(kept, func(k *row) bool { return k.key == r.key })
		if i < 0 {
			kept = append(kept, r)
			continue
		}
		if s.Summary.Quality.Note(duplicateRows, r.origin); r.outcome == dialog.Success || kept[i].outcome != dialog.Success {
			kept[i] = r
		}
	}
	return kept
}

// judgeChannels reports each A leg as an attempt, with the B legs that it made.
func judgeChannels(s *stream, rows []*row) {
	rows = s.oneForEachChannel(rows)
	var aLegs, bLegs []*row
	for _, r := range rows {
		if r.role == branch || slices.ContainsFunc(rows, func(a *row) bool { return a != r && a.role == caller && a.link == r.key }) {
			bLegs = append(bLegs, r)
		} else {
			aLegs = append(aLegs, r)
		}
	}
	if len(aLegs) == 0 {
		if !slices.ContainsFunc(rows, func(r *row) bool { return r.key == rows[0].link }) {
			s.Summary.Quality.Note(strayRows, rows[0].origin)
			judgeBranches(s, rows)
			return
		}
		aLegs, bLegs = bLegs[:1], bLegs[1:] // the switch placed both calls, and each names the other
	}
	for i, a := range aLegs {
		s.record(&s.attempt, a)
		if i > 0 {
			bLegs = nil
		}
		if len(bLegs) > 0 {
			b := decider(bLegs)
			s.attempt.DstPeer = cmp.Or(s.attempt.DstPeer, b.text(dstPeer))
		}
		s.reportWithLegs(a, a, append([]*row{a}, bLegs...))
	}
}
