package cdr

import (
	"cmp"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// mod_json_cdr and mod_xml_cdr write one document for each channel.
func init() {
	for _, document := range []struct {
		name string
		kind table.Kind
	}{{"freeswitch-json", table.JSON}, {"freeswitch-xml", table.XML}} {
		register(&format{
			name: document.name, aliases: []string{"freeswitch"}, tells: dialog.FactStatus | dialog.FactSRD | dialog.FactSDT,
			limits:      "FreeSWITCH records hold no verdict on the BYE, so they give no SCR, SDF or SDD.",
			failureHint: freeSWITCHHint, bind: bindFreeSWITCHDocuments(document.kind), judge: judgeChannels, waits: lacksALeg,
		})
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
