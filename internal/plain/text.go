// Package plain keeps text from the wire as text, wherever it is printed, and words the
// hints in error messages.
package plain

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text makes a string safe for one line of a terminal. Control characters, the marks that
// reorder a line, and bytes that are not UTF-8 are spelled out as Go does.
func Text(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, isUnsafe) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		switch {
		case n == 1 && (r == utf8.RuneError || isUnsafe(r)):
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case isUnsafe(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
		s = s[n:]
	}
	return b.String()
}

func isUnsafe(r rune) bool {
	return r < ' ' || r >= 0x7f && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Lines is Text for a message of several lines.
func Lines(s string) string {
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		lines[i] = Text(line)
	}
	return strings.Join(lines, "\n")
}

// UTF8 reads each byte that is not UTF-8 as Latin-1, which old phones send. Unlike one
// replacement character for all, it keeps different users apart.
func UTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && n == 1 {
			r = rune(s[0])
		}
		b.WriteRune(r)
		s = s[n:]
	}
	return b.String()
}

// AppendJSON appends a JSON string, in which nothing is left that a terminal would obey.
func AppendJSON(b []byte, s string) []byte {
	b = append(b, '"')
	for _, r := range UTF8(s) {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case isUnsafe(r):
			b = fmt.Appendf(b, `\u%04x`, r)
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return append(b, '"')
}

// Cell makes a string safe for a CSV cell. A spreadsheet would run one that starts with
// =, +, - or @, so it gets an apostrophe first, unless it is a plain telephone number,
// with or without a domain.
func Cell(s string) string {
	s = Text(UTF8(s))
	start := strings.TrimLeft(s, " ")
	if start == "" || !strings.ContainsRune("=+-@", rune(start[0])) {
		return s
	}
	number, domain, _ := strings.Cut(start[1:], "@")
	isHost := !strings.ContainsFunc(domain, func(r rune) bool {
		return r != '.' && r != '-' && r != ':' && !unicode.IsDigit(r) && (r < 'a' || r > 'z')
	})
	if start[0] == '+' && number != "" && strings.Trim(number, "0123456789") == "" && isHost {
		return s
	}
	return "'" + s
}
