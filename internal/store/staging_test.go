package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// kill does to a writer what the system does to a process.
func kill(t *testing.T, w *Writer) {
	w.stop()
	must(t, w.staging.lock.file.Close())
	w.staging = nil
}

func isEmpty(t *testing.T, dir string) {
	t.Helper()
	if files := filesIn(t, dir); len(files) > 0 {
		t.Errorf("left behind: %v", files)
	}
}

func TestNothingIsVisibleBeforeCommit(t *testing.T) {
	dir := t.TempDir()
	w, _ := fill(t, dir, samples(0, 1000, time.Hour))
	w.stop()
	files := filesIn(t, dir)
	if len(files) < 10 || slices.ContainsFunc(files, func(f string) bool { return strings.Contains(f, extension) }) {
		t.Errorf("files: %v", files)
	}
	must(t, ClearStale(dir))
	if !slices.Equal(files, filesIn(t, dir)) {
		t.Error("a living writer's files were cleared")
	}
	w.Abort()
	isEmpty(t, dir)
	if c := sample(1, noon); !errors.Is(w.Write(&c.Attempt, nil), errEnded) || !errors.Is(w.Commit(summaryOf(nil), nil, nil), errEnded) {
		t.Error("an aborted writer went on")
	}
}

func TestKilledWhileWriting(t *testing.T) {
	dir := t.TempDir()
	w, _ := fill(t, dir, samples(0, 1000, time.Hour))
	kill(t, w)
	other := filepath.Join(dir, stagingPrefix+"notes")
	must(t, os.WriteFile(other, nil, 0o600))
	must(t, ClearStale(dir))
	must(t, os.Remove(other))
	isEmpty(t, dir)
}

func TestKilledWhileCommitting(t *testing.T) {
	calls := samples(0, 30, time.Hour)
	dir, whole := t.TempDir(), t.TempDir()
	write(t, dir, calls[:5])
	write(t, whole, calls)
	w, _ := fill(t, dir, nil)
	c := &change{}
	for _, path := range filesIn(t, dir) {
		if isRunFile(path) {
			c.Remove = append(c.Remove, path[len(dir)+1:])
		}
	}
	for _, path := range filesIn(t, whole) {
		c.Add = append(c.Add, move{w.staging.newPath(), path[len(whole)+1:]})
		must(t, os.Rename(path, c.Add[len(c.Add)-1].From))
	}
	must(t, w.staging.begin(c))
	must(t, w.staging.rename(c.Add[:1]))

	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Millisecond)
	defer cancel()
	if err := awaitCommits(ctx, dir); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a reader did not wait for a living writer: %v", err)
	}
	kill(t, w)
	refuses(t, queryOf(t, dir), "a run was stopped")
	later := samples(30, 31, time.Hour)
	write(t, dir, later)
	holds(t, queryOf(t, dir), append(calls, later...))
}

func TestFullDisk(t *testing.T) {
	if !exists("/dev/full") {
		t.Skip("this system has no /dev/full")
	}
	for _, step := range []time.Duration{time.Second, time.Hour} { // met in Commit, and while writing
		dir, calls := t.TempDir(), samples(0, 500, step)
		w, err := Create(dir)
		must(t, err)
		must(t, os.Symlink("/dev/full", filepath.Join(w.staging.dir, "1.tmp")))
		for i := 0; i < len(calls) && err == nil; i++ {
			err = w.Write(&calls[i].Attempt, calls[i].Hops)
		}
		if err = w.Commit(summaryOf(calls), nil, nil); err == nil || err.Error() != dir+": no space left on device" {
			t.Errorf("got %v", err)
		}
		isEmpty(t, dir)
	}
}

func TestFailedCommitIsTakenBack(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 30, time.Hour)
	w, total := fill(t, dir, calls)
	obstacle := filepath.Join(dir, metricsTable)
	must(t, os.WriteFile(obstacle, nil, 0o600))
	if w.Commit(summaryOf(calls), total, nil) == nil {
		t.Error("no error")
	}
	must(t, os.Remove(obstacle))
	isEmpty(t, dir)
}

func TestExpire(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 60, time.Hour)
	write(t, dir, calls[:20])
	old, err := os.ReadFile(glob(t, dir, "attempts/*/*")[0])
	must(t, err)
	write(t, dir, calls[20:])
	others := map[string][]byte{"notes.txt": nil, "run-1.parquet": []byte("PAR1"), "run-copy.parquet": old}
	for name, content := range others {
		must(t, os.WriteFile(filepath.Join(dir, "attempts/day=2026-03-01", name), content, 0o600))
	}
	if n, err := Expire(dir, calls[40].Start); n != 5 || err != nil || exists(filepath.Join(dir, "legs/day=2026-03-01")) {
		t.Errorf("deleted %d files, want 5 and their empty partition: %v", n, err)
	}
	for name := range others {
		must(t, os.Remove(filepath.Join(dir, "attempts/day=2026-03-01", name)))
	}
	holds(t, queryOf(t, dir), calls[20:])
}
