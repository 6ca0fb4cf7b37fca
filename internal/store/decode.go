package store

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A decoder sets one column in the next records of a row group.
type decoder func(records []dialog.Attempt) error

// cells is the room that a file's decoders share.
type cells struct {
	defs   [batchRows]int16
	ints   [batchRows]int64
	floats [batchRows]float64
	bools  [batchRows]bool
	texts  [batchRows]parquet.ByteArray
	// known spares most strings their allocation.
	known [1024]string
}

type batchReader[T any] interface {
	ReadBatch(size int64, values []T, defs, reps []int16) (levels int64, read int, err error)
	Err() error
}

var errShortColumn = errors.New("it has too few values")

// readBatch fills defs, and returns the values that are not null.
func readBatch[T any](r batchReader[T], values []T, defs, reps []int16) ([]T, error) {
	levels, n, err := r.ReadBatch(int64(len(defs)), values, defs, reps)
	if err = errors.Join(err, r.Err()); err == nil && int(levels) != len(defs) {
		err = errShortColumn
	}
	return values[:n], err
}

func (s *cells) newDecoder(c *column.Column, chunk file.ColumnChunkReader, levels int64) (decoder, error) {
	switch r := chunk.(type) {
	case *file.ByteArrayColumnChunkReader:
		if c.Type == column.Text {
			return scalars(s, c, r, s.texts[:], func(v *column.Value, b parquet.ByteArray) {
				if v.Text != string(b) {
					v.Text = s.intern(b)
				}
			}), nil
		}
	case *file.Int64ColumnChunkReader:
		if c.Type == column.Int || c.Type == column.Time {
			return scalars(s, c, r, s.ints[:], func(v *column.Value, n int64) { v.Int = n }), nil
		}
	case *file.BooleanColumnChunkReader:
		if c.Type == column.Bool {
			return scalars(s, c, r, s.bools[:], func(v *column.Value, b bool) {
				if v.Int = 0; b {
					v.Int = 1
				}
			}), nil
		}
	case *file.Float64ColumnChunkReader:
		switch c.Type {
		case column.Float:
			return scalars(s, c, r, s.floats[:], func(v *column.Value, f float64) { v.Float = f }), nil
		case column.Floats:
			return lists(c, r, levels)
		}
	}
	return nil, errors.New("it has the wrong type")
}

func (s *cells) intern(b []byte) string {
	slot := &s.known[xxh3.Hash(b)%uint64(len(s.known))]
	if *slot != string(b) {
		*slot = string(b)
	}
	return *slot
}

func scalars[T any](s *cells, c *column.Column, r batchReader[T], room []T, convert func(*column.Value, T)) decoder {
	v := &column.Value{Valid: true}
	return func(records []dialog.Attempt) error {
		defs := s.defs[:len(records)]
		values, err := readBatch(r, room, defs, nil)
		for i := 0; len(values) > 0 && err == nil; i++ {
			if defs[i] != 0 {
				convert(v, values[0])
				values, err = values[1:], c.Set(&records[i], *v)
			}
		}
		return err
	}
}

// maxListed in one row group is every row with as many dialogs as the engine keeps.
const maxListed = 2 * groupRows * 1024

// lists reads its whole chunk at once, since a batch of levels may end inside a row.
func lists(c *column.Column, r batchReader[float64], levels int64) (decoder, error) {
	if levels > maxListed {
		return nil, fmt.Errorf("it has %d values", levels)
	}
	defs, reps := make([]int16, levels), make([]int16, levels)
	values, err := readBatch(r, make([]float64, levels), defs, reps)
	return func(records []dialog.Attempt) error {
		for i := range records {
			n := 1
			for n < len(reps) && reps[n] != 0 {
				n++
			}
			if defs[0] == listed {
				if err := c.Set(&records[i], column.Value{Valid: true, Floats: values[:n]}); err != nil {
					return err
				}
				values = values[n:]
			}
			defs, reps = defs[n:], reps[n:]
		}
		return nil
	}, err
}
