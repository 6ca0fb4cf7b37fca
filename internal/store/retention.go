package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// ClearStale deletes the temporary files of writers that were killed, and finishes a commit
// that one had begun. It leaves those of living writers alone.
func ClearStale(dir string) error {
	l, err := acquire(filepath.Join(dir, rootLock), true)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return named(dir, err)
	}
	defer l.release()
	return named(dir, sweep(dir, true))
}

// Expire deletes the runs that end before a time, and counts their files. It deletes only
// files whose footer says that sipmetrics wrote them under that name.
func Expire(dir string, before time.Time) (deleted int, err error) {
	// A full disk may have no room for the lock, and is when deleting matters most.
	if l, err := acquire(filepath.Join(dir, rootLock), true); err == nil {
		defer l.release()
	}
	folders := []string{metricsTable}
	// Attempts go last, so that no file that stays misses them.
	for _, table := range []string{legsTable, attemptsTable} {
		partitions, listErr := list(filepath.Join(dir, table))
		err = errors.Join(err, listErr)
		for _, p := range partitions {
			if when, ok := dayNamed(p); ok && when <= dayOf(before) {
				folders = append(folders, when.partition(table))
			}
		}
	}
	for _, folder := range folders {
		paths, listErr := list(filepath.Join(dir, folder))
		err = errors.Join(err, listErr)
		for _, path := range paths {
			if f := ours(dir, path); f != nil && f.Run.end().Before(before) {
				if removeErr := removeFile(path); removeErr != nil {
					err = removeErr
				} else {
					deleted++
				}
			}
		}
	}
	return deleted, err
}

// ours returns nil unless a file is sound and lies where a writer put it.
func ours(root, path string) *stored {
	if !isRunFile(path) {
		return nil
	}
	f, err := survey(fileAt(path))
	if err != nil || path != filepath.Join(root, pathOf(f.Table, f.Day, f.Run.ID)) {
		return nil
	}
	return f
}

// list gives the paths in a directory, and none where there is no directory.
func list(dir string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, e := range entries {
		paths = append(paths, filepath.Join(dir, e.Name()))
	}
	return paths, err
}
