package store

import (
	"errors"
	"io/fs"
	"os"
)

// A lock is a file that the system unlocks when its holder dies. It is there only while it
// is held or wanted, so that a dataset at rest is nothing but Parquet.
type lock struct{ file *os.File }

// acquire returns nil where it may not wait and cannot have the lock. On a file system
// with no locks, waiting succeeds and trying never does: writers go on, and none takes
// another for dead.
func acquire(path string, wait bool) (*lock, error) {
	for {
		f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
		if errors.Is(err, fs.ErrPermission) && exists(path) {
			f, err = os.Open(path) // another user's
		}
		if err != nil {
			return nil, err
		}
		if lockFile(f, wait) != nil && !wait {
			return nil, f.Close()
		}
		// The last holder may have removed the file meanwhile.
		held, heldErr := f.Stat()
		current, err := os.Stat(path)
		if heldErr == nil && err == nil && os.SameFile(held, current) {
			return &lock{f}, nil
		}
		if errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
		if err = errors.Join(heldErr, err, f.Close()); err != nil {
			return nil, err
		}
	}
}

// isHeld needs no right to write.
func isHeld(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	held := isLocked(f)
	return f.Close() == nil && held
}
