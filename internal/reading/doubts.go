package reading

import (
	"cmp"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Doubts are the sentences of the oddities that put the metrics in doubt.
func (s *Summary) Doubts() (sentences []string) {
	for _, o := range s.Oddities() {
		if o.Doubt != "" && !s.isFromStart(o) && !slices.Contains(sentences, o.Doubt) {
			sentences = append(sentences, o.Doubt)
		}
	}
	return sentences
}

// isFromStart reports whether responses without a request are no more than a capture gets by
// starting while requests are under way: they begin at once, and are a few seconds' worth.
func (s *Summary) isFromStart(o *quality.Oddity) bool {
	if o.Name != "responses_without_request" {
		return false
	}
	const underWay, few, maxShare = 2 * time.Second, 5, 0.02
	q, share := &s.Quality, min(maxShare, underWay.Seconds()/s.Last.Sub(s.First).Seconds())
	t := q.Of(o)
	return 4*t.Count <= q.Messages && float64(t.Count) <= max(few, share*float64(q.Messages)) &&
		float64(t.First.Number) <= max(few, share*float64(q.Packets))
}

// Oddities lists those that occurred, the commonest first.
func (s *Summary) Oddities() []*quality.Oddity {
	q := &s.Quality
	list := slices.DeleteFunc(quality.Oddities(), func(o *quality.Oddity) bool { return q.Of(o).Count == 0 })
	slices.SortStableFunc(list, func(a, b *quality.Oddity) int { return cmp.Compare(q.Of(b).Count, q.Of(a).Count) })
	return list
}
