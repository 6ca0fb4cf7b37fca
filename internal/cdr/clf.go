package cdr

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// SIP CLF (RFC 6873) logs messages, not calls. Each is written out as SIP again, so that the
// engine judges it by the same rules as a capture.
func init() {
	register(&format{
		name: "sip-clf", aliases: []string{"clf"}, tells: allFacts &^ (dialog.FactHops | dialog.FactReason),
		limits: "SIP CLF holds no Max-Forwards or Reason, so it gives no HpR, SDF or SSR.",
		sniff:  isCLF,
		open:   func(s *table.Source) (*table.Table, error) { return s.Tabs(), nil },
		bind:   bindCLF,
	})
}

var clfRecord = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\d{10}\.\d{3}\t[Rr][ODS][SR][A-Z][EU]\t\d+ `) })

func isCLF(head []byte, named bool) bool {
	start := head[:min(len(head), 16<<10)]
	// The search for flags spares each of a thousand other files the pattern.
	hasFlags := bytes.Contains(start, []byte("\tR")) || bytes.Contains(start, []byte("\tr"))
	return named && head != nil || hasFlags && clfRecord().Match(start)
}

// The mandatory fields. They are split at tabs, since the RFC's text and its example
// disagree on where the pointers count from.
const (
	clfTime table.Column = iota
	clfFlags
	clfCSeq
	clfStatus
	_ // the Request-URI
	clfDst
	clfSrc
	clfTo
	clfToTag
	clfFrom
	clfFromTag
	clfCallID
	clfServerTxn
	clfClientTxn
	clfFields
)

func bindCLF(f *file, t *table.Table) (parser, error) {
	if t.Kind != table.Log {
		return nil, nil
	}
	return func(r *table.Row) error { return parseCLF(f, r) }, nil
}

func parseCLF(f *file, r *table.Row) error {
	const indexLength = 60
	if index := r.Get(0); r.Width() == 1 && len(index) == indexLength && index[7] == ',' {
		return nil
	}
	if len(r.Cells) < int(clfFields) {
		return errWidth(r, int(clfFields))
	}
	get := func(c table.Column) string {
		if s := r.Get(c); s != "-" && s != "?" {
			return strings.ReplaceAll(f.clean(s), "\r", " ")
		}
		return ""
	}
	in, flags := fields{file: f}, get(clfFlags)
	m := loggedMessage{at: in.time("timestamp", get(clfTime)).At, origin: f.origin, src: get(clfSrc), dst: get(clfDst)}
	_, method, _ := strings.Cut(get(clfCSeq), " ")
	if len(flags) != 5 || !strings.ContainsAny(flags[:1], "Rr") || !strings.ContainsAny(flags[2:3], "SR") {
		in.check("flags", flags, errors.New("not the five letters of RFC 6873 4.2"))
	}
	if status := in.status("status", get(clfStatus)); in.fault != nil || m.at == 0 {
		return cmp.Or(in.fault, errNoStart)
	} else if flags[0] == 'r' {
		f.buffer = fmt.Appendf(f.buffer[:0], "SIP/2.0 %d Logged\r\n", status)
	} else {
		f.buffer = fmt.Appendf(f.buffer[:0], "%s sip:logged SIP/2.0\r\n", strings.TrimSpace(method))
	}
	m.transport = clfTransport(flags[3], flags[4] == 'E')

	// A request that is sent, or a response that is received, belongs to the client transaction.
	server, client, sender := get(clfServerTxn), get(clfClientTxn), m.src
	if flags[0] == 'r' {
		sender = m.dst
	}
	if isClient := (flags[0] == 'R') == (flags[2] == 'S'); isClient {
		f.buffer = appendVia(f.buffer, sender, client)
		sender = "upstream.invalid"
	}
	if server != "" {
		// One server transaction also ties together the two Call-IDs of a B2BUA.
		f.buffer = fmt.Appendf(appendVia(f.buffer, sender, server), "P-Charging-Vector: icid-value=%016x\r\n", hash(server))
	}
	f.buffer = appendParty(appendParty(f.buffer, "From", get(clfFrom), get(clfFromTag)), "To", get(clfTo), get(clfToTag))
	f.buffer = fmt.Appendf(f.buffer, "Call-ID: %s\r\nCSeq: %s\r\n\r\n", get(clfCallID), get(clfCSeq))
	var check dissect.Message
	if check.Scan(f.buffer) != nil {
		return errors.New("no valid CSeq, status or Call-ID")
	}
	if m.text = string(f.buffer); f.count(m.at) {
		f.stream.messageLog().add(m)
	}
	return nil
}

func appendVia(b []byte, sender, transaction string) []byte {
	if b = fmt.Appendf(b, "Via: SIP/2.0/UDP %s", cmp.Or(sender, "unknown.invalid")); transaction != "" {
		b = fmt.Appendf(b, ";branch=z9hG4bK%016x", hash(strings.TrimPrefix(transaction, "z9hG4bK")))
	}
	return append(b, "\r\n"...)
}

func appendParty(b []byte, header, uri, tag string) []byte {
	if _, inside, ok := strings.Cut(uri, "<"); ok {
		uri = cutAt(inside, ">")
	}
	if b = fmt.Appendf(b, "%s: <%s>", header, uri); tag != "" {
		b = append(append(b, ";tag="...), tag...)
	}
	return append(b, "\r\n"...)
}

func clfTransport(flag byte, encrypted bool) dissect.Transport {
	switch {
	case flag == 'U':
		return dissect.UDP
	case flag == 'S':
		return dissect.SCTP
	case flag == 'T' && encrypted:
		return dissect.TLS
	case flag == 'T':
		return dissect.TCP
	case flag == 'W' && encrypted: // RFC 7355
		return dissect.WSS
	case flag == 'W':
		return dissect.WS
	}
	return 0
}
