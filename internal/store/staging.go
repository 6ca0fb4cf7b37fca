package store

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// The hidden names in a dataset's root. None ends in .parquet, nor does any file below them.
const (
	// stagingPrefix and a random word name a writer's directory. With lockSuffix they name
	// the lock that it holds for as long as it lives.
	stagingPrefix = ".sipmetrics-"
	lockSuffix    = ".lock"
	// rootLock is held while the visible files change.
	rootLock = ".sipmetrics" + lockSuffix
	// journalName in a writer's directory holds a change that has begun.
	journalName = "journal"
)

// staging is the directory in which a writer makes its files.
type staging struct {
	root, dir string
	lock      *lock
	files     int
}

// A change is what one commit does to the visible files. It takes many renames, so it is
// written down first: a reader then knows that it is under way, and if the writer is
// killed, the next one finishes it.
type change struct {
	// Add are the new run's files. Replace and Remove take its attempts out of older runs.
	Add, Replace []move
	Remove       []string
}

// A move takes a file From the staging directory To a path from the root.
type move struct{ From, To string }

func newStaging(root string) (*staging, error) {
	if err := os.MkdirAll(root, 0o777); err != nil {
		return nil, err
	}
	_ = sweep(root, false) // another user's leftovers do not stop this run
	s := &staging{root: root, dir: filepath.Join(root, stagingPrefix+rand.Text())}
	var err error
	if s.lock, err = acquire(s.dir+lockSuffix, true); err != nil {
		return nil, err
	}
	if err := os.Mkdir(s.dir, 0o777); err != nil {
		s.lock.release()
		return nil, err
	}
	return s, nil
}

func (s *staging) newPath() string {
	s.files++
	return filepath.Join(s.dir, strconv.Itoa(s.files)+".tmp")
}

func (s *staging) journal() string { return filepath.Join(s.dir, journalName) }

// close keeps the files of a change that has begun.
func (s *staging) close() {
	if !exists(s.journal()) {
		_ = os.RemoveAll(s.dir) // what stays is hidden, and the next writer tries again
	}
	s.lock.release()
}

// publish makes the change that plan returns, while no other writer changes the dataset.
func (s *staging) publish(plan func() (*change, error)) error {
	l, err := acquire(filepath.Join(s.root, rootLock), true)
	if err != nil {
		return err
	}
	defer l.release()
	_ = sweep(s.root, true) // as in newStaging; readers refuse a change that stays unfinished
	c, err := plan()
	if err != nil || len(c.Add) == 0 {
		return err
	}
	var fresh []string
	for _, m := range c.Add {
		if to := filepath.Join(s.root, m.To); !exists(to) {
			fresh = append(fresh, to)
		}
	}
	if err := s.begin(c); err != nil {
		return err
	}
	if err := s.rename(c.Add); err != nil {
		// No older record is gone yet, so the run can still be taken back.
		for _, path := range fresh {
			if removeFile(path) != nil && exists(path) {
				return err
			}
		}
		return errors.Join(err, os.Remove(s.journal()))
	}
	return s.complete(c)
}

func (s *staging) begin(c *change) error {
	for _, moves := range [][]move{c.Add, c.Replace} {
		for i := range moves {
			moves[i].From = filepath.Base(moves[i].From)
		}
	}
	text, err := json.Marshal(c)
	if err != nil {
		return err
	}
	draft := s.newPath()
	if err := appendTo(draft, text, true); err != nil {
		return err
	}
	if err := os.Rename(draft, s.journal()); err != nil {
		return err
	}
	syncDir(s.dir)
	return nil
}

// rename passes over the moves that were made before a kill.
func (s *staging) rename(moves []move) error {
	var dirs []string
	for _, m := range moves {
		from, to := filepath.Join(s.dir, filepath.Base(m.From)), filepath.Join(s.root, m.To)
		if !exists(from) && exists(to) {
			continue
		}
		if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
			return err
		}
		if err := os.Rename(from, to); err != nil {
			return err
		}
		dirs = append(dirs, filepath.Dir(to), filepath.Dir(filepath.Dir(to)))
	}
	slices.Sort(dirs)
	for _, dir := range slices.Compact(dirs) {
		syncDir(dir)
	}
	return nil
}

func (s *staging) complete(c *change) error {
	if err := s.rename(c.Replace); err != nil {
		return err
	}
	for _, path := range c.Remove {
		if err := removeFile(filepath.Join(s.root, path)); err != nil {
			return err
		}
	}
	return os.Remove(s.journal())
}

// resume finishes the change of a writer that was killed.
func (s *staging) resume() error {
	text, err := os.ReadFile(s.journal())
	if err != nil {
		return err
	}
	c := &change{}
	if err := json.Unmarshal(text, c); err != nil {
		return named(s.journal(), err)
	}
	paths := slices.Clone(c.Remove)
	for _, m := range slices.Concat(c.Add, c.Replace) {
		paths = append(paths, m.To)
	}
	if slices.ContainsFunc(paths, func(p string) bool { return !filepath.IsLocal(p) || !isRunFile(p) }) {
		return named(s.journal(), errors.New("it names a file that is not of this dataset"))
	}
	if err := s.rename(c.Add); err != nil {
		return err
	}
	return s.complete(c)
}

func isRunFile(path string) bool {
	return strings.HasPrefix(filepath.Base(path), runPrefix) && strings.HasSuffix(path, extension)
}

// removeFile also removes the partition, if that leaves it empty.
func removeFile(path string) error {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, ok := partitionOf(path); ok {
		_ = os.Remove(filepath.Dir(path)) // fails while it holds anything
	}
	return nil
}

// syncDir makes renames last through a power cut, on the systems that can.
func syncDir(path string) {
	if f, err := os.Open(path); err == nil {
		_, _ = f.Sync(), f.Close()
	}
}

// stagings lists the writers' directories, and those of which only the lock is there.
func stagings(root string) ([]*staging, error) {
	entries, err := os.ReadDir(root)
	var list []*staging
	for _, e := range entries {
		name := strings.TrimSuffix(e.Name(), lockSuffix)
		word, ok := strings.CutPrefix(name, stagingPrefix)
		if !ok || len(word) < 26 || strings.Trim(word, "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567") != "" { // not of rand.Text
			continue
		}
		if dir := filepath.Join(root, name); len(list) == 0 || list[len(list)-1].dir != dir {
			list = append(list, &staging{root: root, dir: dir})
		}
	}
	return list, err
}

// sweep clears up after the writers that were killed. It finishes their changes only where
// the caller holds rootLock.
func sweep(root string, locked bool) error {
	list, err := stagings(root)
	for _, s := range list {
		if s.lock, _ = acquire(s.dir+lockSuffix, false); s.lock == nil {
			continue
		}
		if locked && exists(s.journal()) {
			err = errors.Join(err, s.resume())
		}
		s.close()
	}
	return err
}
