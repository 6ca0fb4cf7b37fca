package dialog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// throughSBC is an answered call through a box with two addresses, which by default also
// changes both users.
func throughSBC(in, out string) string {
	return fmt.Sprintf(`
		0    a -> in   INVITE call=one %s
		0.1  out -> b  INVITE call=two from=x@example.com to=y@example.net mf=69 %s
		2    b -> out  200
		2.1  in -> a   200
	`, in, out)
}

func TestEvidence(t *testing.T) {
	const apart = "success 200 open srd=2.1s; success 200 open srd=1.9s"
	joined := func(by string) string { return "success 200 open srd=2.1s hops=1 legs=2 by=" + by }
	both := func(header string) string { return throughSBC("| "+header, "| "+header) }
	sameUsers := throughSBC("to=+441632960042@example.net", "from=alice@example.org to=01632-960-042@example.org")
	runLadders(t, []ladderTest{
		{name: "nothing", ladder: throughSBC("", ""), want: apart},
		{name: "Session-ID", ladder: throughSBC("| Session-ID: ab12;remote=00", "| session-id: ab12"), want: joined("header"), counts: "joins=1 guessed_joins=0"},
		{name: "a nil Session-ID", ladder: both("Session-ID: 00000000000000000000000000000000"), want: apart},
		{name: "icid", ladder: throughSBC(`| P-Charging-Vector: icid-value="7f";orig-ioi=x`, "| P-Charging-Vector: icid-value=7f"), want: joined("header")},
		{name: "Cisco-Guid", ladder: both("Cisco-Guid: 1-2-3-4"), want: joined("header")},
		{name: "X-CID", ladder: throughSBC("", "| X-CID: one"), want: joined("header")},
		{name: "an X-CID that is no Call-ID", ladder: both("X-CID: 2025550100"), want: apart},
		{name: "a header that was named", config: dialog.Config{LinkHeaders: []string{"x-trace"}}, ladder: both("X-Trace: 77"), want: joined("header")},
		{name: "a header that was not", ladder: both("X-Trace: 77"), want: apart},
		{name: "a suffix", ladder: throughSBC("", "call=one_b2b-1"), want: joined("call_id")},
		{name: "a suffix taken off", ladder: throughSBC("call=two_x", ""), want: joined("call_id")},
		{name: "the From tag", ladder: throughSBC("fromtag=t", "fromtag=t from=alice@example.org"), want: joined("tag")},
		{name: "SDP", ladder: throughSBC("sdp=7", "sdp=7"), want: joined("sdp"), counts: "guessed_joins=1"},
		{name: "user and number", ladder: sameUsers, want: joined("timing")},
		{name: "only ids", config: dialog.Config{Linking: dialog.LinkIDs}, ladder: sameUsers, want: apart},
		{name: "none", config: dialog.Config{Linking: dialog.LinkNone}, ladder: both("Cisco-Guid: 1-2-3-4"), want: apart},
		{name: "a nonce", ladder: `
			0  a -> b  INVITE call=one
			1  b -> a  407
			2  a -> b  INVITE call=two auth
			3  b -> a  200
			8  a -> b  BYE
			9  b -> a  200`, want: "success 200 completed srd=3s sdt=5s sdd=1s by=nonce"},
		{name: "a nonce quoted for another callee", ladder: `
			0  a -> b  INVITE call=one
			1  b -> a  407
			2  a -> b  INVITE call=two auth to=carol@example.net
			3  b -> a  486`, want: "challenged 407; failed 486 srd=1s"},
	})
}

func TestGuesses(t *testing.T) {
	runLadders(t, []ladderTest{
		{name: "a hunt over ten seconds, and a chain", ladder: `
			0     a -> pbx    INVITE call=in
			0.1   pbx -> a    100
			0.1   pbx -> b    INVITE call=first mf=69
			9     b -> pbx    480
			10    pbx -> sbc  INVITE call=second mf=69
			10.1  sbc -> c    INVITE call=third mf=68
			11    c -> sbc    200
			11.1  sbc -> pbx  200
			11.2  pbx -> a    200`, want: "success 200 open srd=11.2s hops=2 legs=4 by=timing", counts: "joins=3"},
		{name: "two of three hold for 2 s only", ladder: `
			0  a -> pbx  INVITE call=in
			3  pbx -> b  INVITE call=out to=carol@example.net
			4  b -> pbx  486
			5  pbx -> a  486`, want: "failed 486 srd=5s; failed 486 srd=1s"},
		{name: "the answers disprove it", ladder: `
			0    a -> pbx  INVITE call=in
			0.1  pbx -> b  INVITE call=out
			1    b -> pbx  200
			4    pbx -> a  200
			99   tick`, want: "success 200 open srd=4s; success 200 open srd=900ms", counts: "undone_joins=1 joins=0"},
		{name: "two attempts fit", ladder: `
			0    a -> pbx  INVITE call=one
			0.1  a -> pbx  INVITE call=two
			0.2  pbx -> b  INVITE call=out
			1    b -> pbx  486`, want: "incomplete; incomplete; failed 486 srd=800ms", counts: "ambiguous_joins=1"},
		{name: "a generator's calls through a proxy", ladder: `
			0    gen -> proxy  INVITE call=one sdp=1 fromtag=same
			0.1  proxy -> b    INVITE
			0.2  gen -> proxy  INVITE call=two sdp=1 fromtag=same
			0.3  proxy -> gen  503 call=two
			0.4  proxy -> gen  503 call=one`, want: "failed 503 srd=400ms hops=1 legs=2; failed 503 srd=100ms", counts: "ambiguous_joins=0"},
		{name: "a generator that is its own callee", ladder: `
			0    192.0.2.9:5061 -> proxy  INVITE call=one sdp=1
			0    proxy -> 192.0.2.9:5070  INVITE
			0.1  192.0.2.9:5061 -> proxy  INVITE call=two sdp=1
			0.2  proxy -> 192.0.2.9:5061  503`, want: "incomplete legs=2; failed 503 srd=100ms"},
		{name: "a second caller into the same proxy", ladder: `
			0    a -> proxy  INVITE call=one
			0    proxy -> b  INVITE
			0.5  c -> proxy  INVITE call=two
			0.6  proxy -> c  503`, want: "incomplete legs=2; failed 503 srd=100ms"},
		{name: "a host whose fork has ended", ladder: `
			0   a -> proxy  INVITE call=one
			0   proxy -> a  100
			0   proxy -> b  INVITE
			1   b -> proxy  486
			10  b -> d      INVITE call=two
			11  d -> b      503`, want: "incomplete legs=2; failed 503 srd=1s"},
		{name: "a ring group of 40", ladder: "0 a -> pbx INVITE call=in | Session-ID: ab12\n" + ringGroup(40), want: "incomplete legs=41 by=header"},
		{name: "two generators into one server", ladder: `
			0    one -> b  INVITE call=one
			0.1  two -> b  INVITE call=two
			0.2  b -> two  503
			0.3  b -> one  503`, want: "failed 503 srd=300ms; failed 503 srd=100ms"},
	})
}

func ringGroup(phones int) (ladder string) {
	for n := range phones {
		ladder += fmt.Sprintf("3 pbx -> phone%d INVITE call=out%[1]d to=%[1]d@example.net | Session-ID: ab12\n", n)
	}
	return ladder
}

func TestABusyTrunkDoesNotHideTheCandidate(t *testing.T) {
	var ladder strings.Builder
	for n := range 100 {
		fmt.Fprintf(&ladder, "0 a -> pbx INVITE call=c%d to=%d@example.net\n0 pbx -> a 180\n", n, 1000+n)
	}
	ladder.WriteString("5 a -> pbx INVITE call=in to=2000@example.net\n5.1 pbx -> b INVITE call=out to=3000@example.net")
	runLadders(t, []ladderTest{{name: "by host and user", ladder: ladder.String(),
		want: strings.Repeat("incomplete; ", 100) + "incomplete legs=2 by=timing"}})
}
