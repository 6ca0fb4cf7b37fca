package dialog_test

import "testing"

const (
	established = `
		0    ua1 -> ua2  INVITE
		1    ua2 -> ua1  180
		3    ua2 -> ua1  200
		3.1  ua1 -> ua2  ACK
	`
	redirectedTo = `
		0    ua1 -> redirect  INVITE
		0.2  redirect -> ua1  302
		0.3  ua1 -> redirect  ACK
		0.4  ua1 -> ua2       INVITE
	`
	throughTwoProxies = `
		0    ua1 -> proxy1     INVITE
		0.1  proxy1 -> ua1     407
		0.2  ua1 -> proxy1     ACK
		0.3  ua1 -> proxy1     INVITE auth
		0.4  proxy1 -> proxy2  INVITE
		0.4  proxy1 -> ua1     100
		0.5  proxy2 -> ua2     INVITE
		0.5  proxy2 -> proxy1  100
	`
)

// TestDiagrams has every ladder diagram of RFC 6076 and of its draft. One that the two texts
// share, or that one repeats with other marks, stands once under all its sections.
func TestDiagrams(t *testing.T) {
	runLadders(t, []ladderTest{
		{name: "RFC 4.1, draft 4.1: RRD through a challenge", ladder: `
			0     ua1 -> registrar  REGISTER
			0.02  registrar -> ua1  401
			0.05  ua1 -> registrar  REGISTER auth
			0.08  registrar -> ua1  200`,
			want: "success 200 rrd=80ms", ratios: "ira=0/1 ser=0/0"},
		{name: "RFC 4.2, draft 4.2: IRA by Timer F", ladder: `
			0    ua1 -> registrar  REGISTER
			0.5  ua1 -> registrar  REGISTER again
			1.5  ua1 -> registrar  REGISTER again
			32   tick`,
			want: "timeout 408", ratios: "ira=1/1", counts: "retransmissions=2"},
		{name: "RFC 4.2, draft 4.2: IRA by a 503", ladder: `
			0    ua1 -> registrar  REGISTER
			0.1  registrar -> ua1  503`,
			want: "failed 503", ratios: "ira=1/1 isa=0/0"},
		{name: "RFC 4.3.1 and 4.6, draft 4.3.1 and 4.7: SRD and SER", ladder: established,
			want: "success 200 open srd=1s", ratios: "ser=1/1 seer=1/1 scr=0/0"},
		{name: "RFC 4.3.1 and 4.6, draft 4.3.1: SRD and SER through a redirect", ladder: redirectedTo + `
			1.5  ua2 -> ua1  180
			4    ua2 -> ua1  200`,
			want: "success 200 open srd=1.5s legs=2", legs: "redirected 302; success 200 open srd=1.1s", ratios: "ser=1/1"},
		{name: "RFC 4.3.2, draft 4.3.2: failed SRD", ladder: `
			0    ua1 -> ua2  INVITE
			0.7  ua2 -> ua1  480`,
			want: "failed 480 srd=700ms", ratios: "ser=0/1 seer=1/1"},
		{name: "RFC 4.3.2, draft 4.3.2: failed SRD through a redirect", ladder: redirectedTo + `
			1.2  ua2 -> ua1  480`,
			want: "failed 480 srd=1.2s legs=2", ratios: "ser=0/1"},
		{name: "draft 4.3.3 and 4.7.1: instant messaging", ladder: `
			0    ua1 -> ua2  MESSAGE
			0.3  ua2 -> ua1  200`,
			want: "success 200 srd=300ms", ratios: "im_ser=1/1 ser=0/0"},
		{name: "RFC 4.4, draft 4.4.1 and 4.5.1: SDD and SDT, the caller hangs up", ladder: established + `
			63     ua1 -> ua2  BYE
			63.04  ua2 -> ua1  200`,
			want: "success 200 completed srd=1s sdt=1m0s sdd=40ms", ratios: "scr=1/1"},
		{name: "RFC 4.4 and 4.5.1, draft 4.4.1 and 4.5.1: SDD and SDT, the callee hangs up", ladder: established + `
			63     ua2 -> ua1  BYE
			63.04  ua1 -> ua2  200`,
			want: "success 200 completed srd=1s sdt=1m0s sdd=40ms", ratios: "scr=1/1"},
		{name: "RFC 4.5.2, draft 4.4.2 and 4.5.2: the caller's BYE times out", ladder: established + `
			13    ua1 -> ua2  BYE
			13.5  ua1 -> ua2  BYE again
			14.5  ua1 -> ua2  BYE again
			45    tick`,
			want: "success 200 timeout srd=1s sdt=42s sdd=32s", ratios: "scr=0/1"},
		{name: "RFC 4.5.2, draft 4.4.2 and 4.5.2: the callee's BYE times out", ladder: established + `
			13    ua2 -> ua1  BYE
			13.5  ua2 -> ua1  BYE again
			14.5  ua2 -> ua1  BYE again
			45    tick`,
			want: "success 200 timeout srd=1s sdt=42s sdd=32s", ratios: "scr=0/1"},
		{name: "RFC 4.8, draft 4.6 and 4.12.2: ISA, HpR and a failed completion", ladder: throughTwoProxies + `
			1     proxy2 -> ua2     INVITE again
			2     proxy2 -> ua2     INVITE again
			32.5  proxy2 -> proxy1  408
			32.6  proxy1 -> ua1     408
			32.6  proxy1 -> proxy2  ACK
			32.7  ua1 -> proxy1     ACK`,
			want: "failed 408 srd=32.6s hops=2 legs=3", ratios: "isa=1/1 sd=0/1 scr=0/1 ssr=0/1",
			legs: "failed 408 srd=32.6s hops=2; failed 408 srd=32.1s hops=1; timeout 408"},
		{name: "RFC 4.9, draft 4.6 and 4.12.1: SCR and HpR", ladder: throughTwoProxies + `
			1     ua2 -> proxy2     180
			1.1   proxy2 -> proxy1  180
			1.2   proxy1 -> ua1     180
			3     ua2 -> proxy2     200
			3.1   proxy2 -> proxy1  200
			3.2   proxy1 -> ua1     200
			3.3   ua1 -> proxy1     ACK
			3.4   proxy1 -> proxy2  ACK
			3.5   proxy2 -> ua2     ACK
			20    ua2 -> proxy2     BYE
			20.1  proxy2 -> proxy1  BYE
			20.2  proxy1 -> ua1     BYE
			20.3  ua1 -> proxy1     200
			20.4  proxy1 -> proxy2  200
			20.5  proxy2 -> ua2     200`,
			want: "success 200 completed srd=1.2s sdt=16.8s sdd=500ms hops=2 legs=3", ratios: "ser=1/1 scr=1/1 ssr=1/1",
			legs: "success 200 completed srd=1.2s sdt=17s sdd=100ms hops=2; success 200 completed srd=700ms sdt=17s sdd=300ms hops=1; " +
				"success 200 completed srd=500ms sdt=17s sdd=500ms"},
	})
}
