// Package synth makes SIP traffic for tests and benchmarks, with example addresses and numbers.
package synth

import (
	"net/netip"
	"slices"
	"strconv"
)

// Request is a SIP request on one hop. Its methods return the requests that follow from it.
type Request struct {
	Src, Dst netip.AddrPort
	Method   string
	CallID   string
	CSeq     int
	// From and To are URIs.
	From, To       string
	FromTag, ToTag string
	// Vias has the top one first.
	Vias        []Via
	MaxForwards int
	// Headers are further whole lines, and Body is SDP.
	Headers []string
	Body    string
}

// Via is one Via header.
type Via struct {
	SentBy netip.AddrPort
	Branch string
}

// On returns the request as a new transaction that starts on a hop.
func (r Request) On(src, dst netip.AddrPort, branch string) Request {
	r.Src, r.Dst, r.Vias, r.MaxForwards = src, dst, []Via{{src, branch}}, 70
	return r
}

// Forward returns the copy that the receiver sends on as a proxy.
func (r Request) Forward(dst netip.AddrPort, branch string) Request {
	r.Src, r.Dst, r.MaxForwards = r.Dst, dst, r.MaxForwards-1
	r.Vias = slices.Concat([]Via{{r.Src, branch}}, r.Vias)
	return r
}

// SameBranch returns the CANCEL of an INVITE, or the ACK to its failure.
func (r Request) SameBranch(method, toTag string) Request {
	r.Method, r.ToTag, r.Vias, r.Headers, r.Body = method, toTag, r.Vias[:1], nil, ""
	return r
}

// InDialog returns the caller's next request in the dialog that an INVITE made.
func (r Request) InDialog(method, toTag, branch string) Request {
	r.Method, r.ToTag, r.Headers, r.Body = method, toTag, nil, ""
	if method != "ACK" {
		r.CSeq++
	}
	return r.On(r.Src, r.Dst, branch)
}

// Reversed returns a request in a dialog as the other side would send it.
func (r Request) Reversed() Request {
	r.From, r.To, r.FromTag, r.ToTag = r.To, r.From, r.ToTag, r.FromTag
	return r.On(r.Dst, r.Src, r.Vias[0].Branch)
}

// Append appends the request as it is on the wire.
func (r *Request) Append(b []byte) []byte {
	b = r.appendCommon(appendAll(b, r.Method, " ", r.To, " SIP/2.0\r\n"), r.ToTag)
	b = strconv.AppendInt(append(b, "Max-Forwards: "...), int64(r.MaxForwards), 10)
	return appendRest(append(b, "\r\n"...), r.Headers, r.Body)
}

// Response is an answer to a request.
type Response struct {
	Status int
	// ToTag is used where the request has none.
	ToTag   string
	Headers []string
	Body    string
}

// AppendResponse appends a response to the request as it is on the wire.
func (r *Request) AppendResponse(b []byte, response Response) []byte {
	if r.ToTag != "" {
		response.ToTag = r.ToTag
	}
	b = strconv.AppendInt(append(b, "SIP/2.0 "...), int64(response.Status), 10)
	b = r.appendCommon(appendAll(b, " ", phrase(response.Status), "\r\n"), response.ToTag)
	return appendRest(b, response.Headers, response.Body)
}

func (r *Request) appendCommon(b []byte, toTag string) []byte {
	for _, via := range r.Vias {
		b = appendAll(via.SentBy.AppendTo(append(b, "Via: SIP/2.0/UDP "...)), ";branch=z9hG4bK", via.Branch, "\r\n")
	}
	b = appendAll(b, "From: <", r.From, ">;tag=", r.FromTag, "\r\nTo: <", r.To, ">")
	if toTag != "" {
		b = appendAll(b, ";tag=", toTag)
	}
	b = strconv.AppendInt(appendAll(b, "\r\nCall-ID: ", r.CallID, "\r\nCSeq: "), int64(r.CSeq), 10)
	return appendAll(b, " ", r.Method, "\r\n")
}

func appendRest(b []byte, headers []string, body string) []byte {
	for _, h := range headers {
		b = appendAll(b, h, "\r\n")
	}
	if body != "" {
		b = append(b, "Content-Type: application/sdp\r\n"...)
	}
	b = strconv.AppendInt(append(b, "Content-Length: "...), int64(len(body)), 10)
	return appendAll(b, "\r\n\r\n", body)
}

func appendAll(b []byte, parts ...string) []byte {
	for _, p := range parts {
		b = append(b, p...)
	}
	return b
}

var phrases = map[int]string{
	100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK", 302: "Moved Temporarily",
	401: "Unauthorized", 403: "Forbidden", 404: "Not Found", 407: "Proxy Authentication Required",
	408: "Request Timeout", 480: "Temporarily Unavailable", 486: "Busy Here", 487: "Request Terminated",
	500: "Server Internal Error", 503: "Service Unavailable", 504: "Server Time-out", 603: "Decline",
}

func phrase(status int) string {
	if p, ok := phrases[status]; ok {
		return p
	}
	return "Status"
}
