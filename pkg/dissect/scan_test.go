package dissect_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"pgregory.net/rapid"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// describe calls every method of a message.
func describe(m *dissect.Message) string {
	var b strings.Builder
	fmt.Fprintln(&b, story(m), m.Src, m.Dst, m.Transport, m.Method, m.Status, m.CSeq, m.MaxForwards, m.Hash, *m.Clues(), m.NonceHash())
	fmt.Fprintln(&b, m.HasCredentials(), m.HasReason(), m.HasLinkID(), slices.Collect(m.LowerBranches()), slices.Collect(m.Reasons()))
	fmt.Fprintf(&b, "%q\n", [][]byte{m.StartLine(), m.CallID(), m.UserAgent(), m.Body(), m.SentBy(), m.Nonce(), m.SDPOrigin(), m.MethodName()})
	for _, a := range []dissect.Address{m.From(), m.To()} {
		fmt.Fprintf(&b, "%q %q %q %q\n", a.URI, a.Tag(), a.AppendUser(nil), a.AppendDomain(nil))
	}
	for name, value := range m.Headers() {
		fmt.Fprintf(&b, "%q %q\n", name, value)
	}
	return b.String()
}

// fields is what the scanner and sipgo both find.
type fields struct {
	Status, MaxForwards           int
	CSeq                          uint32
	Method, CallID, Agent, Body   string
	FromUser, FromDomain, FromTag string
	ToUser, ToDomain, ToTag       string
	Branches                      []uint64
}

func scanned(t reporter, text string) *dissect.Message {
	t.Helper()
	var m dissect.Message
	if err := m.Scan([]byte(text)); err != nil {
		t.Fatalf("%v:\n%s", err, text)
	}
	return &m
}

func byScanner(t reporter, text string) fields {
	m := scanned(t, text)
	return fields{
		int(m.Status), int(m.MaxForwards), m.CSeq, string(m.MethodName()), string(m.CallID()), string(m.UserAgent()), string(m.Body()),
		string(m.From().AppendUser(nil)), string(m.From().AppendDomain(nil)), string(m.From().Tag()),
		string(m.To().AppendUser(nil)), string(m.To().AppendDomain(nil)), string(m.To().Tag()),
		slices.AppendSeq([]uint64{m.Hash.Branch}, m.LowerBranches()),
	}
}

func bySipgo(t reporter, text string) fields {
	m, err := sip.ParseMessage([]byte(text))
	if err != nil {
		t.Fatalf("sipgo: %v:\n%s", err, text)
	}
	domain := func(u sip.Uri) string { return strings.ToLower(strings.Trim(u.Host, "[]")) }
	f := fields{
		MaxForwards: -1, CSeq: m.CSeq().SeqNo, Method: string(m.CSeq().MethodName), CallID: m.CallID().Value(), Body: string(m.Body()),
		FromUser: m.From().Address.User, FromDomain: domain(m.From().Address), ToUser: m.To().Address.User, ToDomain: domain(m.To().Address),
	}
	f.FromTag, _ = m.From().Params.Get("tag")
	f.ToTag, _ = m.To().Params.Get("tag")
	if response, ok := m.(*sip.Response); ok {
		f.Status = response.StatusCode
	}
	for _, h := range m.GetHeaders("Max-Forwards") {
		f.MaxForwards = int(*h.(*sip.MaxForwardsHeader))
	}
	for _, h := range m.GetHeaders("User-Agent") {
		f.Agent = h.Value()
	}
	for _, h := range m.GetHeaders("Via") {
		// The scanner keeps only hashes, and it hashes a Call-ID as it does a branch.
		branch, _ := h.(*sip.ViaHeader).Params.Get("branch")
		f.Branches = append(f.Branches, scanned(t, "SIP/2.0 200 OK\nCSeq: 1 X\ni: "+branch).Hash.CallID)
	}
	return f
}

func oneOf[T any](t *rapid.T, choices ...T) T { return rapid.SampledFrom(choices).Draw(t, "") }

var tokens = rapid.StringMatching(`[A-Za-z0-9._~+-]{1,12}`)

// drawMessage spells a message in any of the ways that both parsers take.
func drawMessage(t *rapid.T) string {
	token := func() string { return tokens.Draw(t, "token") }
	header := func(long, compact, value string) string {
		return oneOf(t, long, compact, strings.ToUpper(long), strings.ToLower(long)) + oneOf(t, ": ", ":", " : ", ":\t") + value + "\r\n"
	}
	host := func() string {
		return oneOf(t, "example.com", "SIP.Example.NET:5070", "192.0.2.7", "[2001:db8::7]:5060")
	}
	address := func() string {
		uri := oneOf(t, "sip:", "sips:") + oneOf(t, token()+"@", "") + host()
		return oneOf(t, uri, "<"+uri+">", `"A; <b>" <`+uri+";user=phone>", "Bob <"+uri+";tag=inner>") +
			oneOf(t, "", ";tag="+token(), ";x=1;tag="+token()+";y")
	}
	via := func() string {
		return "SIP/2.0/" + oneOf(t, "UDP ", "TCP ") + host() + oneOf(t, "", ";rport") + ";branch=z9hG4bK" + token() + oneOf(t, "", ";received=192.0.2.9")
	}
	method, body := oneOf(t, "INVITE", "ACK", "BYE", "CANCEL", "REGISTER", "MESSAGE", "OPTIONS"), oneOf(t, "", sdp, "Call-ID: other\r\n\r\n")
	headers := []string{
		header("Via", "v", oneOf(t, via(), via()+","+via(), via()+", "+via())), oneOf(t, "", header("Via", "v", via())),
		header("From", "f", address()), header("To", "t", address()), header("Call-ID", "i", token()+"@"+token()),
		header("CSeq", "CSeq", fmt.Sprint(rapid.Int32Min(0).Draw(t, "cseq"), " ", method)),
		header("Content-Length", "l", fmt.Sprint(len(body))),
		oneOf(t, "", header("Max-Forwards", "Max-Forwards", fmt.Sprint(rapid.Uint8().Draw(t, "hops")))),
		oneOf(t, "", header("User-Agent", "User-Agent", token()+" "+token())),
		oneOf(t, "", "Tone: x\r\n", "Via-Not: x\r\n", "Call-Info: <http://example.com>\r\n", "Subject: folded\r\n To: nobody\r\n"),
	}
	first := oneOf(t, method+" sip:"+host()+" SIP/2.0", fmt.Sprint("SIP/2.0 ", rapid.IntRange(100, 699).Draw(t, "status"), " Some Words"))
	return first + "\r\n" + strings.Join(rapid.Permutation(headers).Draw(t, "order"), "") + "\r\n" + body
}

func TestScannerAgreesWithSipgo(t *testing.T) {
	check(t, func(t *rapid.T) {
		text := drawMessage(t)
		want := bySipgo(t, text)
		same(t, text, byScanner(t, text), want)

		// sipgo refuses bare LF, which must change nothing.
		headers, body, _ := strings.Cut(text, "\r\n\r\n")
		same(t, "with bare LF", byScanner(t, "\r\n"+strings.ReplaceAll(headers, "\r\n", "\n")+"\n\n"+body), want)
	})
}

func TestScannerTakesWhatSipgoDoesNot(t *testing.T) {
	m := scanned(t, "sip/2.0  486\r\nv:SIP/2.0/UDP 192.0.2.1:5060\r\nCSeq:\r\n 4294967297\r\n\tBYE\r\nMax-Forwards: 99999999999\r\n"+
		"f: \"Jos\xe9 \\\" <\" <tel:+1-202-555-0100;ext=1> ; TAG = x\r\nt: sip:%61lice:pw@Example.COM\r\ni: one\r\ni: two\r\n"+
		"Reason: SIP;text=\"a, b;cause=1\";cause=200, Q.850 ; cause = 16\r\nProxy-Authenticate: Digest realm=\"nonce=a\", nonce=\"b\"\r\nX-CID: c")
	got := fmt.Sprintf("%d %d %d %s %s %s %s@%s %s %s %v", m.Status, m.CSeq, m.MaxForwards, m.CallID(), m.From().AppendUser(nil), m.From().Tag(),
		m.To().AppendUser(nil), m.To().AppendDomain(nil), m.SentBy(), m.Nonce(), m.Method == dissect.BYE && m.Hash.Branch == 0 && m.HasLinkID())
	same(t, "fields", got, "486 1 -1 one +12025550100 x alice@example.com 192.0.2.1 b true")
	same(t, "reasons", slices.Collect(m.Reasons()), []dissect.Reason{{Protocol: []byte("SIP"), Cause: 200}, {Protocol: []byte("Q.850"), Cause: 16}})
}

func TestScannerRefuses(t *testing.T) {
	const headers = "\r\nCall-ID: a\r\nCSeq: 1 BYE\r\n\r\n"
	for text, want := range map[string]error{
		"":                                dissect.ErrNotSIP,
		"OPTIONS * HTTP/1.1" + headers:    dissect.ErrNotSIP,
		"RTSP/1.0 200 OK" + headers:       dissect.ErrNotSIP,
		"BYE sip:a SIP/3.0" + headers:     dissect.ErrNotSIP,
		"SIP/2.0 99 Low" + headers:        dissect.ErrMalformed,
		"SIP/2.0 4294967496 OK" + headers: dissect.ErrMalformed,
		"SIP/2.0 200 OK\r\nCSeq: 1 BYE":   dissect.ErrMalformed,
		"BYE sip:a SIP/2.0\r\ni: a\r\n":   dissect.ErrMalformed,
	} {
		var m dissect.Message
		if err := m.Scan([]byte(text)); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", text, err, want)
		}
	}
}

func TestScanningTwiceIntoOneMessage(t *testing.T) {
	check(t, func(t *rapid.T) {
		used, second := scanned(t, drawMessage(t)), drawMessage(t)
		same(t, "error", used.Scan([]byte(second)) == nil, true)
		same(t, "message", describe(used), describe(scanned(t, second)))
	})
}

func TestRepeatedNumbers(t *testing.T) {
	const text = "SIP/2.0 200 OK\r\ni: a\r\nCSeq: x\r\nCSeq: 2\r\n BYE\r\nCSeq: 3 ACK\r\nMax-Forwards: 9\r\nMax-Forwards: 8\r\n" +
		"Max-Forwards: 256\r\nl: 1\r\nl: 2\r\nl: x\r\n\r\nok"
	r := newRig().send(udp(alice, bob, []byte(text+"\r\nl: 3\r\n")))
	r.expect(t, nil, []byte(text))
	m := &r.messages[0]
	same(t, "numbers", fmt.Sprint(m.CSeq, m.Method == dissect.BYE, m.MaxForwards), "2 true 8")
}

// The line feeds are found some tens at a time, and no header may be lost between two lots.
func TestHeadersAfterAnyNumberOfLines(t *testing.T) {
	const known = "v: SIP/2.0/UDP h\r\n ;branch=1\r\nCall-ID :\r\n\ta\r\nCSeq: 7 BYE\r\nUser-Agent: b\r\n\r\nTo: body"
	read := func(others string) string {
		m := scanned(t, "BYE sip:a SIP/2.0\r\n"+others+known)
		return fmt.Sprintf("%s %d %s %q %s %v", m.CallID(), m.CSeq, m.UserAgent(), m.To().URI, m.Body(), m.Hash.Branch != 0)
	}
	for _, line := range []string{"x\n", "a:\n", " x\r\n", "Call\rID: no\r\n", "Record-Route: <sip:192.0.2.1;lr>\r\n"} {
		for n := range 200 {
			same(t, fmt.Sprintf("after %d of %q", n, line), read(strings.Repeat(line, n)), `a 7 b "" To: body true`)
		}
	}
}
