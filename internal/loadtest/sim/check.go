package sim

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/reading"
)

// Near fails a test where a figure is off by more than a share of the truth.
func Near(t testing.TB, what string, got loadtest.Number, want, share float64) {
	t.Helper()
	if !got.Known() || math.Abs(float64(got)-want) > share*want {
		t.Errorf("%s is %v, want %v within %v%%", what, float64(got), want, 100*share)
	}
}

// Says prints a result in every format, and fails a test where the text lacks one of some phrases.
func Says(t testing.TB, r loadtest.Result, phrases ...string) {
	t.Helper()
	var text, page, data strings.Builder
	sum := &reading.Summary{}
	d := loadtest.Document(r, sum)
	if err := errors.Join(d.WriteText(&text, false), d.WriteHTML(&page), loadtest.WriteJSON(&data, r, sum)); err != nil || !json.Valid([]byte(data.String())) {
		t.Fatalf("cannot print the result: %v", err)
	}
	words := strings.Join(strings.Fields(text.String()), " ")
	for _, phrase := range phrases {
		if !strings.Contains(words, phrase) {
			t.Errorf("%q is not in:\n%s", phrase, text.String())
		}
	}
	if strings.Contains(words, "NaN") || strings.Contains(words, "%!") {
		t.Errorf("a figure is garbled in:\n%s", text.String())
	}
}
