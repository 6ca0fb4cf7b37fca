package document

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// runeWidth is the number of terminal cells that a printable character takes.
func runeWidth(r rune) int {
	switch {
	case r < utf8.RuneSelf:
		return 1
	case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}

// Width is the number of terminal cells that printable text takes.
func Width(s string) (n int) {
	for _, r := range s {
		n += runeWidth(r)
	}
	return n
}

// cut splits s after as much of it as fits in n cells.
func cut(s string, n int) (head, rest string) {
	for i, r := range s {
		if n -= runeWidth(r); n < 0 {
			return s[:i], s[i:]
		}
	}
	return s, ""
}

// Shorten fits text in n cells. It takes out the middle, since numbers differ at their end
// and Call-IDs at their start.
func Shorten(s string, n int) string {
	if Width(s) <= n {
		return s
	}
	head, rest := cut(s, n/2)
	room, start := n-1-Width(head), len(rest)
	for start > 0 {
		r, size := utf8.DecodeLastRuneInString(rest[:start])
		if room -= runeWidth(r); room < 0 {
			break
		}
		start -= size
	}
	return head + "…" + rest[start:]
}

// Wrap breaks text into lines of n cells, inside a word only where that is longer than one,
// and then before an @ if it has one.
func Wrap(s string, n int) (lines []string) {
	for {
		head, rest := cut(s, max(n, 2))
		if rest == "" {
			return append(lines, strings.TrimRight(head, " "))
		}
		if i := strings.LastIndexByte(head, ' '); i > 0 && rest[0] != ' ' {
			head, rest = head[:i], s[i:]
		} else if i := strings.LastIndexByte(head, '@'); i > 0 && rest[0] != ' ' {
			head, rest = head[:i], s[i:]
		}
		lines = append(lines, strings.TrimRight(head, " "))
		if s = strings.TrimLeft(rest, " "); s == "" {
			return lines
		}
	}
}
