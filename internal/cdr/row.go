package cdr

import (
	"net/netip"
	"net/url"
	"strings"
	"time"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// facts is what a row says, in the form that every format shares. Two rows with the same
// facts and text are one row written twice.
type facts struct {
	// key names the row's call. link, if set, is another key of the same call.
	key, link uint64
	// self tells the row from the others of its call, and peer is the format's to use.
	self, peer uint64
	// Times are Unix microseconds, and 0 for never or unknown.
	start, ringing, answer, end int64
	// talk is the time from answer to end, and -1 where it is unknown.
	talk int64

	status    uint16
	basis     basis
	kind      dialog.Kind
	outcome   dialog.Outcome
	role      role
	endedBy   dialog.Party
	transport dissect.Transport
}

// basis is what a row's status rests on.
type basis uint8

const (
	logged   basis = iota // the row has the status, or the format has none
	derived               // a cause code implies it
	cleared               // the cause is a normal hang-up, which rules out a defect and names no status
	unmapped              // the cause is not known
)

// role is a row's part in its call.
type role uint8

const (
	caller role = iota // the caller's own channel or transaction
	branch             // one that the switch made
	hangUp             // a BYE
)

// The texts of a row.
const (
	callID = iota
	fromUser
	fromDomain
	toUser
	toDomain
	userAgent
	src
	dst
	srcPeer
	dstPeer
	textCount
)

// maxText bounds each text, as package dialog does.
const maxText = 1024

// A draft is a row whose texts still lie in its line.
type draft struct {
	facts
	texts [textCount]string
	// serial is the number that a database gave the row, or 0.
	serial uint32
}

// A row is a draft that is kept until its call is judged.
type row struct {
	facts
	next   *row
	origin quality.Origin
	packed string
	ends   [textCount]uint16
	serial uint32
}

func (r *row) text(n int) string {
	if n == 0 {
		return r.packed[:r.ends[0]]
	}
	return r.packed[r.ends[n-1]:r.ends[n]]
}

// size is about the memory that a row holds, with its share of a call and of the index.
func (r *row) size() int { return int(unsafe.Sizeof(*r)) + 96 + len(r.packed) }

// last is the latest time that a row names.
func (f *facts) last() int64 { return max(f.start, f.answer, f.end) }

// setStatus sets the status and the outcome that it means.
func (f *facts) setStatus(status uint16, b basis) {
	f.status, f.basis = status, b
	switch {
	case status/100 == 2:
		f.outcome = dialog.Success
	case status/100 == 3:
		f.outcome = dialog.Redirected
	case status == 401 || status == 402 || status == 407:
		f.outcome = dialog.Challenged
	case status == 487:
		f.outcome = dialog.Cancelled
	default:
		f.outcome = dialog.Failed
	}
}

// hash never gives 0, which stands for no key.
func hash(parts ...string) (h uint64) {
	for _, part := range parts {
		h = xxh3.HashStringSeed(part, h+1)
	}
	return max(h, 1)
}

// mix folds a number into a hash, with the finaliser of SplitMix64.
func mix(h, n uint64) uint64 {
	h = (h ^ h>>30 ^ n) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return max(h^h>>31, 1)
}

// between is the delay from one time to another, if both are known and in order.
func between(from, to int64) dialog.Delay {
	if from == 0 || to < from {
		return dialog.Delay{}
	}
	return dialog.Some(time.Duration(to-from) * time.Microsecond)
}

// address reads an IP address with or without a port. Anything else is no address.
func address(s string) netip.AddrPort {
	if s == "" {
		return netip.AddrPort{}
	}
	if ip, err := netip.ParseAddr(strings.Trim(s, "[]")); err == nil {
		return netip.AddrPortFrom(ip.Unmap(), 0)
	}
	withPort, _ := netip.ParseAddrPort(s)
	return withPort
}

// splitParty reads a number, user@host, or a SIP or tel URI with or without a name, as
// package dissect would.
func splitParty(s string) (user, domain string) {
	if _, inside, ok := strings.Cut(s, "<"); ok {
		s, _, _ = strings.Cut(inside, ">")
	}
	scheme, rest, _ := strings.Cut(s, ":")
	switch strings.ToLower(scheme) {
	case "tel":
		user, _, _ = strings.Cut(rest, ";")
		return visualSeparators.Replace(user), ""
	case "sip", "sips":
		if s = rest; !strings.Contains(s, "@") {
			s = "@" + s
		}
	}
	user, domain, ok := strings.Cut(s, "@")
	if !ok {
		return s, ""
	}
	user, domain = cutAt(user, ";:"), cutAt(domain, ";?")
	if strings.HasPrefix(domain, "[") {
		return unescape(user), cutAt(domain[1:], "]")
	}
	return unescape(user), cutAt(domain, ":")
}

var visualSeparators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "", " ", "")

func cutAt(s, stops string) string {
	if i := strings.IndexAny(s, stops); i >= 0 {
		return s[:i]
	}
	return s
}

// unescape undoes %-escapes, and leaves alone a text that was never escaped.
func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}
