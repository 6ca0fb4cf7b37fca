package store

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/sipmetrics/sipmetrics/internal/reading"
)

// choose returns the parts to read and the files only to verify, and sums up their runs.
func (c *catalog) choose(sum *reading.Summary) (parts []part, unread []*stored, err error) {
	runs := slices.SortedFunc(maps.Values(c.runs), func(a, b *foundRun) int {
		return cmp.Or(a.First.Compare(b.First), cmp.Compare(a.ID, b.ID))
	})
	hasAttempts := c.pruned
	var chosen []*foundRun
	for _, r := range runs {
		for _, when := range r.Days {
			if err := c.complete(r, when, sum); err != nil {
				return nil, nil, err
			}
		}
		hasAttempts = hasAttempts || len(r.attempts) > 0
		if !c.concerns(r) {
			continue
		}
		chosen = append(chosen, r)
		if r.metrics != nil {
			unread = append(unread, r.metrics)
		}
		for _, when := range slices.Sorted(maps.Keys(r.attempts)) {
			p := part{attempts: r.attempts[when]}
			if legs := r.legs[when]; c.query.Legs {
				p.legs = legs
			} else if legs != nil {
				unread = append(unread, legs)
			}
			parts = append(parts, p)
		}
	}
	if !hasAttempts {
		return nil, nil, named(c.query.Files[0].Name, errors.New("it holds no attempts; name the dataset's directory, or files of attempts/"))
	}
	if len(chosen) == 0 {
		first := c.query.Files[0]
		sum.Warn(cmp.Or(rootOf(first.Path), first.Name) + ": no stored run covers the chosen period")
	}
	c.sumUp(chosen, sum)
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(a.attempts.Day, b.attempts.Day) })
	return parts, unread, nil
}

// complete finds the files that a run's day needs, where they were not named.
func (c *catalog) complete(r *foundRun, when day, sum *reading.Summary) error {
	if !c.within.touches(when) {
		return nil
	}
	path := filepath.Join(r.root, pathOf(attemptsTable, when, r.ID))
	switch legs := r.legs[when]; {
	case r.attempts[when] != nil:
	case r.root == "" && legs != nil:
		return named(legs.Name, errors.New("legs are read with their attempts; name that file too, or the dataset's directory"))
	case r.root == "" || legs == nil && !c.covers(path):
	default:
		if err := c.add(fileAt(path)); err != nil {
			return err
		}
		if r.attempts[when] == nil {
			return c.missing(r, when, path, sum)
		}
	}
	attempts := r.attempts[when]
	if attempts == nil || r.legs[when] != nil || !c.query.Legs {
		return nil
	}
	if r.root != "" {
		if err := c.add(fileAt(filepath.Join(r.root, pathOf(legsTable, when, r.ID)))); err != nil || r.legs[when] != nil {
			return err
		}
	}
	return named(attempts.Name, fmt.Errorf("the file of its legs is missing: %s", filepath.Join(r.root, pathOf(legsTable, when, r.ID))))
}

// missing tells a lost file from an old partition that was deleted to make room.
func (c *catalog) missing(r *foundRun, when day, path string, sum *reading.Summary) error {
	oldest, anyLeft := c.oldest[r.root]
	partitionGone := !exists(filepath.Dir(path))
	switch {
	case anyLeft && when < oldest && (partitionGone || r.legs[when] == nil):
		return nil
	case anyLeft && partitionGone && len(r.attempts)+len(r.legs) == 0:
		// Still older days may have been added since this run's were deleted.
		if when == r.Days[0] {
			sum.Warn(fmt.Sprintf("%s: the records of this run were deleted, though older ones are there",
				filepath.Join(r.root, pathOf(metricsTable, 0, r.ID))))
		}
		return nil
	}
	return named(path, fmt.Errorf("this file of a run is missing; restore it, run its input again, or delete the run's other files (%s)", filepath.Base(path)))
}

// concerns reports whether a run has anything to say of the query's period.
func (c *catalog) concerns(r *foundRun) bool {
	if len(r.attempts) == 0 {
		return false
	}
	for _, files := range []map[day]*stored{r.attempts, r.legs} {
		for _, f := range files {
			if f.overlaps(c.within) {
				return true
			}
		}
	}
	return r.First.IsZero() || c.within.overlaps(r.First.UnixMicro(), r.Last.UnixMicro())
}
