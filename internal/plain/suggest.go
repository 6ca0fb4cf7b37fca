package plain

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known word that a mistyped one most likely means, or "".
func Nearest(word string, known []string) string {
	word = strings.ToLower(word)
	best, bestDistance := "", max(2, len(word)/3)+1
	for _, k := range known {
		d := levenshtein.ComputeDistance(word, strings.ToLower(k))
		if len(strings.Trim(word, "-")) >= 3 && strings.HasPrefix(k, word) {
			d = min(d, 1)
		}
		if d < bestDistance && d < len(strings.Trim(word, "-")) {
			best, bestDistance = k, d
		}
	}
	return best
}

// Suggest ends a message about an unknown word: with the nearest known one, else with all.
func Suggest(word string, known []string) string {
	if near := Nearest(word, known); near != "" {
		return "; did you mean " + near + "?"
	}
	return "; choose from " + strings.Join(known, ", ")
}
