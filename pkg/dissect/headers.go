package dissect

import (
	"bytes"
	"iter"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
)

// Headers yields the name and value of each header. It reads the message again, so it
// suits the few messages that need a header which Scan does not keep.
func (m *Message) Headers() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		for line := range m.lines(int(m.headers)) {
			if name, value, found := bytes.Cut(line, []byte(":")); found && !yield(trim(name), trim(value)) {
				return
			}
		}
	}
}

// lines yields the header lines from an offset on.
func (m *Message) lines(at int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		data := m.Raw
		if m.body != 0 {
			data = data[:m.body]
		}
		for at < len(data) {
			end := headerEnd(data, at)
			if end > at && !yield(data[at:end]) {
				return
			}
			at = end + 1
		}
	}
}

// headerEnd returns the offset of the LF that ends a header, folded lines included.
func headerEnd(data []byte, at int) int {
	for {
		i := bytes.IndexByte(data[at:], '\n')
		if i < 0 {
			return len(data)
		}
		at += i + 1
		if at == len(data) || !isBlank(data[at]) {
			return at - 1
		}
	}
}

// values yields the value of each header of one kind, from the line at an offset on.
func (m *Message) values(want header, at int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for line := range m.lines(at) {
			if name, n := spelledHeader(line); name == want && !yield(trim(line[n:])) {
				return
			}
		}
	}
}

// viaBranch returns the branch of the first Via in a list, and the rest of the list.
func viaBranch(list []byte) (branch, rest []byte) {
	// The usual form has no quotes or blanks, and its name in lower case.
	const usual = ";branch="
	for at := list[cpu.IndexSeparator(list):]; len(at) > len(usual) && at[0] == ';'; at = at[1+cpu.IndexSeparator(at[1:]):] {
		if string(at[:len(usual)]) != usual {
			if !isLetter(at[1]) || toLower(at[1]) == 'b' {
				break
			}
			continue
		}
		value := at[len(usual):]
		n := cpu.IndexSeparator(value)
		if n == 0 || !isToken[value[0]] || !isToken[value[n-1]] || n < len(value) && value[n] == '"' {
			break
		}
		if n < len(value) {
			_, rest, _ = cutUnquoted(value[n:], ',')
		}
		return value[:n], rest
	}
	via, rest, _ := cutUnquoted(list, ',')
	_, params, _ := bytes.Cut(via, []byte(";"))
	return param(params, ';', "branch"), rest
}

// LowerBranches yields the hash of each Via branch below the top one, nearest hop first.
func (m *Message) LowerBranches() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		if !m.severalVias {
			return
		}
		each := func(list []byte) bool {
			for len(list) > 0 {
				var branch []byte
				if branch, list = viaBranch(list); len(branch) > 0 && !yield(hashOf(branch)) {
					return false
				}
			}
			return true
		}
		if _, rest, _ := cutUnquoted(m.text(m.via), ','); !each(rest) {
			return
		}
		for list := range m.values(hVia, headerEnd(m.Raw, int(m.via.To))+1) {
			if !each(list) {
				return
			}
		}
	}
}

// sentBy is the host and port of the top Via, without the default port 5060.
func (m *Message) sentBy() []byte {
	const usual = "SIP/2.0/"
	via := before(before(m.text(m.via), ';'), ',')
	if hasPrefix(via, usual) && bytes.IndexByte(via[len(usual):], '/') < 0 { // only that search is vectorised
		via = trim(via[len(usual):])
	} else {
		via = trim(via[bytes.LastIndexByte(via, '/')+1:])
	}
	for len(via) > 0 && !isSpace(via[0]) { // the transport
		via = via[1:]
	}
	return bytes.TrimSuffix(trim(via), []byte(":5060"))
}

// Nonce is that of a response's first challenge, or of a request's first credentials.
func (m *Message) Nonce() []byte {
	value := m.text(m.auth)
	for len(value) > 0 && !isSpace(value[0]) { // the scheme
		value = value[1:]
	}
	return param(value, ',', "nonce")
}

// A Reason is one value of a Reason header (RFC 3326).
type Reason struct {
	Protocol []byte
	Cause    int
}

// Reasons yields each Reason value that has a cause.
func (m *Message) Reasons() iter.Seq[Reason] {
	return func(yield func(Reason) bool) {
		for list := range m.values(hReason, int(m.headers)) {
			for len(list) > 0 {
				var value []byte
				value, list, _ = cutUnquoted(list, ',')
				protocol, params, _ := bytes.Cut(value, []byte(";"))
				cause, _ := number(param(params, ';', "cause"))
				if cause >= 0 && !yield(Reason{trim(protocol), int(min(cause, 1<<30))}) {
					return
				}
			}
		}
	}
}

// Param returns the unquoted value of a parameter in a header's value, or nil. The name
// is in lower case.
func Param(value []byte, name string) []byte { return param(value, ';', name) }

// sdpOrigin is the o= line of the body, or nil.
func (m *Message) sdpOrigin() []byte {
	_, rest, found := bytes.Cut(m.Body(), []byte("\no="))
	if end := bytes.IndexByte(rest, '\n'); found && end >= 0 {
		return trim(rest[:end])
	}
	return nil
}

// MethodName is the method as it is written: that of the request line, or of a
// response's CSeq.
func (m *Message) MethodName() []byte {
	if m.IsRequest() {
		return before(m.Raw, ' ')
	}
	for value := range m.values(hCSeq, int(m.headers)) {
		_, method := number(value)
		method = trim(method)
		return method[:min(len(method), maxMethod)]
	}
	return nil
}
