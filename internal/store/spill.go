package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"slices"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// maxSpill bounds the bytes that all days' spills hold in memory: 20 KiB a write for a year.
const maxSpill = 8 << 20

// A spill is a temporary file of records, row by row:
//
//	entry   | size, 4 bytes | the attempt | its legs |
//	record  | for each value that is not null: 1 + its column, the value | 0 |
type spill struct {
	path    string
	pending []byte
	used    bool
}

// add returns the bytes that it took.
func (s *spill) add(a *dialog.Attempt, legs []dialog.Leg) int {
	at := len(s.pending)
	s.pending = appendRecord(append(s.pending, 0, 0, 0, 0), a)
	for i := range legs {
		s.pending = appendRecord(s.pending, &legs[i])
	}
	binary.LittleEndian.PutUint32(s.pending[at:], uint32(len(s.pending)-at-4))
	s.used = true
	return len(s.pending) - at
}

func (s *spill) flush() error {
	pending := s.pending
	if s.pending = nil; pending == nil {
		return nil
	}
	return appendTo(s.path, pending, false)
}

// replay yields the records in the order in which they came, and deletes the file.
func (s *spill) replay(each func(*dialog.Attempt, []dialog.Leg) error) (err error) {
	if err := s.flush(); err != nil || !s.used {
		return err
	}
	f, err := os.Open(s.path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close(), os.Remove(s.path)) }()
	in := bufio.NewReaderSize(f, 64<<10)
	var entry []byte
	var records []dialog.Attempt
	for {
		var head [4]byte
		if _, err := io.ReadFull(in, head[:]); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		size := int(binary.LittleEndian.Uint32(head[:]))
		entry = slices.Grow(entry[:0], size)[:size]
		if _, err := io.ReadFull(in, entry); err != nil {
			return err
		}
		records = records[:0]
		for rest := entry; len(rest) > 0; {
			records = append(records, dialog.Attempt{})
			if rest, err = cutRecord(rest, &records[len(records)-1]); err != nil {
				return err
			}
		}
		if err := each(&records[0], records[1:]); err != nil {
			return err
		}
	}
}

func appendRecord(b []byte, a *dialog.Attempt) []byte {
	for i := range column.All {
		v := column.All[i].Get(a)
		if !v.Valid {
			continue
		}
		switch b = append(b, byte(i+1)); column.All[i].Type {
		case column.Text:
			b = append(binary.AppendUvarint(b, uint64(len(v.Text))), v.Text...)
		case column.Float:
			b = binary.AppendUvarint(b, math.Float64bits(v.Float))
		case column.Floats:
			b = binary.AppendUvarint(b, uint64(len(v.Floats)))
			for _, f := range v.Floats {
				b = binary.AppendUvarint(b, math.Float64bits(f))
			}
		default:
			b = binary.AppendUvarint(b, uint64(v.Int))
		}
	}
	return append(b, 0)
}

// cutRecord trusts its input, which appendRecord made in this process.
func cutRecord(b []byte, a *dialog.Attempt) ([]byte, error) {
	next := func() uint64 {
		v, n := binary.Uvarint(b)
		b = b[n:]
		return v
	}
	for i := next(); i != 0; i = next() {
		c, n := &column.All[i-1], next()
		v := column.Value{Valid: true, Int: int64(n), Float: math.Float64frombits(n)}
		switch c.Type {
		case column.Text:
			v.Text, b = string(b[:n]), b[n:]
		case column.Floats:
			for range n {
				v.Floats = append(v.Floats, math.Float64frombits(next()))
			}
		}
		if err := c.Set(a, v); err != nil {
			return nil, err
		}
	}
	return b, nil
}
