package pseudonym

import (
	"net/netip"
	"regexp"
	"strings"
	"sync"
	"unicode"
)

// identifier matches, in free text, what may be an address, a user at a host, a MAC address
// or a telephone number.
var identifier = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)[\pL\d._%+~!*-]+@|[0-9a-f]{0,4}(:[0-9a-f]{0,4}){2,7}(\.\d+\.\d+\.\d+)?|` +
		`\d{1,3}(\.\d{1,3}){3}|\d{1,3}(-\d{1,3}){3}\b|\d{1,3}(_\d{1,3}){3}|[0-9a-f]{2}(-[0-9a-f]{2}){5}|[0-9a-f]{12,}|\+?\d{7,}`)
})

var quoted = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`"(\\.|[^"\\])*"`) })

// text replaces the addresses and users that can be told by their form. With serials, it also
// replaces long runs of digits, which in a warning or a path are counts and dates.
func (k *Key) text(s string, serials bool) string {
	if a, err := netip.ParseAddr(s); err == nil {
		return k.address(a).String()
	}
	return identifier().ReplaceAllStringFunc(s, func(found string) string {
		if user, ok := strings.CutSuffix(found, "@"); ok {
			return k.user(user) + "@"
		}
		for _, dot := range []string{".", "-", "_"} {
			bare := strings.TrimSuffix(found, ":")
			if a, err := netip.ParseAddr(strings.ReplaceAll(found, dot, ".")); err == nil {
				return strings.ReplaceAll(k.address(a).String(), ".", dot)
			} else if a, err := netip.ParseAddr(bare); err == nil {
				return k.address(a).String() + ":"
			}
		}
		isTimeOfDay := strings.Count(found, ":") == 2
		if isTimeOfDay || !serials && !strings.ContainsAny(found, "+:") {
			return found
		}
		return k.user(found)
	})
}

func (k *Key) recurring(s string) string {
	if known, ok := k.texts[s]; ok {
		return known
	}
	return cached(k.texts, strings.Clone(s), func(s string) string { return k.text(s, true) })
}

// minWord keeps a user "1" from matching in every version number.
const minWord = 3

func isBreak(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }

// replaceWord replaces a user wherever it stands as a word of its own.
func (k *Key) replaceWord(s, user string) string {
	if len(user) < minWord || !strings.Contains(s, user) {
		return s
	}
	parts := strings.Split(s, user)
	s = parts[0]
	for _, after := range parts[1:] {
		if (s == "" || isBreak(rune(s[len(s)-1]))) && (after == "" || isBreak(rune(after[0]))) {
			s += k.user(user) + after
		} else {
			s += user + after
		}
	}
	return s
}

// Watch notes the words in the names of files, so that Name can tell those that are users.
func (k *Key) Watch(names ...string) {
	for _, name := range names {
		for word := range strings.FieldsFuncSeq(name, isBreak) {
			if len(word) >= minWord && !k.words[word] {
				k.words[word] = false
			}
		}
	}
}

// Name replaces, in the name of a watched file or a sentence that holds one, the addresses,
// the numbers with a +, and the users that Record has seen.
func (k *Key) Name(s string) string {
	s = k.text(s, false)
	for word, isUser := range k.words {
		if isUser {
			s = k.replaceWord(s, word)
		}
	}
	return s
}

// Message is Name for a warning or an error. What it quotes from an input is withheld.
func (k *Key) Message(s string) string { return k.Name(quoted().ReplaceAllString(s, `"..."`)) }
