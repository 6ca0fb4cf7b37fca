package store

import (
	"cmp"
	"context"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// File is a Parquet file to read. Errors call it by its Name.
type File struct{ Name, Path string }

func fileAt(path string) File { return File{path, path} }

// Query says what to read.
type Query struct {
	// Files were named by the user, or found in Dirs.
	Files []File
	// Dirs were named by the user. What lies in them must be whole: a file that is missing
	// there is an error, as is one that cannot be read.
	Dirs []string
	// Since and Until, if set, prune partitions and row groups, not single records.
	Since, Until time.Time
	// Legs asks for each attempt's legs.
	Legs bool
}

// Read yields each attempt, on the caller's goroutine, and adds its run's summary to sum.
// It returns ctx's error if that ends first.
func Read(ctx context.Context, q *Query, sum *reading.Summary, each func(*dialog.Attempt, []dialog.Leg) error) error {
	c, err := newCatalog(ctx, q)
	if err != nil {
		return err
	}
	parts, unread, err := c.choose(sum)
	if err != nil {
		return err
	}

	decoding, stop := context.WithCancel(ctx)
	defer stop()
	full, free := make(chan *batch, queuedBatches), make(chan *batch, queuedBatches+2)
	var decodeErr error
	go func() {
		defer close(full)
		decodeErr = decodeAll(decoding, parts, unread, c.within, full, free)
	}()
	for b := range full {
		if err == nil && ctx.Err() == nil {
			if err = b.each(each); err != nil {
				stop()
			}
			free <- b
		}
	}
	return cmp.Or(err, decodeErr, ctx.Err())
}

func decodeAll(ctx context.Context, parts []part, unread []*stored, within span, full chan<- *batch, free <-chan *batch) error {
	for _, f := range unread {
		if err := cmp.Or(ctx.Err(), f.verify(within)); err != nil {
			return err
		}
	}
	b := &batch{}
	add := func(a *dialog.Attempt, legs []dialog.Leg) error {
		if b.add(a, legs); !b.isFull() {
			return nil
		}
		b = b.exchange(func(b *batch) { full <- b }, free)
		return ctx.Err()
	}
	for _, p := range parts {
		if err := cmp.Or(p.read(within, add), ctx.Err()); err != nil {
			return err
		}
	}
	full <- b
	return nil
}
