package column

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const ms, s = time.Millisecond, time.Second

// All lists the columns in the order in which they are written.
var All = []Column{
	{"start", "t1: the time of the first request", start},
	{"kind", "invite, register or message", enum(func(a *record) *dialog.Kind { return &a.Kind }, dialog.Message)},
	{"outcome", "success, failed, cancelled, redirected, challenged, timeout or incomplete",
		enum(func(a *record) *dialog.Outcome { return &a.Outcome }, dialog.Incomplete)},
	{"status", "the final status that decided the outcome", positive(func(a *record) *int { return &a.Status })},
	{"ending", "of an answered call: completed, refused, timeout or open",
		enum(func(a *record) *dialog.Ending { return &a.Ending }, dialog.Open)},
	{"call_id", "the Call-ID of the first request", text(func(a *record) *string { return &a.CallID })},
	{"from_user", "the user part of From", text(func(a *record) *string { return &a.FromUser })},
	{"from_domain", "the host of From", text(func(a *record) *string { return &a.FromDomain })},
	{"to_user", "the user part of To", text(func(a *record) *string { return &a.ToUser })},
	{"to_domain", "the host of To", text(func(a *record) *string { return &a.ToDomain })},
	{"src", "the address that sent the first request", host(src)},
	{"src_port", "its port", port(src)},
	{"dst", "the address that received it", host(dst)},
	{"dst_port", "its port", port(dst)},
	{"src_peer", "the name of src in --peers", text(func(a *record) *string { return &a.SrcPeer })},
	{"dst_peer", "the name of dst in --peers", text(func(a *record) *string { return &a.DstPeer })},
	{"transport", "udp, tcp, sctp, ws, tls or wss", enum(func(a *record) *dissect.Transport { return &a.Transport }, dissect.WSS)},
	{"user_agent", "the User-Agent of the first request", text(func(a *record) *string { return &a.UserAgent })},
	{"rrd_ms", "RRD", delay(func(a *record) *dialog.Delay { return &a.RRD }, ms)},
	{"srd_s", "SRD", delay(func(a *record) *dialog.Delay { return &a.SRD }, s)},
	{"sdd_ms", "SDD", delay(func(a *record) *dialog.Delay { return &a.SDD }, ms)},
	{"sdt_s", "SDT", delay(func(a *record) *dialog.Delay { return &a.SDT }, s)},
	{"hops", "HpR", count(func(a *record) *dialog.Optional[int] { return &a.Hops })},
	{"dialog_srds_s", "the SRD of each dialog", delays(func(a *record) *[]time.Duration { return &a.DialogSRDs }, s)},
	{"first_response_s", "the time to any response, 100 Trying included",
		delay(func(a *record) *dialog.Delay { return &a.FirstResponse }, s)},
	{"final_response_s", "the time to the deciding final response: in an answered call, to the answer",
		delay(func(a *record) *dialog.Delay { return &a.FinalResponse }, s)},
	{"ended_by", "who sent the first BYE: caller or callee", enum(func(a *record) *dialog.Party { return &a.EndedBy }, dialog.Callee)},
	{"reason", "the protocol and cause of that BYE's Reason", text(func(a *record) *string { return &a.Reason })},
	{"disconnect_failure", "whether the call counts in SDF", disconnectFailure},
	{"requests", "the sender's transactions: several after a challenge, redirect, failover or fork",
		count(func(a *record) *dialog.Optional[int] { return &a.Requests })},
	{"retransmissions", "the repeats of those requests", count(func(a *record) *dialog.Optional[int] { return &a.Retransmissions })},
	{"legs", "how many legs the attempt has", count(func(a *record) *dialog.Optional[int] { return &a.Legs })},
	{"linked_by", "the weakest evidence that joined Call-IDs: header, nonce, call_id, tag, sdp or timing",
		enum(func(a *record) *dialog.Link { return &a.LinkedBy }, dialog.ByTiming)},
	{"rtp_streams", "the call's RTP streams", mediaCount(func(m *dialog.Media) *int { return &m.Streams })},
	{"rtp_packets", "their packets", mediaCount(func(m *dialog.Media) *int64 { return &m.Packets })},
	{"rtp_lost", "their lost packets", mediaCount(func(m *dialog.Media) *int64 { return &m.Lost })},
	{"rtp_jitter_ms", "their mean jitter", mediaDelay(func(m *dialog.Media) *time.Duration { return &m.MeanJitter })},
	{"rtp_max_delta_ms", "their longest gap between packets", mediaDelay(func(m *dialog.Media) *time.Duration { return &m.MaxDelta })},
	{"attempt_id", "ties legs to their attempt; the same input gives the same id", attemptID},
	{"leg", "the number of a leg in its attempt", positive(func(a *record) *int { return &a.Leg })},
	{"source_format", "capture, or the format of a CDR", text(func(a *record) *string { return &a.Format })},
	{"source_file", "the input that holds the first request", sourceFile},
	{"source_packet", "its packet there, or its line", positive(func(a *record) *uint64 { return &a.Origin.Number })},
	{"unknown", "what the source cannot tell, with commas between", facts(func(a *record) *dialog.Facts { return &a.Unknown })},
	{"derived", "what the source only implies", facts(func(a *record) *dialog.Facts { return &a.Derived })},
}

func src(a *record) *netip.AddrPort { return &a.Src }
func dst(a *record) *netip.AddrPort { return &a.Dst }

var start = ints(Time,
	func(a *record) (int64, bool) { return a.Start.UnixMicro(), true },
	func(a *record, n int64) { a.Start = time.UnixMicro(n).UTC() })

var disconnectFailure = ints(Bool,
	func(a *record) (int64, bool) {
		if a.DisconnectFailure.Value {
			return 1, true
		}
		return 0, a.DisconnectFailure.Valid
	},
	func(a *record, n int64) { a.DisconnectFailure = dialog.Some(n != 0) })

// attemptID is text, since JSON readers round integers of 64 bits.
var attemptID = texts(func(a *record) (string, bool) { return string(appendID(nil, a.ID)), true }, parseID).gathering(gatherIDs)

const idDigits = 16

// gatherIDs puts them all in one string.
func gatherIDs(records []record, v *Vector) {
	isNew := func(i int) bool { return i == 0 || records[i].ID != records[i-1].ID } // legs repeat it
	digits := make([]byte, 0, 64*idDigits)
	for i := range records {
		if isNew(i) {
			digits = appendID(digits, records[i].ID)
		}
	}
	v.Texts, v.Valid = sized(v.Texts, len(records)), sized(v.Valid, len(records))
	text, rest := "", string(digits)
	for i := range records {
		if isNew(i) {
			text, rest = rest[:idDigits], rest[idDigits:]
		}
		v.Texts[i], v.Valid[i] = text, 1
	}
}

func appendID(b []byte, n uint64) []byte {
	var id [idDigits / 2]byte
	binary.BigEndian.PutUint64(id[:], n)
	return hex.AppendEncode(b, id[:])
}

func parseID(a *record, text string) error {
	var id [8]byte
	if len(text) != 2*len(id) {
		return fmt.Errorf("%q is no id", text)
	}
	_, err := hex.Decode(id[:], []byte(text))
	a.ID = binary.BigEndian.Uint64(id[:])
	return err
}

var sourceFile = spelled(
	func(a *record) quality.Origin { return a.Origin.At(0) },
	func(a *record, file quality.Origin) { a.Origin = file.At(a.Origin.Number) },
	quality.Origin.File,
	func(name string) (quality.Origin, error) { return quality.In(name), nil })
