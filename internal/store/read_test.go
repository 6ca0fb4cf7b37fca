package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// queryOf lists a directory or a file as the pipeline does, which passes over empty files.
func queryOf(t testing.TB, paths ...string) *Query {
	t.Helper()
	q := &Query{Legs: true}
	for _, path := range paths {
		if !strings.HasSuffix(path, extension) {
			q.Dirs = append(q.Dirs, path)
		}
		for _, file := range filesIn(t, path) {
			if info, err := os.Stat(file); err == nil && info.Size() > 0 && strings.HasSuffix(file, extension) {
				q.Files = append(q.Files, fileAt(file))
			}
		}
	}
	return q
}

func readAll(q *Query) (calls []call, sum *reading.Summary, err error) {
	sum = &reading.Summary{}
	err = Read(context.Background(), q, sum, func(a *dialog.Attempt, legs []dialog.Leg) error {
		c := call{*a, append([]dialog.Leg(nil), legs...)}
		c.DialogSRDs = slices.Clone(c.DialogSRDs)
		for i := range legs {
			c.Hops[i].DialogSRDs = slices.Clone(legs[i].DialogSRDs)
		}
		calls = append(calls, c)
		return nil
	})
	return calls, sum, err
}

// holds checks that a query yields these calls, in any order.
func holds(t *testing.T, q *Query, want []call) *reading.Summary {
	t.Helper()
	got, sum, err := readAll(q)
	must(t, err)
	byStart := func(a, b call) int { return a.Start.Compare(b.Start) }
	slices.SortStableFunc(got, byStart)
	want = slices.SortedStableFunc(slices.Values(want), byStart)
	if len(got) != len(want) {
		t.Fatalf("read %d attempts, want %d", len(got), len(want))
	}
	for i := range got {
		if !reflect.DeepEqual(got[i], want[i]) {
			t.Fatalf("attempt %d:\n got %+v\nwant %+v", i, got[i], want[i])
		}
	}
	return sum
}

func refuses(t *testing.T, q *Query, parts ...string) {
	t.Helper()
	_, _, err := readAll(q)
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("error %v, want one with %q", err, part)
		}
	}
}

func glob(t testing.TB, pattern ...string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(pattern...))
	if err != nil || len(paths) == 0 {
		t.Fatalf("nothing matches %v (%v)", pattern, err)
	}
	return paths
}

var testOddity = quality.Define("store_test", "oddities of a test", "")

func TestRoundTrip(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 30_000, time.Second)
	want := summaryOf(calls)
	want.Notes, want.Partial = []string{"times are in Europe/Berlin"}, true
	want.Quality.Add(testOddity, 7, quality.In("in.pcap").At(12))
	for i := range reading.MaxWarnings + 9 {
		want.Warn(fmt.Sprint("warning ", i))
	}
	w, total := fill(t, dir, calls)
	must(t, w.Commit(want, total, nil))
	if got := holds(t, queryOf(t, dir), calls); !reflect.DeepEqual(got, want) {
		t.Errorf("summary:\n got %+v\nwant %+v", got, want)
	}
	if files := filesIn(t, dir); len(files) != 3 {
		t.Errorf("files: %v", files)
	}
}

func TestAnyPartOfADatasetCanBeNamed(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 50, time.Second)
	write(t, dir, calls)
	attempts, legs := glob(t, dir, "attempts/*/*")[0], glob(t, dir, "legs/*/*")[0]
	twin := filepath.Join(t.TempDir(), "twin")
	must(t, os.CopyFS(twin, os.DirFS(dir)))
	for _, paths := range [][]string{{dir + "/attempts"}, {dir + "/legs"}, {filepath.Dir(attempts)}, {attempts}, {legs}, {dir, twin}} {
		if sum := holds(t, queryOf(t, paths...), calls); !reflect.DeepEqual(sum, summaryOf(calls)) {
			t.Errorf("%v: summary %+v", paths, sum)
		}
	}
	refuses(t, queryOf(t, dir+"/metrics"), "holds no attempts")

	elsewhere := t.TempDir()
	must(t, os.Rename(attempts, elsewhere+"/a.parquet"))
	must(t, os.Rename(legs, elsewhere+"/b.parquet"))
	holds(t, queryOf(t, elsewhere), calls)
	refuses(t, queryOf(t, elsewhere+"/a.parquet"), "a.parquet", "legs is missing")
	refuses(t, queryOf(t, elsewhere+"/b.parquet"), "b.parquet", "with their attempts")
}

func TestOneDayOfSeveral(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 72, time.Hour)
	write(t, dir, calls)
	sum := holds(t, queryOf(t, dir+"/attempts/day=2026-03-02"), calls[12:36])
	if sum.First != calls[12].Start || sum.Last.Day() != 2 || !slices.Equal(sum.Notes, []string{someDaysNote}) {
		t.Errorf("summary %+v", sum)
	}
}

func TestRunWithNoRecords(t *testing.T) {
	for _, want := range []*reading.Summary{summaryOf(nil), summaryOf(samples(0, 3, time.Second))} {
		dir := t.TempDir()
		for range 2 {
			w, total := fill(t, dir, nil)
			must(t, w.Commit(want, total, nil))
		}
		if got := holds(t, queryOf(t, dir), nil); !reflect.DeepEqual(got, want) {
			t.Errorf("summary %+v, want %+v", got, want)
		}
	}
}

func TestUnsortedYear(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 4000, 15*time.Minute)
	calls = append(calls, sample(4000, time.Date(1969, 12, 31, 23, 0, 0, 0, time.UTC)))
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(calls), func(i, j int) { calls[i], calls[j] = calls[j], calls[i] })
	write(t, dir, calls)
	holds(t, queryOf(t, dir), calls)
	glob(t, dir, "attempts/day=1969-12-31/*")
	for _, path := range glob(t, dir, "attempts/*/*") {
		if f := ours(dir, path); len(f.Groups) > 2 {
			t.Fatalf("%s has %d row groups", path, len(f.Groups))
		}
	}
}

func TestStagesAndText(t *testing.T) {
	dir, c := t.TempDir(), sample(4, noon)
	c.Hops = nil
	setup, ending := c, c
	setup.Stage, setup.Ending = dialog.SetupOnly, dialog.Open
	ending.Stage, ending.FromUser = dialog.EndingOnly, "j\xfcrgen"
	write(t, dir, []call{setup, ending})
	c.FromUser = "jürgen"
	holds(t, queryOf(t, dir), []call{c})
}

func TestPruning(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 40_000, time.Second)
	next := sample(40_000, noon.AddDate(0, 0, 1))
	write(t, dir, append(calls, next))
	write(t, dir, []call{sample(50_000, noon.Add(-time.Hour))})

	// What is pruned is not even opened.
	must(t, os.WriteFile(glob(t, dir, "attempts/day=2026-03-02/*")[0], []byte("PAR1"), 0o600))
	q := queryOf(t, dir)
	q.Since, q.Until = calls[39_000].Start, noon.Add(12*time.Hour)
	got, sum, err := readAll(q)
	must(t, err)
	if len(got) < 1000 || len(got) > 20_000 || sum.Files != 1 {
		t.Fatalf("read %d attempts of %d runs, want the last row group of one", len(got), sum.Files)
	}
	holds(t, q, calls[len(calls)-len(got):])
	q.Until = q.Until.Add(time.Microsecond)
	refuses(t, q, "day=2026-03-02", "cut short")
}

func TestReadingStops(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, samples(0, 10_000, time.Second))
	ctx, cancel := context.WithCancel(context.Background())
	n := 0
	err := Read(ctx, queryOf(t, dir), &reading.Summary{}, func(*dialog.Attempt, []dialog.Leg) error { n++; cancel(); return nil })
	if !errors.Is(err, context.Canceled) || n > batchRows {
		t.Errorf("after %d records: %v", n, err)
	}
	err = Read(context.Background(), queryOf(t, dir), &reading.Summary{}, func(*dialog.Attempt, []dialog.Leg) error { return os.ErrClosed })
	if !errors.Is(err, os.ErrClosed) {
		t.Errorf("got %v, want the callback's error", err)
	}
}
