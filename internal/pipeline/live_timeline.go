package pipeline

import (
	"maps"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

var (
	clockShifts = quality.Define("clock_shifts", "times that an agent's or an interface's clock was far from the others, or jumped",
		"A clock was wrong or jumped, so a delay that spans the jump or two agents rests on when its packets arrived.")
	clockLimit = quality.Define("clock_limit", "packets of agents beyond the 4,096 whose clocks are followed",
		"Some agents share one clock, so their delays are wrong unless their clocks agree.")
)

const (
	// maxLead is how far a packet may be ahead of the timeline: well short of Timer B.
	maxLead = int64(5 * time.Second)
	// maxLag is how far it may be behind: short of the 10 minutes for which a call may ring.
	maxLag = int64(5 * time.Minute)
	// maxGap is the longest silence in replayed traffic. Beyond it a time is wild.
	maxGap = int64(24 * time.Hour)
	// settleTime is how long a clock must keep pace with ours to be taken for no replay.
	settleTime = int64(time.Minute)
	// paceTime is how long it must do so before no other clock may send the timeline ahead.
	paceTime = int64(3 * time.Second)
	// endOfTime keeps the timeline within HEP's 32 bits of seconds, however often it is sent ahead.
	endOfTime = int64(4e18)
	maxClocks = 4096
)

// timeline lays the clocks of all agents and interfaces over one another, since the engine
// has only one. It is the latest time seen, carried on by this host's monotonic clock, which
// is called elapsed here. A clock that is far from it gets an offset. That keeps its own
// delays exact, and keeps it from running out the timers of everyone's calls.
type timeline struct {
	clocks map[quality.Origin]*sourceClock
	last   *sourceClock
	// pacers are the last two clocks heard that run in real time.
	pacers [2]*sourceClock
	// lead is the timeline less elapsed.
	lead int64
	// replayUntil is how long, in elapsed, the traffic is taken for a replay that outruns time.
	replayUntil int64
	// reached is how far the engine has been moved. It is far behind the timeline while a
	// burst of replayed traffic is held.
	reached   int64
	nextSweep int64
	quality   quality.Counts
}

type sourceClock struct {
	name  quality.Origin
	heard int64
	// Its own time, with no offset, has been about elapsed plus pace since pacedSince.
	pace, pacedSince int64
	// previous is kept for a clock that comes back after one wild time.
	setting, previous setting
}

type setting struct {
	offset int64
	// The clock has not gained on this lead since then, and was last heard at until.
	lead, since, until int64
}

func (s setting) isSettled() bool { return s.until-s.since >= settleTime }

func (t *timeline) started() bool { return t.last != nil }

func (t *timeline) at(elapsed int64) int64 { return t.lead + elapsed }

// place returns the offset that puts a packet's time on the timeline. Only traffic that is
// relayed can be a replay; an interface's clock that jumps has been set.
func (t *timeline) place(from quality.Origin, stamp, elapsed int64, relayed bool) int64 {
	if !t.started() {
		t.lead, t.reached, t.clocks = stamp-elapsed, stamp, map[quality.Origin]*sourceClock{}
	}
	c := t.last
	if c == nil || c.name != from {
		c = t.clockOf(from, stamp, elapsed)
	}
	now := t.at(elapsed)
	// A replay may send the timeline ahead, but not at the cost of traffic in real time.
	mayLead := !slices.ContainsFunc(t.pacers[:], func(p *sourceClock) bool { return p != nil && p != c && elapsed-p.heard <= settleTime })
	fits := func(s setting, ahead int64) bool {
		return stamp+s.offset >= t.reached-maxLag && stamp+s.offset <= now+ahead
	}
	switch s := c.setting; {
	case fits(s, maxLead):
	case c.previous != s && fits(c.previous, maxLead):
		c.setting, c.previous = c.previous, s
	case relayed && mayLead && !s.isSettled() && now < endOfTime && fits(s, maxGap-1):
	default:
		t.quality.Note(clockShifts, from)
		if c.setting = (setting{now - stamp, t.lead, elapsed, elapsed}); s.until > s.since || c.previous.until == c.previous.since {
			c.previous = s
		}
	}
	s := &c.setting
	lead := stamp + s.offset - elapsed
	if lead > s.lead+maxLead {
		s.lead, s.since = lead, elapsed
	}
	s.until, c.heard, t.last = elapsed, elapsed, c
	if t.keepsPace(c, stamp, elapsed) || mayLead {
		if lead > t.lead+maxLead {
			t.replayUntil = elapsed + settleTime
		}
		t.lead = max(t.lead, lead)
	}
	return s.offset
}

// keepsPace notes whether a clock runs in real time.
func (t *timeline) keepsPace(c *sourceClock, stamp, elapsed int64) bool {
	if pace := stamp - elapsed; time.Duration(pace-c.pace).Abs() > time.Second {
		c.pace, c.pacedSince = pace, elapsed
	}
	if elapsed-c.pacedSince < paceTime {
		return false
	}
	if t.pacers[0] != c {
		t.pacers = [2]*sourceClock{c, t.pacers[0]}
	}
	return true
}

// clockOf finds a clock, or sets a new one by the last one heard where the two agree.
func (t *timeline) clockOf(from quality.Origin, stamp, elapsed int64) *sourceClock {
	if c := t.clocks[from]; c != nil {
		return c
	}
	if len(t.clocks) >= maxClocks {
		if t.sweep(elapsed); len(t.clocks) >= maxClocks {
			t.quality.Note(clockLimit, from)
			if from = (quality.Origin{}); t.clocks[from] != nil {
				return t.clocks[from]
			}
		}
	}
	now := t.at(elapsed)
	earliest, latest := now-maxLag, now+maxLead
	if elapsed < t.replayUntil {
		earliest, latest = t.reached-maxLag, now+maxLag
	}
	agrees := func(offset int64) bool { return stamp+offset >= earliest && stamp+offset <= latest }
	s := setting{lead: t.lead, since: elapsed, until: elapsed}
	switch {
	case agrees(0):
	case agrees(t.last.setting.offset):
		s.offset = t.last.setting.offset
	default:
		t.quality.Note(clockShifts, from)
		s.offset = now - stamp
	}
	c := &sourceClock{name: from, pace: stamp - elapsed, pacedSince: elapsed, setting: s, previous: s}
	t.clocks[from] = c
	return c
}

// sweep forgets the clocks that have fallen silent, once a second at most.
func (t *timeline) sweep(elapsed int64) {
	if elapsed >= t.nextSweep {
		t.nextSweep = elapsed + int64(time.Second)
		maps.DeleteFunc(t.clocks, func(_ quality.Origin, c *sourceClock) bool { return elapsed-c.heard > maxLag })
	}
}
