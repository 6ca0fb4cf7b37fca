package store

import (
	"bytes"

	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
)

// pages gives Arrow's page reader one row group, in memory that serves the next one too.
// Left to itself it allocates four times a group's size, and the collector takes the time
// that decoding needs.
type pages struct {
	// group is the bytes whose checksum was verified, which lie at offset in the file.
	group  []byte
	offset int64
	reader file.PageReader
	arena  arena
}

func (p *pages) of(chunk *metadata.ColumnChunkMetaData) (_ file.PageReader, err error) {
	start := chunk.DataPageOffset() - p.offset
	if chunk.HasDictionaryPage() {
		start = chunk.DictionaryPageOffset() - p.offset
	}
	in := peeker{bytes.NewBuffer(p.group[start:][:chunk.TotalCompressedSize()])}
	if p.reader == nil {
		p.reader, err = file.NewPageReader(in, chunk.NumValues(), chunk.Compression(), &p.arena, nil)
		return p.reader, err
	}
	p.reader.Reset(in, chunk.NumValues(), chunk.Compression(), nil)
	return p.reader, p.reader.Err()
}

type peeker struct{ *bytes.Buffer }

func (p peeker) Peek(n int) ([]byte, error) { return p.Bytes()[:min(n, p.Len())], nil }
func (p peeker) Discard(n int) (int, error) { return len(p.Next(n)), nil }

// An arena is an Arrow allocator whose memory is all freed at once.
type arena struct {
	room []byte
	used int
}

// reset makes room for as much as was last asked for.
func (a *arena) reset() {
	if a.used > len(a.room) {
		a.room = make([]byte, a.used+a.used/4)
	}
	a.used = 0
}

func (a *arena) Allocate(size int) []byte {
	if a.used += size; a.used > len(a.room) {
		return make([]byte, size)
	}
	return a.room[a.used-size : a.used : a.used]
}

func (a *arena) Reallocate(size int, old []byte) []byte {
	b := a.Allocate(size)
	copy(b, old)
	return b
}

func (*arena) Free([]byte) {}
