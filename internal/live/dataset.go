package live

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/internal/store"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// DatasetOptions says where records are stored.
type DatasetOptions struct {
	Dir string
	// Rotate is how often the files become visible, and Retain how long they are kept, or 0
	// for ever.
	Rotate, Retain time.Duration
	// LegsView and Selected are those of store.Writer.
	LegsView, Selected bool
}

var unwritten = quality.Define("records_unwritten", "attempts that could not be written to the dataset",
	"Some attempts could not be written, so the dataset lacks them.")

const (
	// retryAfter is how soon a run that failed midway is followed by another.
	retryAfter = 5 * time.Second
	// expireEvery spares a large dataset the reading of its footers at each rotation.
	expireEvery = time.Hour
)

// dataset adds a run to the store for each rotation. A run that cannot be written is counted
// and given up, since holding its records would turn a full disk into a lack of memory.
type dataset struct {
	DatasetOptions
	tables [][]metrics.Dimension
	warn   func(string)

	rotation period
	// run is nil from a failure until retryAt.
	run     *run
	retryAt time.Time
	// committing gives the run that is being made visible, off the path of the packets.
	committing chan *run
	// stored is what the visible runs have counted. The next one takes up all the rest.
	stored     *quality.Counts
	hasRun     bool
	nextExpiry time.Time

	fault string
	lost  uint64
}

type run struct {
	*tallies
	writer  *store.Writer
	records uint64
	summary reading.Summary
	// counted runs from the start of capture to the end of the run.
	counted        *quality.Counts
	err, expireErr error
}

// openDataset fails where the directory cannot be written to now, which is a mistake more often
// than a passing fault.
func openDataset(o DatasetOptions, tables [][]metrics.Dimension, now time.Time, warn func(string)) (*dataset, error) {
	d := &dataset{DatasetOptions: o, tables: tables, warn: warn, rotation: periodAt(now, o.Rotate), stored: &quality.Counts{}}
	if err := store.ClearStale(o.Dir); err != nil {
		warn("--out " + err.Error())
	}
	err := d.begin()
	if err != nil && isFull(err) {
		d.fail(err, 0, now)
	} else if err != nil {
		return nil, fmt.Errorf("--out %w", err)
	}
	return d, nil
}

func (d *dataset) begin() error {
	w, err := store.Create(d.Dir)
	if err == nil {
		w.LegsView, w.Selected = d.LegsView, d.Selected
		d.run = &run{tallies: newTallies(d.tables), writer: w}
	}
	return err
}

func (d *dataset) fail(err error, records uint64, now time.Time) {
	if d.fault == "" {
		d.warn("--out " + err.Error() + "; capture goes on, and writing will resume when it can")
	}
	d.fault, d.retryAt = "cannot write to "+err.Error(), now.Add(retryAfter)
	d.lost += records
}

// count takes a record of the view, for the run's table of metrics.
func (d *dataset) count(a *dialog.Attempt) {
	var scratch dialog.Attempt
	if a = whole(a, &scratch); a != nil && d.run != nil {
		d.run.add(a)
	}
}

func (d *dataset) write(a *dialog.Attempt, legs []dialog.Leg) {
	r := d.run
	if a.Stage == dialog.SetupOnly {
		return
	} else if r == nil {
		d.lost++
		return
	}
	r.records++
	r.summary.Cover(a.Start)
	if err := r.writer.Write(a, legs); err != nil {
		r.writer.Abort()
		d.run = nil
		d.fail(err, r.records, time.Now())
	}
}

// tick rotates when it is time. It keeps counted, which must not change afterwards.
func (d *dataset) tick(now time.Time, counted *quality.Counts) {
	select {
	case r := <-d.committing:
		d.settle(r, now)
	default:
	}
	// A disk that is still busy with the last run makes this one longer.
	if d.rotation.isOver(now) && d.committing == nil {
		d.rotate(now, counted, false)
	}
	if d.run == nil && !now.Before(d.retryAt) {
		if err := d.begin(); err != nil {
			d.fail(err, 0, now)
		}
	}
}

func (d *dataset) rotate(now time.Time, counted *quality.Counts, last bool) {
	r, news := d.run, since(counted, d.stored)
	if r == nil || r.records == 0 && news.Packets == 0 && d.fault == "" && (d.hasRun || !last) {
		r = &run{} // a silent line leaves no files, but old ones still expire
	} else {
		r.describe(news, d.rotation.start, now)
		r.counted, d.run, d.retryAt = counted, nil, now
	}
	d.rotation = periodAt(now, d.Rotate)
	expire := d.Retain > 0 && (d.fault != "" || !now.Before(d.nextExpiry))
	if expire {
		d.nextExpiry = now.Add(min(expireEvery, d.Retain/10))
	}
	done := make(chan *run, 1)
	d.committing = done
	go func() {
		if expire { // first, since it may make the room that is needed
			_, r.expireErr = store.Expire(d.Dir, now.Add(-d.Retain))
		}
		if r.writer != nil {
			r.err = r.writer.Commit(&r.summary, &r.total, r.tables)
		}
		done <- r
	}()
}

func (r *run) describe(news quality.Counts, from, to time.Time) {
	s := &r.summary
	s.Quality, s.Resolution, s.Formats = news, time.Microsecond, []string{dialog.FormatCapture}
	s.Quality.Add(sliceLimit, r.dropped(), quality.Origin{})
	// Traffic that is replayed keeps its own period.
	if s.Last.IsZero() || to.Sub(s.Last).Abs() < 24*time.Hour {
		s.Cover(to)
	}
	if r.records == 0 {
		s.Cover(from)
	}
}

func (d *dataset) settle(r *run, now time.Time) {
	d.committing = nil
	if r.expireErr != nil {
		d.warn("--retain: " + r.expireErr.Error())
	}
	switch {
	case r.writer == nil:
	case r.err != nil:
		d.fail(r.err, r.records, now)
	default:
		if d.stored, d.hasRun = r.counted, true; d.fault != "" && d.run != nil {
			d.warn(fmt.Sprintf("writing to %s has resumed; %s lost so far", d.Dir, report.Plural(d.lost, "attempt")))
			d.fault = ""
		}
	}
}

// close commits the last run, and fails where that could not be done.
func (d *dataset) close(now time.Time, counted *quality.Counts) error {
	if d.committing != nil {
		d.settle(<-d.committing, now)
	}
	d.rotate(now, counted, true)
	r := <-d.committing
	d.settle(r, now)
	if d.run != nil {
		d.run.writer.Abort()
	}
	if r.err != nil || r.writer == nil && d.fault != "" {
		return fmt.Errorf("%s; %s lost", d.fault, report.Plural(d.lost, "attempt"))
	}
	return nil
}

func isFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }
