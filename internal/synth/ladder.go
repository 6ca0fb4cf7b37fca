package synth

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Ladder turns a ladder diagram into packets. It panics on a line that it cannot read.
//
//	0      alice -> proxy  INVITE
//	0.010  proxy -> bob    INVITE
//	0.5    bob   -> proxy  180
//	9      alice -> proxy  BYE | Reason: Q.850;cause=41
//	9.02   proxy -> alice  200
//	60     tick
//
// A line has seconds, the two hosts, and a method or a status. A status answers the last
// request between the two, or that of a method, as in 487/INVITE. Via, CSeq and tags follow
// by themselves: a host whose name starts with "proxy" forwards the last request of the
// method that it received. "tick" is a packet that is not SIP. Hosts get the addresses of
// Host in order of appearance, unless they are written as one. Options follow the method:
//
//	call=ID          the Call-ID; by default the last one on that hop, else "call-1"
//	from=URI to=URI  the parties; by default alice@example.com and bob@example.net
//	fromtag=T        the From tag; by default one for each Call-ID
//	tag=T            the To tag; by default one for each Call-ID
//	again            the same request once more
//	auth             with credentials that quote the nonce of every challenge here
//	mf=N  sdp=ID     Max-Forwards; a body with that origin
//	lost             it happened, but was not captured
//	| Header: value  a further header
func Ladder(diagram string) []Packet {
	l := ladder{}
	for line := range strings.Lines(diagram) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			l.read(line)
		}
	}
	return l.packets
}

// Host is the address of the n-th host of a ladder, counting from 1.
func Host(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}), 5060)
}

type ladder struct {
	hosts    []string
	requests []*sent
	packets  []Packet
}

// sent is a request with the last final response that it got.
type sent struct {
	Request
	final Response
}

type step struct {
	at                                       time.Duration
	src, dst                                 netip.AddrPort
	what, call, from, to, fromTag, toTag, mf string
	body                                     string
	isProxy, again, lost                     bool
	headers                                  []string
}

func (l *ladder) host(name string) netip.AddrPort {
	if addr, err := netip.ParseAddrPort(strings.TrimPrefix(name, "proxy@")); err == nil {
		return addr
	}
	if !slices.Contains(l.hosts, name) {
		l.hosts = append(l.hosts, name)
	}
	return Host(slices.Index(l.hosts, name) + 1)
}

func (l *ladder) read(line string) {
	parts := strings.Split(line, "|")
	words := strings.Fields(parts[0])
	at, err := time.ParseDuration(words[0] + "s")
	if err == nil && len(words) == 2 && words[1] == "tick" {
		l.packets = append(l.packets, Packet{Epoch.Add(at), Host(254), Host(253), []byte{0}})
		return
	}
	if err != nil || len(words) < 5 || words[2] != "->" {
		panic("synth: cannot read " + line)
	}
	s := step{at: at, src: l.host(words[1]), dst: l.host(words[3]), what: words[4], isProxy: strings.HasPrefix(words[1], "proxy")}
	for _, h := range parts[1:] {
		s.headers = append(s.headers, strings.TrimSpace(h))
	}
	for _, option := range words[5:] {
		s.set(option)
	}
	var p Packet
	if s.what[0] <= '9' {
		p = l.respond(&s)
	} else {
		p = l.request(&s).Sent(at)
	}
	if !s.lost {
		l.packets = append(l.packets, p)
	}
}

func (s *step) set(option string) {
	switch name, value, _ := strings.Cut(option, "="); name {
	case "call":
		s.call = value
	case "from":
		s.from = "sip:" + value
	case "to":
		s.to = "sip:" + value
	case "fromtag":
		s.fromTag = value
	case "tag":
		s.toTag = value
	case "mf":
		s.mf = value
	case "sdp":
		s.body = "v=0\r\no=- " + value + " 1 IN IP4 192.0.2.1\r\ns=-\r\nt=0 0\r\n"
	case "again":
		s.again = true
	case "lost":
		s.lost = true
	case "auth":
		s.headers = append(s.headers, `Authorization: Digest username="alice", nonce="n1", response="0123"`)
	default:
		panic("synth: unknown option " + option)
	}
}

// last returns the latest request of the step's call that passes a test, or nil.
func (l *ladder) last(s *step, test func(*sent) bool) *sent {
	for _, r := range slices.Backward(l.requests) {
		if (s.call == "" || r.CallID == s.call) && test(r) {
			return r
		}
	}
	return nil
}

func (l *ladder) must(s *step, test func(*sent) bool) *sent {
	r := l.last(s, test)
	if r == nil {
		panic(fmt.Sprintf("synth: nothing comes before the %s at %v", s.what, s.at))
	}
	return r
}

func (l *ladder) respond(s *step) Packet {
	code, method, _ := strings.Cut(s.what, "/")
	r := l.must(s, func(r *sent) bool {
		return r.Src == s.dst && r.Dst == s.src && r.Method != "ACK" && (method == "" || r.Method == method)
	})
	response := Response{Headers: s.headers, Body: s.body}
	if response.Status, _ = strconv.Atoi(code); response.Status > 100 {
		response.ToTag = cmp.Or(s.toTag, "to-"+r.CallID)
	}
	if response.Status == 401 || response.Status == 407 {
		response.Headers = append(response.Headers, `WWW-Authenticate: Digest realm="example.com", nonce="n1"`)
	}
	if response.Status >= 200 && r.final.Status/100 != 2 {
		r.final = response
	}
	return r.Answered(s.at, response)
}

func (l *ladder) request(s *step) *Request {
	onHop := func(method string) func(*sent) bool {
		return func(r *sent) bool { return r.Src == s.src && r.Dst == s.dst && r.Method == method }
	}
	if s.again {
		return &l.must(s, onHop(s.what)).Request
	}
	branch := strconv.Itoa(len(l.requests) + 1)
	received := l.last(s, func(r *sent) bool { return r.Dst == s.src && r.Method == s.what })
	invite := l.last(s, onHop("INVITE"))
	var r Request
	switch {
	case s.what == "CANCEL" || s.what == "ACK" && invite != nil && invite.final.Status >= 300:
		r = invite.SameBranch(s.what, invite.final.ToTag)
	case s.isProxy && received != nil:
		r = received.Forward(s.dst, branch)
	case s.what == "INVITE" && s.toTag == "" || s.what == "REGISTER" || s.what == "MESSAGE":
		r = l.outsideDialog(s).On(s.src, s.dst, branch)
	default:
		r = l.inDialog(s, branch)
	}
	if s.mf != "" {
		r.MaxForwards, _ = strconv.Atoi(s.mf)
	}
	r.Headers, r.Body = slices.Concat(r.Headers, s.headers), cmp.Or(s.body, r.Body)
	l.requests = append(l.requests, &sent{Request: r})
	return &r
}

func (l *ladder) outsideDialog(s *step) Request {
	r := Request{Method: s.what, CallID: cmp.Or(s.call, "call-1"), From: "sip:alice@example.com", To: "sip:bob@example.net"}
	if before := l.last(s, func(r *sent) bool { return r.Src == s.src && r.Method == s.what }); before != nil {
		r.CallID, r.CSeq, r.From, r.To = before.CallID, before.CSeq, before.From, before.To
	}
	r.CSeq++
	r.From, r.To, r.FromTag = cmp.Or(s.from, r.From), cmp.Or(s.to, r.To), cmp.Or(s.fromTag, "from-"+r.CallID)
	return r
}

func (l *ladder) inDialog(s *step, branch string) Request {
	starts := func(r *sent) bool { return r.Method == "INVITE" && r.ToTag == "" }
	invite := l.last(s, func(r *sent) bool {
		return starts(r) && (r.Src == s.src && r.Dst == s.dst || r.Src == s.dst && r.Dst == s.src)
	})
	if invite == nil { // the request takes a way of its own, past the proxies
		invite = l.must(s, func(r *sent) bool { return starts(r) && (r.Src == s.src || r.Dst == s.src) })
	}
	r := invite.InDialog(s.what, cmp.Or(s.toTag, invite.final.ToTag, "to-"+invite.CallID), branch)
	if invite.Src != s.src {
		r = r.Reversed()
	}
	if before := l.last(s, func(o *sent) bool { return o.Src == s.src && o.CallID == r.CallID }); before != nil {
		if r.CSeq = before.CSeq; s.what != "ACK" {
			r.CSeq++
		}
	}
	return r.On(s.src, s.dst, branch)
}
