package store

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// cutOff is a capture of some calls that ends while the last is still being set up.
func cutOff(calls []call) []call {
	calls = slices.Clone(calls)
	last := &calls[len(calls)-1]
	last.Outcome, last.Status, last.Ending, last.Hops = dialog.Incomplete, 0, 0, nil
	return calls
}

func TestEachAttemptIsStoredOnce(t *testing.T) {
	all := samples(0, 90, time.Hour)
	renamed := slices.Clone(all)
	for i := range renamed {
		renamed[i].Origin = quality.In("other.pcap.gz").At(1)
	}
	for name, c := range map[string]struct {
		runs [][]call
		want []call
		// files is the number of runs that stay, and shared what the last one left out.
		files, shared int
	}{
		"again under another name": {[][]call{all, renamed}, renamed, 1, 0},
		"a grown file":             {[][]call{cutOff(all[:40]), all}, all, 1, 0},
		"a file grown by a reply":  {[][]call{cutOff(all), all}, all, 1, 0},
		"the parts, then all":      {[][]call{all[:30], all[30:], all}, all, 1, 0},
		"all, then a part":         {[][]call{all, cutOff(all[20:40])}, all, 1, 20},
		"a sliding window":         {[][]call{cutOff(all[:60]), all[30:]}, all, 2, 0},
		"the window sliding back":  {[][]call{all[30:], cutOff(all[:60])}, all, 2, 30},
		"both windows again":       {[][]call{cutOff(all[:60]), all[30:], cutOff(all[:60]), all[30:]}, all, 2, 0},
		"a later run saw less":     {[][]call{all[:60], slices.Concat(cutOff(all[30:60]), all[60:])}, all, 2, 1},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			var last *Writer
			for _, calls := range c.runs {
				last = write(t, dir, calls)
			}
			sum := holds(t, queryOf(t, dir), c.want)
			if sum.Files != c.files || len(glob(t, dir, "metrics/*")) != c.files || last.Shared() != c.shared {
				t.Errorf("%d runs and %d shared, want %d and %d", sum.Files, last.Shared(), c.files, c.shared)
			}
			if c.files == 1 && !reflect.DeepEqual(sum, summaryOf(all)) || c.files > 1 && !slices.Contains(sum.Notes, sharedNote) {
				t.Errorf("summary %+v", sum)
			}
		})
	}
}

func TestRandomOverlaps(t *testing.T) {
	all, r := samples(0, 40, time.Hour), rand.New(rand.NewPCG(7, 7))
	for range 4 {
		dir, want := t.TempDir(), map[uint64]call{}
		for range 6 {
			from := r.IntN(len(all))
			calls := cutOff(all[from : from+1+r.IntN(len(all)-from)])
			for _, c := range calls {
				if old, known := want[c.ID]; !known || old.Outcome == dialog.Incomplete {
					want[c.ID] = c
				}
			}
			write(t, dir, calls)
			holds(t, queryOf(t, dir), slices.Collect(maps.Values(want)))
		}
	}
}

func TestInterruptedRuns(t *testing.T) {
	dir, all := t.TempDir(), samples(0, 20, time.Second)
	interrupt := func(calls []call) {
		sum := summaryOf(calls)
		sum.Partial = true
		w, total := fill(t, dir, calls)
		must(t, w.Commit(sum, total, nil))
	}
	interrupt(nil)
	interrupt(cutOff(all[:9]))
	if !holds(t, queryOf(t, dir), cutOff(all[:9])).Partial {
		t.Error("an interrupted run reads as whole")
	}
	write(t, dir, all)
	interrupt(all)
	if holds(t, queryOf(t, dir), all).Partial {
		t.Error("a whole run reads as interrupted")
	}
}

// With other rules for joining, the same packets make fewer attempts. With --where they only seem to.
func TestSameInputWithFewerAttempts(t *testing.T) {
	all := samples(0, 20, time.Second)
	for selected, want := range map[bool][]call{false: all[5:], true: all} {
		dir := t.TempDir()
		write(t, dir, all)
		w, total := fill(t, dir, all[5:])
		w.Selected = selected
		must(t, w.Commit(summaryOf(all), total, nil))
		holds(t, queryOf(t, dir), want)
	}
}

// A copy of some of a run keeps the run's counters, and so looks like its input read again.
func TestCopiedExcerptLeavesTheWhole(t *testing.T) {
	all := samples(0, 60, time.Hour)
	for _, note := range []string{selectionNote + "meet status==503 are counted.", someDaysNote, sharedNote} {
		dir, sum := t.TempDir(), summaryOf(all)
		write(t, dir, all)
		sum.Notes = []string{note}
		w, total := fill(t, dir, slices.Concat(all[:12], all[36:]))
		must(t, w.Commit(sum, total, nil))
		holds(t, queryOf(t, dir), all)
	}
}

func TestManyWritersAtOnce(t *testing.T) {
	dir, all := t.TempDir(), samples(0, 120, time.Second)
	var wg sync.WaitGroup
	for probe := range 8 { // each overlaps the next, and two are the same
		calls := all[min(probe, 6)*15:][:30]
		w, total := fill(t, dir, calls)
		wg.Go(func() {
			if err := errors.Join(ClearStale(dir), w.Commit(summaryOf(calls), total, nil)); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	holds(t, queryOf(t, dir), all)
	if entries, _ := os.ReadDir(dir); len(entries) != 3 {
		t.Errorf("the dataset holds %v", entries)
	}
}

func TestMatchInParts(t *testing.T) {
	all := samples(0, 100, time.Second)
	var files []*stored
	for _, calls := range [][]call{all[:70], all[40:]} {
		dir := t.TempDir()
		write(t, dir, calls)
		files = append(files, ours(dir, glob(t, dir, "attempts/*/*")[0]))
	}
	var rows rowSet
	must(t, match(files[0], []*rivalFile{{stored: files[1]}}, 16, func(mine mark, _ *rivalFile, theirs mark) {
		if mine.row == theirs.row+40 {
			rows.add(mine.row)
		}
	}))
	if rows.count != 30 {
		t.Errorf("matched %d rows, want 30", rows.count)
	}
}
