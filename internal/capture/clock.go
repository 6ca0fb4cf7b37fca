package capture

import (
	"bytes"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// WildTimes counts times that the packets around them belie.
var WildTimes = quality.Define("wild_timestamps", "packets whose time is far from that of the packets around them",
	"Packets with a wild time were given that of a neighbour, so a delay that ends or starts at one is not exact.")

const (
	// WildGap is how far from all its neighbours a time is wild, on either side.
	WildGap = int64(24 * time.Hour)
	// spikeGap is enough where one packet alone is ahead and the next ones carry on as before.
	spikeGap = int64(time.Minute)
	// witnesses is how many later frames judge a jump. The last two outvote a run of three.
	witnesses = 4
)

// clockCheck mends wild times, which would expire every call, stretch the period and hold
// up a merge. A real pause in the traffic differs in that later packets agree with it.
type clockCheck struct {
	// last is the time of the last frame, of which there have been seen.
	last int64
	seen uint64
	// steady is true where the last frame was near the one before it.
	steady bool
	// waiting are frames at a block's end whose witnesses have not been read yet.
	waiting []dissect.Frame
}

// resume starts a block with the frames that the last one kept back.
func (c *clockCheck) resume(frames []dissect.Frame) []dissect.Frame {
	frames, c.waiting = append(frames, c.waiting...), nil
	return frames
}

// check mends the frames, and returns those that could be judged.
func (c *clockCheck) check(frames []dissect.Frame, final bool, counts *quality.Counts) []dissect.Frame {
	for i := range frames {
		f := &frames[i]
		if step := f.Time - c.last; step > spikeGap || step <= -WildGap || c.seen == 0 {
			next := frames[i+1 : min(len(frames), i+1+witnesses)]
			if len(next) < witnesses && !final {
				c.waiting = slices.Clone(frames[i:])
				for j := range c.waiting {
					c.waiting[j].Data = bytes.Clone(c.waiting[j].Data)
				}
				return frames[:i]
			}
			if c.seen == 0 && startsWild(f.Time, next) {
				c.last = next[0].Time
			} else if c.seen == 0 || !c.isWild(f.Time, next) {
				c.steady, c.last = c.seen > 0 && !Far(f.Time, c.last), f.Time
			}
			if f.Time != c.last {
				f.Time = c.last
				counts.Note(WildTimes, f.Origin)
			}
		} else {
			c.steady, c.last = true, f.Time
		}
		c.seen++
	}
	return frames
}

// Far reports whether two times are WildGap or more apart.
func Far(a, b int64) bool { return max(a, b)-min(a, b) >= WildGap }

func startsWild(t int64, next []dissect.Frame) bool {
	return len(next) >= 2 && !Far(next[0].Time, next[1].Time) &&
		all(next, func(later int64) bool { return t-later > spikeGap || Far(t, later) })
}

func (c *clockCheck) isWild(t int64, next []dissect.Frame) bool {
	switch {
	case len(next) == 0:
		return c.steady && Far(t, c.last)
	case Far(t, c.last):
		// Later frames must come back from it. If they go further still, traffic is sparse.
		return all(next[max(0, len(next)-2):], func(later int64) bool { return Far(t, later) && (later < t) == (c.last < t) }) ||
			!Far(next[0].Time, c.last) && t-next[0].Time > spikeGap
	}
	return next[0].Time >= c.last-int64(time.Second) && all(next, func(later int64) bool { return t-later > spikeGap })
}

func all(frames []dissect.Frame, test func(int64) bool) bool {
	return !slices.ContainsFunc(frames, func(f dissect.Frame) bool { return !test(f.Time) })
}
