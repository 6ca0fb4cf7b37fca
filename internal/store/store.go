// Package store keeps records in a directory of Parquet files, and reads them back.
//
// Other engines read the directory with a plain glob, so all that makes it right happens
// when a run is written: its files stay hidden until they are whole, and an attempt that
// is there already is not stored twice. There is no index to keep in step. Every file
// describes its run and carries its own checksums, so it can be copied or read alone.
//
// Arrow writes and reads the schema, the footer and the pages, but the values in a page are
// encoded and decoded here. Arrow's column writers build a new zstd encoder for each page
// (see BenchmarkWriteThroughArrow), and its column readers take twice as long. The tests
// check the encoding against those readers.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// FormatVersion rises only where an older program would misread the files. A new column
// does not raise it.
const FormatVersion = 1

// The tables, each a directory of the dataset.
const (
	attemptsTable = "attempts"
	legsTable     = "legs"
	metricsTable  = "metrics"
)

const (
	extension = ".parquet"
	runPrefix = "run-"
	dayPrefix = "day="
)

// A day counts UTC days from the Unix epoch.
type day int32

const dayMicros = int64(24 * time.Hour / time.Microsecond)

func dayOf(t time.Time) day {
	us := t.UnixMicro()
	if us < 0 {
		us -= dayMicros - 1
	}
	return day(us / dayMicros)
}

func (d day) start() time.Time { return time.UnixMicro(int64(d) * dayMicros).UTC() }

// A span is a period in Unix microseconds, with both its ends.
type span struct{ first, last int64 }

var always = span{math.MinInt64, math.MaxInt64}

func (s span) overlaps(first, last int64) bool { return first <= s.last && last >= s.first }

func (s span) touches(d day) bool { return s.overlaps(int64(d)*dayMicros, int64(d+1)*dayMicros-1) }

// partition is the directory of one table's day, from the dataset's root.
func (d day) partition(table string) string {
	return filepath.Join(table, dayPrefix+d.start().Format(time.DateOnly))
}

// pathOf is where a run's file lies, from the dataset's root. Metrics have no day.
func pathOf(table string, d day, run string) string {
	if table != metricsTable {
		table = d.partition(table)
	}
	return filepath.Join(table, runPrefix+run+extension)
}

// partitionOf reads the day from the directory that holds a file.
func partitionOf(path string) (day, bool) { return dayNamed(filepath.Dir(path)) }

func dayNamed(dir string) (day, bool) {
	date, ok := strings.CutPrefix(filepath.Base(dir), dayPrefix)
	t, err := time.Parse(time.DateOnly, date)
	return dayOf(t), ok && err == nil
}

// rootOf gives the dataset that a file lies in, or "" where it was taken out of one.
func rootOf(path string) string {
	up := ".."
	abs, err := filepath.Abs(path)
	if err != nil {
		return ""
	}
	table := filepath.Dir(abs)
	if _, ok := partitionOf(abs); ok {
		table, up = filepath.Dir(table), "../.."
	}
	if name := filepath.Base(table); name != attemptsTable && name != legsTable && name != metricsTable {
		return ""
	}
	return filepath.Join(filepath.Dir(path), up)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// named puts a name before an error, in place of the system call and path that os gives.
func named(name string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}
