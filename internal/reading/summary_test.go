package reading

import (
	"slices"
	"testing"
	"time"

	_ "github.com/sipmetrics/sipmetrics/pkg/dialog" // it defines responses_without_request
	"github.com/sipmetrics/sipmetrics/pkg/quality"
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

func TestStrayResponsesAreADoubtUnlessFromTheStart(t *testing.T) {
	start := time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		messages, strays, first uint64
		doubt                   bool
	}{{20, 2, 1, false}, {1e6, 200, 3, false}, {4, 4, 1, true}, {1e6, 5000, 3, true}, {1e6, 3, 500_000, true}} {
		sum := &Summary{First: start, Last: start.Add(time.Hour), Quality: quality.Counts{Packets: c.messages, Messages: c.messages}}
		sum.Quality.Add(quality.Lookup("responses_without_request"), c.strays, quality.In("a").At(c.first))
		if got := len(sum.Doubts()) > 0; got != c.doubt {
			t.Errorf("%+v: doubt is %t", c, got)
		}
	}
}
