package dissect_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func TestCluesAreTheSameWhoeverTakesThem(t *testing.T) {
	const stray = "\r\no=stray 1 1 IN IP4 192.0.2.9\r\n" // past the end, so no clue may see it
	check(t, func(t *rapid.T) {
		auth := oneOf(t, "", "Authorization: Digest nonce=\"a\"\r\n", "WWW-Authenticate: Digest nonce=b\r\n")
		text := strings.Replace(drawMessage(t), "\r\n", "\r\n"+auth, 1)
		for path, packets := range map[string][][]byte{
			"a datagram":  {udp(alice, bob, []byte(text+stray))},
			"one segment": {newSender(alice, bob).write([]byte(text + stray))},
			"segments":    newSender(alice, bob).segments([]byte(text+stray), 50),
		} {
			r := newRig().send(udp(bob, alice, invite(1))).send(packets...) // the first leaves its clues behind
			same(t, "messages", len(r.messages), 2)
			same(t, path, *r.messages[1].Clues(), *scanned(t, text).Clues())
			same(t, path, r.messages[1].NonceHash(), scanned(t, text).NonceHash())
		}
	})
}

func TestEachClueFollowsItsOwnValues(t *testing.T) {
	const text = "INVITE sip:b SIP/2.0\r\nv: SIP/2.0/UDP near;branch=top, SIP/2.0/UDP far;branch=second\r\nf: <sip:alice@h>\r\nt: <sip:bob@h>\r\n" +
		"i: call\r\nCSeq: 1 INVITE\r\nUser-Agent: phone\r\nAuthorization: Digest nonce=\"fresh\"\r\n\r\nv=0\r\no=origin\r\ns=title\r\n"
	changed := func(first, second *dissect.Message) (names string) {
		a, b := first.Clues(), second.Clues()
		for name, differs := range map[string]bool{
			"SentBy": a.SentBy != b.SentBy, "SecondBranch": a.SecondBranch != b.SecondBranch, "Parties": a.Parties != b.Parties,
			"SDPOrigin": a.SDPOrigin != b.SDPOrigin, "Nonce": first.NonceHash() != second.NonceHash(),
		} {
			if differs {
				names += name
			}
		}
		return names
	}
	for value, want := range map[string]string{
		"near": "SentBy", "second": "SecondBranch", "origin": "SDPOrigin", "fresh": "Nonce",
		"alice": "Parties", "bob": "Parties", "call": "Parties", "phone": "Parties", "top": "", "far": "", "title": "",
	} {
		same(t, value, changed(scanned(t, text), scanned(t, strings.Replace(text, value, "other", 1))), want)
	}
}
