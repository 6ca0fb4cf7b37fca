package store

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A catalog is the files that a query covers, by run.
type catalog struct {
	query  *Query
	within span
	dirs   []string // absolute
	seen   map[string]bool
	runs   map[string]*foundRun
	// oldest is the first day of each dataset that still has attempts.
	oldest map[string]day
	// pruned says that a partition was left unopened.
	pruned bool
}

// A foundRun has one copy of each file, so a run that lies in two places counts once.
type foundRun struct {
	*run
	// root is "" where the files were taken out of their dataset.
	root           string
	attempts, legs map[day]*stored
	metrics        *stored
}

// Claims reports whether a file that does not start as Parquet does is meant to be some: it
// has its place in a dataset, or ends as Parquet does. Such a file must not be passed over.
func Claims(path string) bool {
	if !strings.HasSuffix(path, extension) {
		return false
	}
	if rootOf(path) != "" {
		return true
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }() // it was only read
	tail := make([]byte, len(Magic))
	if info, err := f.Stat(); err == nil {
		_, _ = f.ReadAt(tail, info.Size()-int64(len(tail))) // what cannot be read is no Magic
	}
	return string(tail) == Magic
}

func newCatalog(ctx context.Context, q *Query) (*catalog, error) {
	c := &catalog{query: q, within: always, seen: map[string]bool{}, runs: map[string]*foundRun{}, oldest: map[string]day{}}
	if !q.Since.IsZero() {
		c.within.first = q.Since.UnixMicro()
	}
	if !q.Until.IsZero() {
		c.within.last = q.Until.Add(-time.Nanosecond).UnixMicro()
	}
	for _, dir := range q.Dirs {
		c.dirs = append(c.dirs, absolute(dir))
	}
	files := slices.Clone(q.Files)
	var roots []string
	for _, f := range q.Files {
		if root := rootOf(f.Path); root != "" && !slices.Contains(roots, root) {
			roots = append(roots, root)
		}
	}
	for _, root := range roots {
		if err := awaitCommits(ctx, root); err != nil {
			return nil, err
		}
		// Whoever listed Dirs may have passed over files that are empty or closed to it.
		more, err := c.listDataset(root)
		if err != nil {
			return nil, err
		}
		files = append(files, more...)
	}
	for _, f := range files {
		if err := cmp.Or(ctx.Err(), c.add(f)); err != nil {
			return nil, err
		}
	}
	// A commit that began meanwhile must end before any file is read, so that what it
	// replaced is noticed and not counted beside what replaced it.
	for _, root := range roots {
		if err := awaitCommits(ctx, root); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// covers reports whether a path is in a directory that the user named.
func (c *catalog) covers(path string) bool {
	path = absolute(path)
	return slices.ContainsFunc(c.dirs, func(dir string) bool {
		rel, err := filepath.Rel(dir, path)
		return err == nil && filepath.IsLocal(rel)
	})
}

// listDataset lists the Parquet files that the query covers, and notes the oldest day.
func (c *catalog) listDataset(root string) (files []File, err error) {
	folders := []string{filepath.Join(root, metricsTable)}
	for _, table := range []string{attemptsTable, legsTable} {
		partitions, err := list(filepath.Join(root, table))
		if err != nil && c.covers(filepath.Join(root, table)) {
			return nil, named(filepath.Join(root, table), err)
		}
		for _, p := range partitions {
			when, ok := dayNamed(p)
			if _, known := c.oldest[root]; ok && !known && table == attemptsTable && hasFiles(p) {
				c.oldest[root] = when
			}
			if ok && c.within.touches(when) {
				folders = append(folders, p)
			}
		}
	}
	for _, folder := range slices.DeleteFunc(folders, func(f string) bool { return !c.covers(f) }) {
		paths, err := list(folder)
		if err != nil {
			return nil, named(folder, err)
		}
		for _, path := range paths {
			if name := filepath.Base(path); strings.HasSuffix(name, extension) && name[0] != '.' && name[0] != '_' {
				files = append(files, fileAt(path))
			}
		}
	}
	return files, nil
}

func hasFiles(dir string) bool {
	paths, _ := list(dir) // where it matters, it is listed again
	return slices.ContainsFunc(paths, isRunFile)
}

// add passes over a file that has gone since it was listed. If its run lacks it, choose says so.
func (c *catalog) add(file File) error {
	if when, ok := partitionOf(file.Path); ok && !c.within.touches(when) {
		c.pruned = true
		return nil
	}
	if c.seen[file.Path] {
		return nil
	}
	f, err := survey(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	c.seen[file.Path] = true
	r := c.runs[f.Run.ID]
	if r == nil {
		r = &foundRun{run: &f.Run, attempts: map[day]*stored{}, legs: map[day]*stored{}}
		c.runs[f.Run.ID] = r
	}
	r.root = cmp.Or(r.root, rootOf(file.Path))
	switch f.Table {
	case attemptsTable:
		r.attempts[f.Day] = cmp.Or(r.attempts[f.Day], f)
	case legsTable:
		r.legs[f.Day] = cmp.Or(r.legs[f.Day], f)
	case metricsTable:
		r.metrics = cmp.Or(r.metrics, f)
	}
	return nil
}

// awaitCommits waits while a writer changes a dataset's visible files.
func awaitCommits(ctx context.Context, root string) error {
	writers, _ := stagings(root) // one who may not list the root can still read its tables
	for _, s := range writers {
		for exists(s.journal()) {
			if !isHeld(s.dir+lockSuffix) && exists(s.journal()) {
				return named(root, errors.New("a run was stopped while its files were being put in place, so only some are there; "+
					"the next run with --out in this directory finishes that"))
			}
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(10 * time.Millisecond):
			}
		}
	}
	return nil
}
