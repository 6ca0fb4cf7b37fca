package dissect

import (
	"bytes"
	"math"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
)

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }
func isDigit(c byte) bool  { return c-'0' < 10 }
func isBlank(c byte) bool  { return c == ' ' || c == '\t' }
func isSpace(c byte) bool  { return c <= ' ' }

// isToken is the token of RFC 3261 25.1.
var isToken = func() (table [256]bool) {
	for c := range table {
		table[c] = isLetter(byte(c)) || isDigit(byte(c)) || bytes.IndexByte([]byte("-.!%*_+`'~"), byte(c)) >= 0
	}
	return table
}()

func trim(s []byte) []byte {
	inner := cpu.Trimmed(s, 0, len(s))
	return s[inner.From:inner.To]
}

func toLower(c byte) byte {
	if c-'A' < 26 {
		return c | 0x20
	}
	return c
}

// hasPrefixFold takes a prefix in lower case.
func hasPrefixFold(s []byte, prefix string) bool {
	if len(s) < len(prefix) {
		return false
	}
	for i := range len(prefix) {
		if toLower(s[i]) != prefix[i] {
			return false
		}
	}
	return true
}

// number reads leading digits. It gives -1 for none, and saturates.
func number(s []byte) (n int64, rest []byte) {
	i := 0
	for ; i < len(s) && isDigit(s[i]); i++ {
		n = min(n*10+int64(s[i]-'0'), math.MaxUint32)
	}
	if i == 0 {
		return -1, s
	}
	return n, s[i:]
}

// cutUnquoted cuts s at the first sep that is outside a quoted string.
func cutUnquoted(s []byte, sep byte) (before, after []byte, found bool) {
	for at := 0; ; {
		i := bytes.IndexByte(s[at:], sep)
		if i < 0 {
			return s, nil, false
		}
		i += at
		for at <= i {
			q := bytes.IndexByte(s[at:i], '"')
			if q < 0 {
				return s[:i], s[i+1:], true
			}
			if at = quoteEnd(s, at+q); at < 0 {
				return s[:i], s[i+1:], true // a stray quote hides nothing
			}
		}
	}
}

// quoteEnd returns the offset after the quoted string that opens at s[open], or -1.
func quoteEnd(s []byte, open int) int {
	for i := open + 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return -1
}

// param returns the unquoted value of a name=value item, in a list parted by sep.
// The name is in lower case.
func param(list []byte, sep byte, name string) []byte {
	for len(list) > 0 {
		var item []byte
		item, list, _ = cutUnquoted(list, sep)
		if item = trim(item); !hasPrefixFold(item, name) {
			continue
		}
		if item = trim(item[len(name):]); len(item) == 0 || item[0] != '=' {
			continue
		}
		if item = trim(item[1:]); len(item) >= 2 && item[0] == '"' && item[len(item)-1] == '"' {
			return item[1 : len(item)-1]
		}
		return item
	}
	return nil
}
