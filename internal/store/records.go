package store

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"slices"

	"github.com/apache/arrow/go/v15/parquet/metadata"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// decodedRows at a time stay in the cache while each column visits them.
const decodedRows = 128

// A fileReader reads the records of one file, a row group at a time.
type fileReader struct {
	*stored
	file   *os.File
	footer []byte
	meta   *metadata.FileMetaData
	pages  pages

	decoders []*decoder
	vector   column.Vector
	indexes  [decodedRows]uint16
	// decoded are the next records, in room, and left counts the group's rows after them.
	decoded, room []dialog.Attempt
	left          int
}

var errChanged = errors.New("another run replaced or deleted it during this reading; try again")

func (f *stored) open() (*fileReader, error) {
	r := &fileReader{stored: f}
	var err error
	if r.file, err = os.Open(f.Path); errors.Is(err, fs.ErrNotExist) {
		err = errChanged
	}
	if err != nil {
		return nil, named(f.Name, err)
	}
	var now *contents
	if now, r.footer, err = readFooter(r.file); err == nil && !slices.Equal(now.Groups, f.Groups) {
		err = errChanged
	}
	if err != nil {
		r.close()
		return nil, named(f.Name, err)
	}
	return r, nil
}

func (r *fileReader) close() { _ = r.file.Close() } // it was only read

// check reads a group and verifies its checksum.
func (r *fileReader) check(group int) error {
	p, size := &r.pages, r.Groups[group].Size
	p.offset, p.group = 0, resized(p.group, int(size))
	for _, g := range r.Groups[:group] {
		p.offset += g.Size
	}
	p.arena.reset()
	_, err := r.file.ReadAt(p.group, p.offset)
	if err == nil && crc32.Checksum(p.group, castagnoli()) != r.Groups[group].Checksum {
		err = damaged(fmt.Sprintf("bytes %d to %d fail their checksum", p.offset, p.offset+size))
	}
	return named(r.Name, err)
}

// verify checks the groups of a file that is not read, where they overlap a span.
func (f *stored) verify(within span) error {
	r, err := f.open()
	if err != nil {
		return err
	}
	defer r.close()
	for i, g := range f.Groups {
		if err == nil && (f.Table == metricsTable || g.overlaps(within)) {
			err = r.check(i)
		}
	}
	return err
}

// guard turns an error into one that names the file. Arrow and the decoder report
// some by panicking.
func (r *fileReader) guard(step func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if err != nil {
			err = named(r.Name, damaged(err.Error()))
		}
	}()
	return step()
}

// seek starts on a group. A column that the file lacks, being older, stays null.
func (r *fileReader) seek(group int, columns []*column.Column) error {
	r.decoders, r.decoded, r.left = r.decoders[:0], nil, r.Groups[group].Rows
	if err := r.check(group); err != nil || r.left == 0 {
		return err
	}
	return r.guard(func() error {
		if err := r.load(); err != nil {
			return err
		}
		ordinal := 0
		for _, g := range r.Groups[:group] {
			ordinal += min(g.Rows, 1)
		}
		rows := r.meta.RowGroup(ordinal)
		for _, c := range columns {
			if err := r.addDecoder(rows, c); err != nil {
				return fmt.Errorf("column %s: %w", c.Name, err)
			}
		}
		return nil
	})
}

func (r *fileReader) load() (err error) {
	if r.meta == nil {
		r.room = make([]dialog.Attempt, min(decodedRows, r.rows()))
		r.meta, err = metadata.NewFileMetaData(r.footer, nil)
	}
	return err
}

func (r *fileReader) addDecoder(rows *metadata.RowGroupMetaData, c *column.Column) error {
	path := c.Name
	if c.Type == column.Floats {
		path += ".list.element"
	}
	index := r.meta.Schema.ColumnIndexByName(path)
	if index < 0 {
		return nil
	}
	chunk, err := rows.ColumnChunk(index)
	if err != nil {
		return err
	}
	pages, err := r.pages.of(chunk)
	if err != nil {
		return err
	}
	d := &decoder{column: c}
	hasValues, err := d.load(pages)
	if hasValues {
		r.decoders = append(r.decoders, d)
	}
	return err
}

// peek returns the group's next record, or nil after its last. The record lasts until the
// peek after skip.
func (r *fileReader) peek() (*dialog.Attempt, error) {
	if len(r.decoded) == 0 {
		if r.left == 0 {
			return nil, nil
		}
		if err := r.guard(r.decode); err != nil {
			return nil, err
		}
	}
	return &r.decoded[0], nil
}

func (r *fileReader) skip() { r.decoded = r.decoded[1:] }

func (r *fileReader) decode() error {
	rows := min(len(r.room), r.left)
	for _, d := range r.decoders {
		if rows = min(rows, d.ready()); rows == 0 {
			return fmt.Errorf("column %s: it has too few rows", d.column.Name)
		}
	}
	r.decoded, r.left = r.room[:rows], r.left-rows
	for i := range r.decoded {
		r.decoded[i] = dialog.Attempt{DialogSRDs: r.decoded[i].DialogSRDs[:0]}
	}
	for _, d := range r.decoders {
		d.next(&r.vector, len(r.decoded), r.indexes[:])
		if err := d.column.Scatter(r.decoded, &r.vector); err != nil {
			return fmt.Errorf("column %s: %w", d.column.Name, err)
		}
	}
	return nil
}
