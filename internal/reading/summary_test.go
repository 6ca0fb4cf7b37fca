package reading

import (
	"slices"
	"testing"
	"time"
)

func TestMergeBoundsWarningsAndCountsTheRest(t *testing.T) {
	var first, second Summary
	for range MaxWarnings + 10 {
		first.Warn("first")
		second.Warn("second")
	}
	first.Merge(&second)
	first.Merge(&Summary{Warnings: make([]string, 100)})
	if got := first.Warnings[MaxWarnings:]; !slices.Equal(got, []string{"further warnings, not shown: 170"}) {
		t.Errorf("got %q", got)
	}
}

func TestMerge(t *testing.T) {
	noon := time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)
	s := Summary{First: noon, Last: noon, Resolution: time.Microsecond, Files: 1, Formats: []string{"capture"}}
	s.Merge(&Summary{})
	s.Merge(&Summary{First: noon.Add(-time.Hour), Last: noon, Resolution: time.Second, Files: 2, Formats: []string{"asterisk", "capture"}, Partial: true})
	if s.Last.Sub(s.First) != time.Hour || s.Resolution != time.Second || s.Files != 3 || !s.Partial || !slices.Equal(s.Formats, []string{"capture", "asterisk"}) {
		t.Errorf("got %+v", s)
	}
}
