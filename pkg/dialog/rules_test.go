package dialog_test

import (
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const ringing = `
	0  a -> b  INVITE
	1  b -> a  180
`

func TestOutcomes(t *testing.T) {
	runLadders(t, []ladderTest{
		{name: "a 200 that crosses the CANCEL answers", ladder: ringing + `
			2    a -> b  CANCEL
			2.1  b -> a  200/INVITE`, want: "success 200 open srd=1s"},
		{name: "a CANCEL cancels with no 487", ladder: ringing + `
			2    a -> b  CANCEL
			2.1  b -> a  200/CANCEL`, want: "cancelled 487 srd=1s"},
		{name: "a CANCEL before any response does not", ladder: `
			0   a -> b  INVITE
			2   a -> b  CANCEL
			40  tick`, want: "timeout 408", counts: "timeouts_without_retransmission=1"},
		{name: "the capture ends while it rings", ladder: ringing + "500 tick", want: "incomplete", ratios: "ser=0/0"},
		{name: "the capture ends just before Timer B", ladder: "0 a -> b INVITE\n31.9 tick", want: "incomplete"},
		{name: "T1 sets Timer B", config: dialog.Config{T1: 100 * time.Millisecond},
			ladder: "0 a -> b INVITE\n6.5 b -> a 200", want: "timeout 408", counts: "late_responses=1"},
		{name: "an answer after nine minutes of ringing", ladder: ringing + "540 b -> a 200", want: "success 200 open srd=1s"},
		{name: "an answer after ten minutes of silence", ladder: ringing + "602 b -> a 200", want: "incomplete"},
		{name: "an ACK shows an answer that was not captured", ladder: `
			0   a -> b  INVITE
			3   b -> a  200 lost
			3   a -> b  ACK
			90  tick`, want: "incomplete", counts: "missing_final_responses=1"},
		{name: "a lost challenge does not hide the outcome", ladder: `
			0    a -> b  INVITE
			0.1  b -> a  407 lost
			0.2  a -> b  ACK
			0.3  a -> b  INVITE auth
			1    b -> a  486
			90   tick`, want: "failed 486 srd=1s"},
		{name: "a call from before the capture", ladder: `
			0  a -> b  INVITE lost
			1  b -> a  200 lost
			5  a -> b  BYE
			6  b -> a  200`, want: "", counts: "calls_without_invite=1"},
		{name: "failover from a silent server", ladder: `
			0   a -> b  INVITE
			32  a -> c  INVITE
			33  c -> a  200`, want: "success 200 open srd=33s legs=2", legs: "timeout 408; success 200 open srd=1s"},
		{name: "a try after 32 s is a new attempt", ladder: `
			0     a -> b  INVITE
			1     b -> a  503
			33.1  a -> b  INVITE
			34.1  b -> a  200`, want: "failed 503 srd=1s; success 200 open srd=1s"},
		{name: "a re-INVITE that fails changes nothing", ladder: ringing + `
			2  b -> a  200
			5  a -> b  INVITE tag=to-call-1
			6  b -> a  503`, want: "success 200 open srd=1s", counts: "responses_without_request=0"},
		{name: "a retry that keeps the challenge's To tag", ladder: `
			0  a -> proxy  INVITE
			1  proxy -> a  407
			2  a -> proxy  INVITE auth tag=to-call-1
			3  proxy -> b  INVITE
			4  b -> proxy  200
			5  proxy -> a  200`, want: "success 200 open srd=5s hops=1 legs=2"},
		{name: "a BYE to one early fork", ladder: ringing + `
			2   a -> b  BYE
			40  b -> a  200/INVITE tag=second`, want: "success 200 open srd=1s"},
		{name: "a lost answer where all hops share an address", ladder: `
			0   127.0.0.1:5061 -> 127.0.0.1:5060        INVITE
			0   proxy@127.0.0.1:5060 -> 127.0.0.1:5070  INVITE
			1   127.0.0.1:5070 -> 127.0.0.1:5060        200
			2   127.0.0.1:5061 -> 127.0.0.1:5060        ACK
			80  tick`, want: "incomplete legs=2"},
		{name: "a challenge that is not answered", ladder: "0 a -> b INVITE\n1 b -> a 407",
			want: "challenged 407", ratios: "seer=0/1 seer_draft=0/0"},
	})
}

func TestRegistrations(t *testing.T) {
	const challenged = "0 a -> r REGISTER\n1 r -> a 401\n"
	runLadders(t, []ladderTest{
		{name: "a refresh is a new attempt", ladder: challenged + `
			2  a -> r  REGISTER auth
			3  r -> a  200
			4  a -> r  REGISTER auth
			5  r -> a  200`, want: "success 200 rrd=3s; success 200 rrd=1s"},
		{name: "a retry without credentials is a new attempt", ladder: challenged + "2 a -> r REGISTER\n3 r -> a 200",
			want: "challenged 401; success 200 rrd=1s", ratios: "ira=0/2"},
		{name: "the third challenge ends it", ladder: challenged + `
			2  a -> r  REGISTER auth
			3  r -> a  401
			4  a -> r  REGISTER auth
			5  r -> a  401
			6  a -> r  REGISTER auth
			7  r -> a  200`, want: "challenged 401; success 200 rrd=1s"},
		{name: "a refresh does not revive an abandoned challenge", ladder: challenged + `
			2   a -> r  REGISTER
			3   r -> a  200
			20  a -> r  REGISTER auth
			21  r -> a  200`, want: "challenged 401; success 200 rrd=1s; success 200 rrd=1s"},
		{name: "423 asks for a retry", ladder: "0 a -> r REGISTER\n1 r -> a 423\n2 a -> r REGISTER\n3 r -> a 200", want: "success 200 rrd=3s"},
		{name: "100 Trying does not stop Timer F", ladder: "0 a -> r REGISTER\n1 r -> a 100\n33 r -> a 200", want: "timeout 408"},
		{name: "two users under one Call-ID", ladder: `
			0  a -> r  REGISTER to=one@example.com
			1  r -> a  401
			2  a -> r  REGISTER to=two@example.com
			3  r -> a  401
			4  a -> r  REGISTER to=one@example.com auth
			5  r -> a  200
			6  a -> r  REGISTER to=two@example.com auth
			7  r -> a  403`, want: "success 200 rrd=5s; failed 403"},
	})
}

func TestEndings(t *testing.T) {
	const up = "0 a -> b INVITE\n1 b -> a 200\n"
	runLadders(t, []ladderTest{
		{name: "refused", ladder: up + "5 a -> b BYE\n6 b -> a 481", want: "success 200 refused srd=1s sdt=4s", ratios: "scr=1/1"},
		{name: "408", ladder: up + "5 a -> b BYE\n8 b -> a 408", want: "success 200 timeout srd=1s sdt=7s sdd=3s"},
		{name: "challenged", ladder: up + "5 a -> b BYE\n6 b -> a 407\n7 a -> b BYE auth\n8 b -> a 200",
			want: "success 200 completed srd=1s sdt=4s sdd=3s"},
		{name: "both hang up at once", ladder: up + "5 a -> b BYE\n5.1 b -> a BYE\n5.2 a -> b 200\n5.5 b -> a 481",
			want: "success 200 refused srd=1s sdt=4s"},
		{name: "no verdict yet", ladder: up + "5 a -> b BYE | Reason: Q.850;cause=41", want: "success 200 open srd=1s sdf", ratios: "sdf=1/1 scr=0/0"},
		{name: "normal causes can be changed", config: dialog.Config{NormalCauses: []int{41}},
			ladder: up + "5 a -> b BYE | Reason: Q.850;cause=41", want: "success 200 open srd=1s"},
		{name: "one failing Reason among several", ladder: up + `5 a -> b BYE | Reason: SIP;cause=200;text="a, b" | Reason: SIP;cause=408`,
			want: "success 200 open srd=1s sdf"},
		{name: "eleven hours of silence", ladder: up + "39601 a -> b BYE\n39602 b -> a 200", want: "success 200 completed srd=1s sdt=11h0m0s sdd=1s"},
		{name: "thirteen hours of silence", ladder: up + "46801 a -> b BYE\n46802 b -> a 200", want: "success 200 open srd=1s"},
		{name: "a refresh breaks the silence", ladder: up + "30000 a -> b UPDATE\n46801 a -> b BYE\n46802 b -> a 200",
			want: "success 200 completed srd=1s sdt=13h0m0s sdd=1s"},
		{name: "the BYE to a second fork ends nothing", ladder: up + `
			2   b -> a  200 tag=second
			3   a -> b  BYE tag=second
			4   b -> a  200
			10  a -> b  BYE
			11  b -> a  200`, want: "success 200 completed srd=1s sdt=9s sdd=1s"},
	})
}

func TestHops(t *testing.T) {
	runLadders(t, []ladderTest{
		{name: "a proxy hides a carrier's failure", ladder: `
			0  a -> proxy   INVITE
			1  proxy -> b   INVITE
			2  b -> proxy   503
			3  proxy -> c   INVITE
			4  c -> proxy   200
			5  proxy -> a   200`, want: "success 200 open srd=5s hops=1 legs=3",
			legs: "success 200 open srd=5s hops=1; failed 503 srd=1s; success 200 open srd=1s"},
		{name: "an SBC keeps the Call-ID and sets Max-Forwards anew", ladder: `
			0  a -> in    INVITE
			1  out -> b   INVITE fromtag=other
			2  b -> out   200
			3  in -> a    200`, want: "success 200 open srd=3s legs=2"},
		{name: "an SBC plays an announcement first", ladder: `
			0  a -> sbc      INVITE
			0  sbc -> media  INVITE fromtag=x
			0  media -> sbc  200
			1  sbc -> a      183
			5  sbc -> media  BYE
			5  sbc -> b      INVITE fromtag=y
			7  b -> sbc      200
			8  sbc -> a      200
			9  a -> sbc      BYE
			9  sbc -> a      200`, want: "success 200 completed srd=1s sdt=1s sdd=0s legs=3"},
		{name: "the call comes back through the caller's host", ladder: `
			0  a -> sbc  INVITE
			1  sbc -> a  INVITE
			2  a -> b    INVITE
			3  b -> a    200
			4  a -> sbc  200
			5  sbc -> a  200`, want: "success 200 open srd=5s legs=3"},
		{name: "all on one address", ladder: `
			0  127.0.0.1:5061 -> 127.0.0.1:5060  INVITE
			1  127.0.0.1:5080 -> 127.0.0.1:5062  INVITE mf=69
			2  127.0.0.1:5062 -> 127.0.0.1:5080  486
			3  127.0.0.1:5060 -> 127.0.0.1:5061  486`, want: "failed 486 srd=3s hops=1 legs=2"},
		{name: "only a proxy's outgoing side", ladder: `
			0  a -> proxy  INVITE lost
			1  proxy -> b  INVITE
			1  proxy -> c  INVITE
			2  c -> proxy  200
			3  b -> proxy  486`, want: "success 200 open srd=1s legs=2"},
		{name: "a second capture point whose clock is behind", ladder: `
			0      a -> proxy  INVITE lost
			0      proxy -> b  INVITE
			0.005  a -> proxy  INVITE again
			1      b -> proxy  200
			1.005  proxy -> a  200`, want: "success 200 open srd=1s hops=1 legs=2"},
	})
}

func TestEachDialogHasAnSRD(t *testing.T) {
	r := run(dialog.Config{}, synth.Ladder(ringing+`
		2  b -> a  183 tag=second
		3  b -> a  180 tag=second
		4  b -> a  200 tag=third`))
	if got, want := r.attempts[0].DialogSRDs, []time.Duration{time.Second, 2 * time.Second, 4 * time.Second}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEarlySetupCountsOnce(t *testing.T) {
	r := run(dialog.Config{EarlySetup: true}, synth.Ladder(ringing+`
		2     b -> a  200
		59    tick
		3602  a -> b  BYE
		3603  b -> a  200`))
	if got, want := describeAll(r.attempts), "success 200 open srd=1s; success 200 completed srd=1s sdt=1h0m0s sdd=1s"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
	if r.attempts[0].Stage != dialog.SetupOnly || r.attempts[1].Stage != dialog.EndingOnly || r.total.Attempts() != 1 {
		t.Errorf("stages %v and %v make %d attempts", r.attempts[0].Stage, r.attempts[1].Stage, r.total.Attempts())
	}
}
