package cdr

import (
	"cmp"
	"encoding/binary"
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func init() {
	register(&format{
		name: "cucm", aliases: []string{"cisco"}, tells: dialog.FactStatus | dialog.FactSDT, derives: dialog.FactStatus,
		limits:      "CUCM records hold no ringing time or BYE, and their statuses are derived from cause codes.",
		failureHint: "set CDR Log Calls with Zero Duration Flag",
		bind:        bindCUCM, judge: judgeBranches,
	})
}

var errCMR = errors.New("a CUCM CMR, which holds media statistics and no outcomes; use the cdr_ files")

func bindCUCM(f *file, t *table.Table) (parser, error) {
	call := table.Names{"globalCallID_callId"}
	if !t.FindHeader(call, table.Names{"dateTimeOrigination"}, table.Names{"dateTimeConnect"}) {
		if t.FindHeader(call, table.Names{"numberPacketsSent", "varVQMetrics", "dateTimeStamp"}) {
			return nil, errCMR
		}
		return nil, nil
	}
	find := t.Column
	recordType, cluster, node, number := find("cdrRecordType"), find("globalCallId_ClusterID"), find("globalCallID_callManagerId"), find(call...)
	start, connect, disconnect, duration := find("dateTimeOrigination"), find("dateTimeConnect"), find("dateTimeDisconnect"), find("duration")
	from, to, dialled := find("callingPartyNumber"), find("finalCalledPartyNumber"), find("originalCalledPartyNumber")
	origCause, destCause := find("origCause_value"), find("destCause_value")
	origLeg, destLeg, origIP, destIP := find("origLegCallIdentifier"), find("destLegIdentifier"), find("origIpAddr"), find("destIpAddr")

	return func(r *table.Row) error {
		if strings.EqualFold(r.Get(number), "INTEGER") { // the row of SQL types
			return nil
		}
		in := fields{file: f}
		if in.int("cdrRecordType", r.Get(recordType)) == 2 {
			return errCMR
		}
		t := timing{
			start: in.time("dateTimeOrigination", r.Get(start)), answer: in.time("dateTimeConnect", r.Get(connect)),
			end: in.time("dateTimeDisconnect", r.Get(disconnect)), total: -1, talk: in.duration("duration", r.Get(duration), time.Second),
		}
		if r.Get(number) == "" {
			return cmp.Or(in.fault, errors.New("globalCallID_callId is missing"))
		}
		d := draft{facts: facts{kind: dialog.Invite, self: hash(r.Get(origLeg), r.Get(destLeg))}}
		d.texts = [textCount]string{
			callID:   strings.TrimLeft(r.Get(cluster)+":"+r.Get(node)+":"+r.Get(number), ":"),
			fromUser: r.Get(from), toUser: firstOf(r, to, dialled), src: cucmAddress(&in, r.Get(origIP)), dst: cucmAddress(&in, r.Get(destIP)),
		}
		d.key = hash(strings.ToLower(table.Text(d.texts[callID])))
		d.setCUCMCauses(t.answer.At != 0, uint32(in.int("origCause_value", r.Get(origCause))), uint32(in.int("destCause_value", r.Get(destCause))))
		if origCause == table.None && destCause == table.None && t.answer.At == 0 {
			d.setCause(0, false)
		}
		return in.finish(&d, &t)
	}, nil
}

// cucmAddress reads a signed little-endian integer, or an address that a tool has already made of it.
func cucmAddress(in *fields, s string) string {
	if strings.Count(s, ".") == 3 || strings.Contains(s, ":") {
		return s
	}
	var ip [4]byte
	if binary.LittleEndian.PutUint32(ip[:], uint32(in.int("an address", s))); ip == [4]byte{} {
		return ""
	}
	return netip.AddrFrom4(ip).String()
}

// setCUCMCauses reads the two causes, of which only the side that cleared has one.
func (f *facts) setCUCMCauses(connected bool, orig, dest uint32) {
	const normal, split, conferenceDrop = 16, 393216, 458752
	switch cause := cmp.Or(dest, orig); {
	case connected:
		if f.setStatus(200, derived); orig != 0 && dest == 0 {
			f.endedBy = dialog.Caller
		} else if dest != 0 && orig == 0 {
			f.endedBy = dialog.Callee
		}
	case dest == 0 && (orig == 0 || orig == normal):
		f.setStatus(487, derived)
	case cause == split || cause == conferenceDrop:
		f.setCause(0, true)
	case cucmStatus(cause>>24) != 0:
		f.setStatus(cucmStatus(cause>>24), derived)
	default:
		f.setQ850(int64(cause))
	}
}

// cucmStatus reads the top byte of a cause, which stands for a SIP status.
func cucmStatus(top uint32) uint16 {
	switch n := uint16(top); {
	case n >= 0x01 && n <= 0x22:
		return 400 + n - 0x01
	case n >= 0x40 && n <= 0x4d:
		return 480 + n - 0x40
	case n >= 0x54 && n <= 0x59:
		return 500 + n - 0x54
	}
	return [256]uint16{0x5a: 513, 0xa1: 600, 0xa2: 603, 0xa3: 604, 0xa4: 606, 0xa7: 503}[top]
}
