package listing

import (
	"bufio"
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

const (
	// maxBytes of rows are sorted in memory: about 150,000 with every column.
	maxBytes = 48 << 20
	// runBuffer is what each run costs while they are merged.
	runBuffer = 64 << 10
	// minBatch keeps a small limit from sorting at every row.
	minBatch = 1024
)

// A sorter orders rows as bytes.
type sorter struct {
	limit, maxBytes int

	rows  [][]byte
	bytes int
	// bar is the last row within the limit, once that many have been seen.
	bar []byte

	file *os.File
	// ends are the offsets at which the runs in the file end.
	ends []int64
	err  error
}

func (s *sorter) isPastLimit(key []byte) bool { return s.bar != nil && bytes.Compare(key, s.bar) > 0 }

func (s *sorter) add(row []byte) {
	const sliceHeader = 24
	s.rows = append(s.rows, bytes.Clone(row))
	s.bytes += len(row) + sliceHeader
	if s.limit > 0 && len(s.rows)/2 >= max(s.limit, minBatch) {
		s.sort()
		s.bytes = 0
		for _, row := range s.rows {
			s.bytes += len(row) + sliceHeader
		}
	}
	if s.bytes >= s.maxBytes {
		if s.err == nil {
			s.err = s.spill()
		}
		clear(s.rows)
		s.rows, s.bytes = s.rows[:0], 0
	}
}

func (s *sorter) sort() {
	slices.SortFunc(s.rows, bytes.Compare)
	if s.limit > 0 && len(s.rows) >= s.limit {
		s.rows, s.bar = slices.Delete(s.rows, s.limit, len(s.rows)), s.rows[s.limit-1]
	}
}

func (s *sorter) spill() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "sipmetrics-calls-*"); err != nil {
			return err
		}
		// Where an open file can lose its name, not even kill -9 leaves calls on the disk.
		_ = os.Remove(s.file.Name())
	}
	s.sort()
	w := bufio.NewWriterSize(s.file, runBuffer)
	for _, row := range s.rows {
		w.Write(binary.AppendUvarint(w.AvailableBuffer(), uint64(len(row))))
		w.Write(row)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	end, err := s.file.Seek(0, io.SeekCurrent)
	s.ends = append(s.ends, end)
	return err
}

func (s *sorter) close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if removed := os.Remove(s.file.Name()); !errors.Is(removed, os.ErrNotExist) {
		err = cmp.Or(err, removed)
	}
	return err
}

// A run yields sorted rows, from the file or else from memory.
type run struct {
	row    []byte
	reader *bufio.Reader
	rest   [][]byte
}

// next returns io.EOF after the last row.
func (r *run) next() error {
	if r.reader == nil {
		if len(r.rest) == 0 {
			return io.EOF
		}
		r.row, r.rest = r.rest[0], r.rest[1:]
		return nil
	}
	n, err := binary.ReadUvarint(r.reader)
	if err == nil {
		r.row = slices.Grow(r.row[:0], int(n))[:n]
		_, err = io.ReadFull(r.reader, r.row)
	}
	return err
}

// runHeap has the run with the least row first. One that has ended sinks to the bottom.
type runHeap []*run

func (h runHeap) Len() int      { return len(h) }
func (h runHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h runHeap) Less(i, j int) bool {
	return h[i].row != nil && (h[j].row == nil || bytes.Compare(h[i].row, h[j].row) < 0)
}
func (h *runHeap) Push(r any) { *h = append(*h, r.(*run)) }
func (h *runHeap) Pop() (r any) {
	*h, r = (*h)[:len(*h)-1], (*h)[len(*h)-1]
	return r
}

func (s *sorter) advance(r *run) {
	if err := r.next(); err != nil {
		if r.row = nil; !errors.Is(err, io.EOF) {
			s.err = err
		}
	}
}

func (s *sorter) each(visit func(row []byte) error) error {
	s.sort()
	runs, start := runHeap{{rest: s.rows}}, int64(0)
	for _, end := range s.ends {
		runs = append(runs, &run{reader: bufio.NewReaderSize(io.NewSectionReader(s.file, start, end-start), runBuffer)})
		start = end
	}
	for _, r := range runs {
		s.advance(r)
	}
	heap.Init(&runs)
	for n := 0; s.err == nil && runs[0].row != nil && (s.limit == 0 || n < s.limit); n++ {
		if err := visit(runs[0].row); err != nil {
			return err
		}
		s.advance(runs[0])
		heap.Fix(&runs, 0)
	}
	if s.err != nil {
		return fmt.Errorf("so many rows are sorted in a temporary file: %w; set TMPDIR, or list fewer with --limit or --where", s.err)
	}
	return nil
}
