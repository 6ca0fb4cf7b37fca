package burst

import (
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	second = int64(time.Second)
	// minSize is the fewest users that make a burst.
	minSize = 5
	// maxArrival is the longest that a burst takes to arrive. Anything longer is a steady load,
	// which may have bursts on top.
	maxArrival = 30 * second
	// maxRetry is how long after a failure a user's next attempt is a retry. The paper's
	// clients wait 10 s.
	maxRetry = 60 * second
	// maxReach is how far from a burst's new users its returning ones are looked for.
	maxReach = 10 * second

	none = -1
)

// finder sorts a run's registrations into bursts. In the paper's test each client goes on
// after its burst, with a refresh every minute and a retry after each failure. Those belong to
// the client's burst, and must not be taken for new ones.
type finder struct {
	run *loadtest.Run
	gap int64
	// before has, for each attempt, the index of the same client's previous one, or none.
	before []int32
	// burst has each attempt's burst, or none, and client its client's number in that burst.
	burst, client []int32
	// arrivals has the time in which each burst's clients first came.
	arrivals []loadtest.Span
	sizes    []int
}

func find(run *loadtest.Run, gap time.Duration) *finder {
	unset := func() []int32 { return slices.Repeat([]int32{none}, run.Len()) }
	f := &finder{run: run, gap: int64(gap), before: unset(), burst: unset(), client: unset()}
	f.link()
	all := run.StartsOf(dialog.Register)
	done := loadtest.Always.From
	for _, wave := range f.waves(run.Starts(func(i int, a *loadtest.Attempt) bool { return a.Kind == dialog.Register && f.before[i] == none })) {
		around := f.around(wave, all)
		around.From = max(around.From, done)
		f.follow(loadtest.Span{From: done, To: around.From})
		done = around.From
		if f.begin(wave, around) {
			done = wave.To
		}
	}
	f.follow(loadtest.Span{From: done, To: loadtest.Always.To})
	return f
}

// link ties each attempt to the one before it: by its Call-ID, or as a retry of its user's failure.
func (f *finder) link() {
	byClient, failed := map[uint64]int32{}, map[uint32]int32{}
	for i, a := range f.run.In(loadtest.Always) {
		if a.Kind != dialog.Register {
			continue
		}
		if before, found := byClient[a.Client]; found {
			f.before[i] = before
		} else if before, found := failed[a.User]; found {
			if wait := a.Start - end(f.run.At(int(before))); wait >= 0 && wait <= maxRetry {
				f.before[i] = before
			}
		}
		if byClient[a.Client] = int32(i); a.Outcome == dialog.Success {
			delete(failed, a.User)
		} else {
			failed[a.User] = int32(i)
		}
	}
}

// end is when an attempt got its final response. Without one, the client may give up at any time.
func end(a *loadtest.Attempt) int64 {
	if a.Final == loadtest.Unknown || a.Outcome == dialog.Timeout {
		return a.Start + second
	}
	return a.Start + int64(a.Final.Duration())
}

// waves groups the first attempts of clients by the gaps between them.
func (f *finder) waves(firsts loadtest.Arrivals) (waves []loadtest.Span) {
	for _, group := range f.groups(firsts) {
		parts := []loadtest.Arrivals{group}
		if group[len(group)-1]-group[0] > maxArrival {
			parts = f.groups(peaks(group))
		}
		for _, p := range parts {
			if len(p) >= minSize {
				waves = append(waves, loadtest.Span{From: p[0], To: p[len(p)-1] + 1})
			}
		}
	}
	return waves
}

func (f *finder) groups(times loadtest.Arrivals) (groups []loadtest.Arrivals) {
	from := 0
	for i := range times {
		if i+1 == len(times) || times[i+1]-times[i] > f.gap {
			groups, from = append(groups, times[from:i+1]), i+1
		}
	}
	return groups
}

// peaks keeps the arrivals of the seconds that stand far above the usual.
func peaks(times loadtest.Arrivals) (kept loadtest.Arrivals) {
	var seconds []loadtest.Arrivals
	var counts []int
	for t := times[0]; t <= times[len(times)-1]; t += second {
		in := times.In(loadtest.Span{From: t, To: t + second})
		seconds, counts = append(seconds, in), append(counts, len(in))
	}
	slices.Sort(counts)
	for _, in := range seconds {
		if len(in) > 5*counts[len(counts)/2]+2*minSize {
			kept = append(kept, in...)
		}
	}
	return kept
}

// around widens a wave over all the registrations that touch it.
func (f *finder) around(wave loadtest.Span, all loadtest.Arrivals) loadtest.Span {
	near := all.In(loadtest.Span{From: wave.From - maxReach, To: wave.To + maxReach})
	for _, g := range f.groups(near) {
		if g[0] < wave.To && g[len(g)-1] >= wave.From {
			return loadtest.Span{From: g[0], To: g[len(g)-1] + 1}
		}
	}
	return wave
}

// begin makes a burst of a wave. A test that draws each burst from one list of users brings
// the clients of the last one back, and where nearly all come at once they are part of it.
func (f *finder) begin(wave, around loadtest.Span) bool {
	id := int32(len(f.sizes))
	returning, fresh := 0, 0
	for i, a := range f.run.In(around) {
		if before := f.before[i]; before != none && id > 0 && f.burst[before] == id-1 {
			returning++
		} else if before == none && a.Kind == dialog.Register {
			fresh++
		}
	}
	// Where they come back under new Call-IDs, those that had failed only look like retries.
	usersReturn := id > 0 && (10*returning >= 9*f.sizes[id-1] || returning > 0 && f.reusesUsers(wave, id-1))
	if 20*fresh < returning {
		return false
	}
	span := wave
	if usersReturn {
		span = around
	}
	f.follow(loadtest.Span{From: around.From, To: span.From})
	arrival, size := wave, int32(0)
	for i, a := range f.run.In(span) {
		before := f.before[i]
		isFirst := before == none && a.Start >= wave.From && a.Start < wave.To
		if a.Kind == dialog.Register && (isFirst || usersReturn && before != none && f.burst[before] != id && f.burst[before] != none) {
			f.burst[i], f.client[i], size = id, size, size+1
			arrival = loadtest.Span{From: min(arrival.From, a.Start), To: max(arrival.To, a.Start)}
		} else {
			f.inherit(i)
		}
	}
	f.arrivals, f.sizes = append(f.arrivals, arrival), append(f.sizes, int(size))
	return true
}

// reusesUsers reports whether a wave has most of the users that an earlier burst registered.
func (f *finder) reusesUsers(wave loadtest.Span, earlier int32) bool {
	registered := map[uint32]bool{}
	for i, a := range f.run.In(loadtest.Span{From: f.arrivals[earlier].From, To: f.arrivals[earlier].To + 1}) {
		if f.burst[i] == earlier && a.Outcome == dialog.Success {
			registered[a.User] = true
		}
	}
	again := 0
	for i, a := range f.run.In(wave) {
		if f.before[i] == none && registered[a.User] {
			again++
		}
	}
	return 2*again > len(registered)
}

// follow gives the refreshes and retries of a span to their clients' bursts.
func (f *finder) follow(span loadtest.Span) {
	for i := range f.run.In(span) {
		f.inherit(i)
	}
}

func (f *finder) inherit(i int) {
	if before := f.before[i]; before != none && f.burst[i] == none {
		f.burst[i], f.client[i] = f.burst[before], f.client[before]
	}
}
