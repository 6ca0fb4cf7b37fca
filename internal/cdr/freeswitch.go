package cdr

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func init() {
	const hint = "check that unanswered calls get a record"
	register(&format{
		name: "freeswitch-csv", aliases: []string{"freeswitch"}, tells: dialog.FactStatus | dialog.FactSDT, derives: dialog.FactStatus,
		limits:      "FreeSWITCH's CSV holds no ringing time or BYE, and its statuses are derived from hang-up causes.",
		failureHint: hint, bind: bindFreeSWITCHTable, judge: judgeChannels,
	})
	for _, document := range []struct {
		name string
		kind table.Kind
	}{{"freeswitch-json", table.JSON}, {"freeswitch-xml", table.XML}} {
		register(&format{
			name: document.name, aliases: []string{"freeswitch"}, tells: dialog.FactStatus | dialog.FactSRD | dialog.FactSDT,
			limits:      "FreeSWITCH records hold no verdict on the BYE, so they give no SCR, SDF or SDD.",
			failureHint: hint, bind: bindFreeSWITCHDocuments(document.kind), judge: judgeChannels, waits: lacksALeg,
		})
	}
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

// variables are the channel variables that are read from a document.
type variables struct {
	uuid, direction, originator, bridge, cause, failure, termStatus, hangupSide          table.Column
	start, progress, media, answer, end                                                  table.Column
	callID, from, number, fromHost, to, dialled, toHost, agent, ip, port, proto, gateway table.Column
}

func bindFreeSWITCHDocuments(kind table.Kind) func(*file, *table.Table) (parser, error) {
	return func(f *file, t *table.Table) (parser, error) {
		if t.Kind != kind || !t.FindHeader(table.Names{"variables.start_uepoch", "variables.start_epoch"}) {
			return nil, nil
		}
		find := func(names ...string) table.Column {
			for i := range names {
				names[i] = "variables." + names[i]
			}
			return t.Column(names...)
		}
		unit := "_uepoch"
		if !t.FindHeader(table.Names{"variables.start_uepoch"}) {
			unit = "_epoch"
		}
		v := &variables{
			uuid: find("uuid"), direction: find("direction"), originator: find("originating_leg_uuid"), bridge: find("bridge_uuid"),
			cause: find("hangup_cause"), failure: find("sip_invite_failure_status"), termStatus: find("sip_term_status"),
			hangupSide: find("sip_hangup_disposition"), start: find("start" + unit), progress: find("progress" + unit),
			media: find("progress_media" + unit), answer: find("answer" + unit), end: find("end" + unit),
			callID: find("sip_call_id"), from: find("sip_from_user"), fromHost: find("sip_from_host"), to: find("sip_to_user"),
			toHost: find("sip_to_host"), agent: find("sip_user_agent"), ip: find("sip_network_ip"), port: find("sip_network_port"),
			proto: find("sip_via_protocol"), gateway: find("sip_gateway_name"),
			number:  t.Column("variables.caller_id_number", "callflow.caller_profile.caller_id_number"),
			dialled: t.Column("variables.destination_number", "callflow.caller_profile.destination_number"),
		}
		return func(r *table.Row) error { return v.parse(f, r) }, nil
	}
}

func (v *variables) parse(f *file, r *table.Row) error {
	in := fields{file: f}
	get := func(c table.Column) string { return unescape(r.Get(c)) }
	t := timing{start: in.time("start_uepoch", get(v.start)), answer: in.time("answer_uepoch", get(v.answer)),
		end: in.time("end_uepoch", get(v.end)), total: -1, talk: -1}
	t.ringing = cell.Time{At: earliest(in.time("progress_uepoch", get(v.progress)).At, in.time("progress_media_uepoch", get(v.media)).At)}

	d := draft{facts: facts{kind: dialog.Invite, key: hash(get(v.uuid)), transport: transportOf(get(v.proto))}}
	if get(v.uuid) == "" {
		d.key = hash(r.Cells...)
	}
	outbound := strings.EqualFold(get(v.direction), "outbound")
	// Two inbound channels may be bridged too, and each of them is a call.
	if parent := get(v.originator); parent != "" || outbound && get(v.bridge) != "" {
		d.link, d.role = hash(cmp.Or(parent, get(v.bridge))), branch
	}
	d.texts = [textCount]string{
		callID: cmp.Or(get(v.callID), get(v.uuid)), fromUser: cmp.Or(get(v.from), get(v.number)), fromDomain: get(v.fromHost),
		toUser: cmp.Or(get(v.to), get(v.dialled)), toDomain: get(v.toHost),
	}
	remote := get(v.ip)
	if port := get(v.port); port != "" && strings.Contains(remote, ":") {
		remote = "[" + strings.Trim(remote, "[]") + "]:" + port
	} else if port != "" {
		remote += ":" + port
	}
	if outbound {
		d.texts[dst], d.texts[dstPeer] = remote, get(v.gateway)
	} else {
		d.texts[src], d.texts[srcPeer], d.texts[userAgent] = remote, get(v.gateway), get(v.agent)
	}

	if t.answer.At != 0 {
		d.setStatus(200, logged)
		if side := get(v.hangupSide); side == "recv_bye" || side == "send_bye" {
			if d.endedBy = dialog.Callee; (side == "recv_bye") != outbound {
				d.endedBy = dialog.Caller
			}
		}
		return in.finish(&d, &t)
	}
	// With no answer there was no BYE, so sip_term_status is the INVITE's.
	status := cmp.Or(in.status("sip_invite_failure_status", get(v.failure)), in.status("sip_term_status", get(v.termStatus)))
	if d.setHangupCause(get(v.cause)); status >= 300 && (d.outcome != dialog.Cancelled || status == 487) {
		d.setStatus(status, logged) // after a CANCEL, any other is left over from an earlier B leg
	}
	return in.finish(&d, &t)
}

func transportOf(name string) dissect.Transport {
	for t := dissect.UDP; t <= dissect.WSS; t++ {
		if strings.EqualFold(name, t.String()) {
			return t
		}
	}
	return 0
}

// lacksALeg is true while only B legs have been written. The A leg follows when the call ends.
func lacksALeg(first *row) bool {
	for r := first; r != nil; r = r.next {
		if r.role == caller {
			return false
		}
	}
	return true
}

// judgeChannels reports each A leg as an attempt, with the B legs that it made.
func judgeChannels(s *stream, rows []*row) {
	// A channel has one record. Where it has more, the last to end is the whole of it.
	rows = slices.DeleteFunc(slices.Clone(rows), func(r *row) bool {
		i := slices.Index(rows, r)
		stale := slices.ContainsFunc(rows[i+1:], func(o *row) bool { return o.key == r.key })
		if stale {
			s.Summary.Quality.Note(duplicateRows, r.origin)
		}
		return stale
	})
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
