//go:build peers

package main

import (
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"testing"
)

func runKit(t *testing.T, args string) []byte {
	t.Helper()
	o, err := parse(append(strings.Fields(args), "-format", "json", "-dir", t.TempDir()), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	var report, progress bytes.Buffer
	if err := run(t.Context(), o, &report, &progress); err != nil {
		t.Fatalf("%v\n%s", err, &progress)
	}
	return report.Bytes()
}

// A call is six messages, so at 4 ms each no more than 42 calls a second can pass.
func TestPeerKitFindsTheKnee(t *testing.T) {
	var got struct {
		Steps []struct {
			Passed bool `json:"passed"`
		} `json:"steps"`
		Capacity struct {
			PerSecond float64  `json:"per_s"`
			LimitedBy []string `json:"limited_by"`
		} `json:"capacity"`
	}
	report := runKit(t, "-slow 4ms -loads 6,16,56 -step 8s")
	if err := json.Unmarshal(report, &got); err != nil {
		t.Fatal(err)
	}
	if c := got.Capacity; len(got.Steps) < 2 || got.Steps[len(got.Steps)-1].Passed || c.PerSecond < 4 || c.PerSecond > 42 || len(c.LimitedBy) == 0 {
		t.Errorf("no knee below 42 calls a second in:\n%s", report)
	}
}
