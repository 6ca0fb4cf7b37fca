package store

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Writer adds one run to a dataset. Nothing is visible before Commit. It is for one
// goroutine at a time, and encodes on one of its own.
type Writer struct {
	// LegsView says that the metrics given to Commit count legs.
	LegsView bool
	// Selected says that the run leaves out some records of its input.
	Selected bool

	dir     string
	staging *staging
	filling *batch
	// full is nil once the encoder was told to stop. It closes stopped, at once on an error.
	full, free chan *batch
	stopped    chan struct{}

	// These belong to the encoder until it has stopped.
	err      error
	days     days
	attempts int
	digest   [2]uint64

	shared int
}

// Create starts a run in a directory, which it makes if need be.
func Create(dir string) (*Writer, error) {
	s, err := newStaging(dir)
	if err != nil {
		return nil, named(dir, err)
	}
	w := &Writer{
		dir: dir, staging: s, days: days{staging: s, pairs: map[day]*pair{}}, filling: &batch{},
		full: make(chan *batch, queuedBatches), free: make(chan *batch, queuedBatches+2), stopped: make(chan struct{}),
	}
	go w.encode(w.full)
	return w, nil
}

var errEnded = errors.New("the run has ended")

// Write takes an attempt and its legs, and keeps neither. It passes over a record that is
// SetupOnly, since the whole one follows. After an error the run is lost: call Abort.
func (w *Writer) Write(a *dialog.Attempt, legs []dialog.Leg) error {
	if w.full == nil {
		return named(w.dir, errEnded)
	}
	if a.Stage == dialog.SetupOnly {
		return nil
	}
	if w.filling.add(a, legs); !w.filling.isFull() {
		return nil
	}
	return w.send()
}

func (w *Writer) send() error {
	w.filling = w.filling.exchange(func(b *batch) {
		select {
		case w.full <- b:
		case <-w.stopped:
		}
	}, w.free)
	select {
	case <-w.stopped:
		return named(w.dir, w.err)
	default:
		return nil
	}
}

func (w *Writer) encode(full <-chan *batch) {
	defer close(w.stopped)
	for b := range full {
		for i := range b.attempts.Records {
			// A sum, so that the order of the inputs does not matter.
			h := markOf(&b.attempts.Records[i]).hash()
			w.attempts, w.digest = w.attempts+1, [2]uint64{w.digest[0] + h.Hi, w.digest[1] + h.Lo}
		}
		if w.err = w.days.addBatch(b); w.err != nil {
			return
		}
		w.free <- b
	}
}

func (w *Writer) stop() {
	if w.full != nil {
		close(w.full)
		w.full = nil
	}
	<-w.stopped
}

// Commit makes the run visible, with a row of metrics for the total and for each slice.
// The writer has ended afterwards, whether or not there was an error.
func (w *Writer) Commit(sum *reading.Summary, total *metrics.Tally, tables []*metrics.Table) error {
	if w.full == nil {
		return named(w.dir, errEnded)
	}
	defer w.Abort()
	if err := w.send(); err != nil {
		return err
	}
	if w.stop(); w.err != nil {
		return named(w.dir, w.err)
	}
	return named(w.dir, w.commit(newRun(sum), total, tables))
}

func (w *Writer) commit(r run, total *metrics.Tally, tables []*metrics.Table) error {
	r.ID = w.runID(&r)
	if w.attempts == 0 {
		if r.Partial {
			return nil // no later run could replace it, and its mark would stay for good
		}
		// Empty files keep the schema there for engines, which refuse a glob with no match.
		if _, err := w.days.pairOf(dayOf(cmp.Or(r.First, time.Now()))); err != nil {
			return err
		}
	}
	r.Days = w.days.list()
	files, err := w.days.finish(r)
	if err != nil {
		return err
	}
	view := attemptsTable
	if w.LegsView {
		view = legsTable
	}
	figures := move{w.staging.newPath(), pathOf(metricsTable, 0, r.ID)}
	if err := writeMetrics(figures.From, r, view, total, tables); err != nil {
		return err
	}
	n := &newcomer{run: r, selected: w.Selected, staging: w.staging, files: files, figures: figures}
	if err := w.staging.publish(n.plan); err != nil {
		return err
	}
	w.shared = n.shared
	return nil
}

// runID follows from the attempts alone, so that the same input has the same files under
// any name and with any slices. A run with none has only its summary to go by.
func (w *Writer) runID(r *run) string {
	identity := fmt.Sprint(w.digest, r.Partial)
	if w.attempts == 0 {
		identity = fmt.Sprint(r.First.UnixNano(), r.Last.UnixNano(), r.Packets, r.Messages)
	}
	return fmt.Sprintf("%x", xxh3.HashString128(identity).Bytes())
}

// Shared counts, after Commit, the attempts that were left out because the dataset had them.
func (w *Writer) Shared() int { return w.shared }

// Abort ends the writer and deletes what it has not committed. It may be called again.
func (w *Writer) Abort() {
	if w.stop(); w.staging != nil {
		w.staging.close()
		w.staging, w.days = nil, days{}
	}
}
