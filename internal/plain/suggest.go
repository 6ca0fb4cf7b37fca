package plain

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known word that a mistyped one most likely means, or "".
func Nearest(word string, known []string) string {
	word = strings.ToLower(word)
	best, bestDistance, bestIsLonger := "", max(2, len(word)/3)+1, false
	for _, k := range known {
		d := levenshtein.ComputeDistance(word, strings.ToLower(k))
		isLonger := len(strings.Trim(word, "-")) >= 3 && strings.HasPrefix(k, word)
		if isLonger || isSwapped(word, strings.ToLower(k)) {
			d = min(d, 1)
		}
		// A word cut short is likelier than a slip: srd means srd_success, not sd.
		if (d < bestDistance || d == bestDistance && isLonger && !bestIsLonger) && d < len(strings.Trim(word, "-")) {
			best, bestDistance, bestIsLonger = k, d, isLonger
		}
	}
	return best
}

// isSwapped reports whether two neighbouring letters changed places, which is one slip and not two.
func isSwapped(word, known string) bool {
	for i := 1; i < len(word) && len(word) == len(known); i++ {
		if word[:i-1]+word[i:i+1]+word[i-1:i]+word[i+1:] == known {
			return true
		}
	}
	return false
}

// Suggest ends a message about an unknown word: with the nearest known one, else with all.
func Suggest(word string, known []string) string {
	if near := Nearest(word, known); near != "" {
		return "; did you mean " + near + "?"
	}
	return "; choose from " + strings.Join(known, ", ")
}
