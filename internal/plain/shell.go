package plain

import (
	"fmt"
	"strings"
)

// ShellWord quotes a word. What a terminal cannot show goes through printf.
func ShellWord(word string) string {
	const bare = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./:,@"
	switch {
	case word != "" && strings.Trim(word, bare) == "":
		return word
	case Text(word) == word:
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	var b strings.Builder
	for i, c := range []byte(word) {
		if strings.IndexByte(bare, c) >= 0 && (i > 0 || c != '-') {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, `\%03o`, c)
		}
	}
	return `"$(printf '` + b.String() + `')"`
}
