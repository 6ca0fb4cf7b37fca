package synth

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"time"
)

// A script plays one attempt. An answered call is played twice with the same random numbers,
// for its setup and later for its ending, so a million calls that are up take little memory.
type script struct {
	*generator
	random         *rand.Rand
	attempt        int
	caller, callee party
	now            time.Duration
	// forEnding says which of the two plays this is. Only its part is heard.
	forEnding, heard bool
}

// A path is a request on each of its hops, from the caller on.
type path []Request

var (
	edge, core, pbx = Host(1), Host(2), Host(3)
	carriers        = [...]netip.AddrPort{netip.MustParseAddrPort("203.0.113.1:5060"), netip.MustParseAddrPort("203.0.113.2:5060")}
)

func (g *generator) script(attempt int, forEnding bool) *script {
	s := &script{generator: g, attempt: attempt, now: g.start(attempt), forEnding: forEnding, heard: !forEnding}
	s.random = rand.New(rand.NewPCG(g.Seed, uint64(attempt)*0x9e3779b97f4a7c15))
	s.caller, s.callee = g.parties(attempt, s.random)
	return s
}

func (s *script) chance(percent int) bool { return s.random.IntN(100) < percent }
func (s *script) token() string           { return strconv.FormatUint(s.random.Uint64()|1<<63, 16) }

// wait lets from one to two times a duration pass.
func (s *script) wait(d time.Duration) {
	s.now += (d + time.Duration(s.random.Int64N(int64(d)))).Truncate(time.Microsecond)
}

func (s *script) transmit(src, dst netip.AddrPort, appendTo func([]byte) []byte) {
	s.wait(200 * time.Microsecond)
	if s.heard {
		s.answers.Messages++
		s.rtpOwed += s.RTP
		s.schedule(event{at: s.now, transmission: &transmission{Packet: Packet{Src: src, Dst: dst, Payload: appendTo(s.buffer())}}})
	}
}

func (s *script) send(r Request) Request {
	s.transmit(r.Src, r.Dst, r.Append)
	return r
}

// answer sends a response back along a path. Each failure of an INVITE gets its ACK.
func (s *script) answer(p path, response Response) (reachedCaller time.Duration) {
	for _, r := range slices.Backward(p) {
		s.transmit(r.Dst, r.Src, func(b []byte) []byte { return r.AppendResponse(b, response) })
		if reachedCaller = s.now; r.Method == "INVITE" && response.Status >= 300 {
			s.send(r.SameBranch("ACK", response.ToTag))
		}
	}
	return reachedCaller
}

// invite adds a hop to a path.
func (s *script) invite(p path, r Request) path {
	s.answer(path{s.send(r)}, Response{Status: 100})
	return append(slices.Clip(p), r)
}

func (s *script) forward(p path, to netip.AddrPort) path {
	return s.invite(p, p[len(p)-1].Forward(to, s.token()))
}

func (s *script) cancel(p path, tag string) {
	for _, r := range p {
		s.answer(path{s.send(r.SameBranch("CANCEL", ""))}, Response{Status: 200, ToTag: tag})
	}
	s.answer(p, Response{Status: 487, ToTag: tag})
}

// inDialog sends the caller's next request along a call's path, and returns when it left.
func (s *script) inDialog(call path, method, tag string) (p path, sent time.Duration) {
	for i, invite := range call {
		if i > 0 && invite.CallID == call[i-1].CallID {
			p = append(p, s.send(p[i-1].Forward(invite.Dst, s.token())))
		} else {
			p = append(p, s.send(invite.InDialog(method, tag, s.token())))
		}
		if i == 0 {
			sent = s.now
		}
	}
	return p, sent
}

func (s *script) request(method string, to party, src, dst netip.AddrPort) Request {
	return Request{
		Method: method, CallID: s.token() + s.token() + "@" + src.Addr().String(), CSeq: 1,
		From: s.caller.uri(), To: to.uri(), FromTag: s.token(), Headers: s.caller.headers(),
	}.On(src, dst, s.token())
}

// challenged plays a challenge to a request that was sent, and returns the one to follow it.
func (s *script) challenged(r Request, status int, challenge, credentials string) Request {
	digest := `: Digest realm="` + s.caller.domain() + `", nonce="` + s.token() + s.token() + `", algorithm=MD5`
	s.answer(path{r}, Response{Status: status, ToTag: s.token(), Headers: []string{challenge + digest}})
	s.wait(20 * time.Millisecond)
	r.CSeq++
	r.Headers = append(slices.Clip(r.Headers), credentials+digest+`, username="`+s.caller.user()+`", uri="`+r.To+`", response="`+s.token()+s.token()+`"`)
	return r.On(r.Src, r.Dst, s.token())
}

func (s *script) run() {
	if s.Shape == Carrier && s.chance(20) {
		s.register()
	} else {
		s.call()
	}
}

func (s *script) register() {
	first := s.send(s.request("REGISTER", s.caller, s.caller.phone(), edge))
	second := s.send(s.challenged(first, 401, "WWW-Authenticate", "Authorization"))
	response := Response{Status: 200, ToTag: s.token(), Headers: []string{s.caller.contact() + ";expires=3600"}}
	if s.answers.Registrations++; s.chance(8) {
		response.Status, response.Headers = 403, nil
		s.answers.Unregistrable++
	}
	s.wait(5 * time.Millisecond)
	s.answer(path{second}, response)
}

func (s *script) call() {
	first := s.request("INVITE", s.callee, s.caller.phone(), edge)
	first.Body = sdp(s.session(), s.media(s.caller.phone()))
	s.send(first)
	start := s.now
	if s.Shape == Carrier && s.chance(30) {
		first = s.send(s.challenged(first, 407, "Proxy-Authenticate", "Proxy-Authorization"))
	}
	s.answer(path{first}, Response{Status: 100})
	p, fork := s.route(path{first})

	status, tag, forkTag := s.outcome(s.random), s.token(), s.token()
	s.wait(400 * time.Millisecond)
	var rang time.Duration
	if status == 200 || status == 487 {
		rang = s.answer(p, Response{Status: 180, ToTag: tag, Headers: []string{s.callee.contact()}})
		if fork != nil {
			s.answer(fork, Response{Status: 180, ToTag: forkTag})
		}
		s.wait(3 * time.Second)
	}
	if fork != nil {
		s.cancel(fork[len(fork)-1:], forkTag)
	}
	if s.heard {
		s.answers.count(status)
	}
	switch status {
	case 200:
		s.talk(p, tag, rang-start)
	case 487:
		s.cancel(p, tag)
	default:
		s.answer(p, Response{Status: status, ToTag: tag})
	}
}

// route takes an INVITE on from the edge. It returns the path that decides the call, and that
// of a fork which loses.
func (s *script) route(p path) (decides, fork path) {
	switch {
	case s.Shape == Trunk:
		return p, nil
	case s.Shape == LoadTest:
		return s.forward(p, carriers[0]), nil
	case s.chance(25):
		p = s.forward(p, pbx)
		leg := s.request("INVITE", s.callee, pbx, carriers[0])
		leg.Body = sdp(s.session(), s.media(pbx))
		if s.chance(50) { // else only the users and the timing tie the two together
			leg.Headers = append(leg.Headers, "X-CID: "+p[0].CallID)
		}
		return s.invite(p, leg), nil
	}
	p = s.forward(p, core)
	switch {
	case s.chance(20):
		return s.forward(p, s.callee.extension(0)), s.forward(p, s.callee.extension(1))
	case s.chance(15):
		refused := s.forward(p, carriers[1])
		s.wait(50 * time.Millisecond)
		s.answer(refused[len(p):], Response{Status: 503, ToTag: s.token()})
	}
	return s.forward(p, carriers[0]), nil
}

func (s *script) talk(p path, tag string, srd time.Duration) {
	near, far := s.media(p[0].Src), s.media(p[len(p)-1].Dst)
	answered := s.answer(p, Response{Status: 200, ToTag: tag, Headers: s.callee.headers(), Body: sdp(s.session(), far)})
	s.inDialog(p, "ACK", tag)
	if each := s.rtpOwed / 2; s.heard && each > 0 {
		s.stream(s.now, near, far, uint32(2*s.attempt), each)
		s.stream(s.now+packetTime/2, far, near, uint32(2*s.attempt+1), each)
		s.rtpOwed = 0
	}
	s.wait(s.Talk)
	if s.heard = s.forEnding; !s.heard {
		s.schedule(event{at: s.now, attempt: s.attempt})
		return
	}
	bye, sent := s.inDialog(p, "BYE", tag)
	s.wait(10 * time.Millisecond)
	s.answer(bye, Response{Status: 200})
	s.answers.SRD, s.answers.SDT = s.answers.SRD+srd, s.answers.SDT+sent-answered
}

func (s *script) session() string {
	if s.Shape == LoadTest {
		return "1"
	}
	return strconv.FormatUint(s.random.Uint64()>>24, 10)
}

func (s *script) media(host netip.AddrPort) netip.AddrPort {
	if s.Shape == LoadTest {
		return netip.AddrPortFrom(host.Addr(), 6000)
	}
	return netip.AddrPortFrom(host.Addr(), uint16(10000+2*(s.attempt%25000)))
}

// outcome draws a call's final status.
func (w Workload) outcome(random *rand.Rand) int {
	switch n := random.IntN(100); {
	case n < 65 || w.Shape != Carrier:
		return 200
	case n < 80:
		return 487
	case n < 92:
		return 486
	case n < 97:
		return 404
	}
	return 503
}

func (a *Answers) count(status int) {
	a.Calls++
	switch status {
	case 200:
		a.Answered++
		a.Effective++
	case 486:
		a.Effective++
	case 487:
		a.Cancelled++
	case 503:
		a.Ineffective++
	}
}
