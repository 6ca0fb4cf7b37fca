package report

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

const day = 24 * time.Hour

// windowLengths each divide the next, so that windows can be merged when there are too many.
var windowLengths = []time.Duration{time.Second, 5 * time.Second, 10 * time.Second, 30 * time.Second, time.Minute,
	5 * time.Minute, 10 * time.Minute, 30 * time.Minute, time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour,
	day, 7 * day, 28 * day, 364 * day, 3640 * day, 36400 * day}

const (
	// maxWindows is about as many bars as a chart can show.
	maxWindows = 150
	// minPerWindow attempts, on average, keep a ratio from jumping between 0 and 100.
	minPerWindow = 30
	minWindows   = 30 // fewer are never merged

	// A histogram has even steps of the logarithm, from 0.0001 of the unit. Its first and
	// last bars take what lies beyond them.
	binsPerDecade, firstDecade, decades = 20, -4, 10
)

// charted are the delays whose distribution is drawn.
var charted = [...]*metrics.Metric{metrics.SRDSuccess, metrics.RRD, metrics.SDDSuccess, metrics.SDTSuccess}

// timeline gathers what the charts need. Its windows grow with the period.
type timeline struct {
	level       int // in windowLengths
	first, last time.Time
	windows     map[int64]*metrics.Tally // by start, in Unix seconds
	histograms  [len(charted)][binsPerDecade * decades]uint64
	zeros       [len(charted)]uint64 // have no logarithm, and are common in whole seconds
	samples     []float64
}

func newTimeline() *timeline { return &timeline{windows: map[int64]*metrics.Tally{}} }

func (l *timeline) length() time.Duration { return windowLengths[l.level] }

func (l *timeline) windowOf(at time.Time) int64 { return metrics.WindowOf(at, l.length()).Unix() }

// count is the number of windows from the first to the last, empty ones too.
func (l *timeline) count() int64 {
	return (l.windowOf(l.last)-l.windowOf(l.first))/int64(l.length()/time.Second) + 1
}

func (l *timeline) tally(at time.Time) *metrics.Tally {
	start := l.windowOf(at)
	if l.windows[start] == nil {
		l.windows[start] = &metrics.Tally{}
	}
	return l.windows[start]
}

func (l *timeline) add(a *dialog.Attempt) {
	if len(l.windows) == 0 || a.Start.Before(l.first) {
		l.first = a.Start
	}
	if len(l.windows) == 0 || a.Start.After(l.last) {
		l.last = a.Start
	}
	for l.count() > maxWindows && l.level+1 < len(windowLengths) {
		l.coarsen()
	}
	l.tally(a.Start).Add(a)
	for i, m := range charted {
		l.samples = m.AppendSamples(l.samples[:0], a)
		for _, v := range l.samples {
			if bins := &l.histograms[i]; v > 0 {
				bins[int(min(max((math.Log10(v)-firstDecade)*binsPerDecade+1e-9, 0), float64(len(bins)-1)))]++
			} else {
				l.zeros[i]++
			}
		}
	}
}

func (l *timeline) coarsen() {
	finer := l.windows
	l.level, l.windows = l.level+1, map[int64]*metrics.Tally{}
	for start, t := range finer {
		l.tally(time.Unix(start, 0)).Merge(t)
	}
}

// series has a value for each window. A line's points stand in the middle of theirs.
func (l *timeline) series(s document.Series, value func(*metrics.Tally) float64) document.Series {
	step := int64(l.length() / time.Second)
	for i := range min(l.count(), maxWindows) {
		start := l.windowOf(l.first) + i*step
		t := l.windows[start]
		if t == nil {
			t = &metrics.Tally{}
		}
		if s.X, s.Y = append(s.X, float64(start)), append(s.Y, value(t)); !s.Bars {
			s.X[i] += float64(step) / 2
		}
	}
	if !s.Bars { // a gap at each end gives lines the same axis as bars
		half := float64(step) / 2
		s.X = slices.Concat([]float64{s.X[0] - half}, s.X, []float64{s.X[len(s.X)-1] + half})
		s.Y = slices.Concat([]float64{math.NaN()}, s.Y, []float64{math.NaN()})
	}
	return s
}

func (l *timeline) overTime() []document.Block {
	if l == nil || len(l.windows) == 0 {
		return nil
	}
	var attempts uint64
	for _, t := range l.windows {
		attempts += t.Attempts()
	}
	for attempts < minPerWindow*uint64(len(l.windows)) && l.count() >= minWindows && l.level+1 < len(windowLengths) {
		l.coarsen()
	}
	blocks := []document.Block{document.Heading{Text: "Over time"}}
	chart := func(title, unit string, series ...document.Series) {
		series = slices.DeleteFunc(series, func(s document.Series) bool {
			return !slices.ContainsFunc(s.Y, func(y float64) bool { return y > 0 || y == 0 && !s.Bars })
		})
		if len(series) > 0 {
			blocks = append(blocks, document.Chart{Title: title, YLabel: unit, TimeAxis: true, Series: series})
		}
	}
	ratio := func(m *metrics.Metric, tone document.Tone) document.Series {
		return l.series(document.Series{Name: m.Label, Tone: tone}, func(t *metrics.Tally) float64 { return percentOf(t.Ratio(m)) })
	}
	length := cmp.Or(map[time.Duration]string{time.Second: "second", time.Minute: "minute", time.Hour: "hour", day: "day"}[l.length()], Duration(l.length()))
	per := "per " + length
	chart("Calls", per, l.traffic(dialog.Invite, "answered", metrics.ISA)...)
	chart("Call ratios", "percent", ratio(metrics.SER, document.Neutral), ratio(metrics.SEER, document.Neutral), ratio(metrics.ISA, document.Bad))
	chart("Setup delay of answered calls (SRD)", "seconds", l.percentiles(metrics.SRDSuccess)...)
	chart("Hang-up delay (SDD)", "milliseconds", l.percentiles(metrics.SDDSuccess)...)
	chart("Registrations", per, l.traffic(dialog.Register, "registered", metrics.IRA)...)
	chart("Registration delay (RRD)", "milliseconds", l.percentiles(metrics.RRD)...)
	chart("Messages", per, l.traffic(dialog.Message, "delivered", nil)...)
	return append(blocks, document.Paragraph{Tone: document.Muted,
		Text: "Times are in UTC. An attempt counts in the " + length + " in which it began."})
}

// traffic stacks a kind's successes, its other attempts, and on top those that a ratio of failures counts.
func (l *timeline) traffic(kind dialog.Kind, success string, failures *metrics.Metric) []document.Series {
	bars := func(name string, tone document.Tone, count func(*metrics.Tally) uint64) document.Series {
		return l.series(document.Series{Name: name, Tone: tone, Bars: true}, func(t *metrics.Tally) float64 { return float64(count(t)) })
	}
	good := func(t *metrics.Tally) uint64 { c := t.Counts(kind); return c.Outcome(dialog.Success) }
	bad, badName := func(*metrics.Tally) uint64 { return 0 }, ""
	if failures != nil {
		bad, badName = func(t *metrics.Tally) uint64 { return t.Ratio(failures).Numerator }, "ineffective ("+failures.Label+")"
	}
	return []document.Series{bars(success, document.Good, good),
		bars("other", document.Muted, func(t *metrics.Tally) uint64 { return t.Counts(kind).Attempts - good(t) - bad(t) }),
		bars(badName, document.Bad, bad)}
}

func (l *timeline) percentiles(m *metrics.Metric) []document.Series {
	line := func(name string, p float64) document.Series {
		return l.series(document.Series{Name: name}, func(t *metrics.Tally) float64 { return percentile(t, m, p) })
	}
	return []document.Series{line("median", 50), line("95th percentile", 95)}
}

func (l *timeline) distributions(total *metrics.Tally) (blocks []document.Block) {
	if l == nil {
		return nil
	}
	for i, m := range charted {
		d, bins := total.Delay(m), l.histograms[i][:]
		if d.Count == l.zeros[i] {
			continue
		}
		first, last := slices.IndexFunc(bins, func(n uint64) bool { return n > 0 }), len(bins)-1
		for bins[last] == 0 {
			last--
		}
		pad := max(1, (binsPerDecade+first-last+1)/2) // so that the axis has a decade, and some labels
		bars := document.Series{Bars: true, Tone: document.Good}
		for bin := max(first-pad, 0); bin <= min(last+pad, len(bins)-1); bin++ {
			bars.X, bars.Y = append(bars.X, math.Pow(10, firstDecade+float64(bin)/binsPerDecade)), append(bars.Y, float64(bins[bin]))
		}
		label := "number of " + kindNouns[m.Kind]
		if l.zeros[i] > 0 {
			label += ", without the " + Count(l.zeros[i]) + " that took 0 " + string(m.Unit)
		}
		unit := map[metrics.Unit]string{metrics.Seconds: "seconds", metrics.Milliseconds: "milliseconds"}[m.Unit]
		blocks = append(blocks, document.Chart{Title: capital(m.Name) + " (" + m.Label + ")", LogX: true, Series: []document.Series{bars},
			YLabel: label, XLabel: unit + ", on a logarithmic scale",
			Marks: []document.Rule{{Label: "p50 " + Value(d.P50, m.Unit), At: d.P50}, {Label: "p95 " + Value(d.P95, m.Unit), At: d.P95}}})
	}
	return blocks
}
