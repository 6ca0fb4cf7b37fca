package store

import (
	"bytes"
	"encoding/binary"
	"sync"
	"sync/atomic"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/klauspost/compress/zstd"
)

// packers compress a row group together, since the rows behind it wait meanwhile.
const packers = 2

// scratch is the memory in which row groups are encoded.
type scratch struct {
	bytes.Buffer
	packed []packedChunk
	pages  [packers][]byte
}

// A packedChunk is the compressed pages of a chunk, and the size of its data page before that.
type packedChunk struct {
	dictionary, page []byte
	pageSize         int
}

// Tell is for Arrow's page writer.
func (s *scratch) Tell() int64 { return int64(s.Len()) }

// compressor leaves checksums to the footer, which covers the page headers too.
var compressor = sync.OnceValues(func() (*zstd.Encoder, error) {
	return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(packers),
		zstd.WithWindowSize(1<<20), zstd.WithEncoderCRC(false))
})

// encode appends each chunk as one data page, after its dictionary. The scratch's content
// will lie at base in the file.
func (s *scratch) encode(chunks []chunk, base int64) ([]chunkInfo, error) {
	if err := s.pack(chunks); err != nil {
		return nil, err
	}
	pages, err := file.NewPageWriter(s, compress.Codecs.Uncompressed, 0, nil, 0, 0, memory.DefaultAllocator, false, nil, nil)
	infos := make([]chunkInfo, len(chunks))
	for i := 0; i < len(chunks) && err == nil; i++ {
		infos[i], err = s.writeChunk(&chunks[i], &s.packed[i], pages, base)
	}
	return infos, err
}

func (s *scratch) pack(chunks []chunk) error {
	encoder, err := compressor()
	if err != nil {
		return err
	}
	s.packed = append(s.packed, make([]packedChunk, max(0, len(chunks)-len(s.packed)))...)
	var taken atomic.Int64
	var all sync.WaitGroup
	for n := range s.pages {
		all.Go(func() {
			for i := taken.Add(1) - 1; i < int64(len(chunks)); i = taken.Add(1) - 1 {
				c, p := &chunks[i], &s.packed[i]
				if c.hasDictionary() {
					p.dictionary = encoder.EncodeAll(c.values, p.dictionary[:0])
				}
				s.pages[n] = c.appendPage(s.pages[n][:0])
				p.page, p.pageSize = encoder.EncodeAll(s.pages[n], p.page[:0]), len(s.pages[n])
			}
		})
	}
	all.Wait()
	return nil
}

func (s *scratch) writeChunk(c *chunk, p *packedChunk, pages file.PageWriter, base int64) (chunkInfo, error) {
	info := chunkInfo{metadata.ChunkMetaInfo{NumValues: int64(len(c.defs)), IndexPageOffset: -1}, c.hasDictionary()}
	start, saved, encoding := s.Tell(), p.pageSize-len(p.page), parquet.Encodings.Plain
	if info.hasDictionary {
		info.DictPageOffset, encoding = base+start, parquet.Encodings.RLEDict
		saved += len(c.values) - len(p.dictionary)
		s.writeDictionary(p.dictionary, len(c.values), len(c.ends))
	}
	info.DataPageOffset = base + s.Tell()
	_, err := pages.WriteDataPage(file.NewDataPageV1(memory.NewBufferBytes(p.page), int32(len(c.defs)), encoding,
		parquet.Encodings.RLE, parquet.Encodings.RLE, int32(p.pageSize)))
	info.CompressedSize = s.Tell() - start
	info.UncompressedSize = info.CompressedSize + int64(saved)
	return info, err
}

// writeDictionary writes a dictionary page. Arrow takes none that is compressed already, so its
// header is spelled out in compact Thrift:
//
//	PageHeader{1: DICTIONARY_PAGE, 2: size, 3: compressed size, 7: {1: values, 2: PLAIN}}
func (s *scratch) writeDictionary(compressed []byte, size, values int) {
	const nextInt, dictionaryPage, fourthStruct, plain, stop = 0x15, 2, 0x4c, 0, 0
	b := s.AvailableBuffer()
	for _, n := range []int{dictionaryPage, size, len(compressed)} {
		b = binary.AppendVarint(append(b, nextInt), int64(n))
	}
	b = binary.AppendVarint(append(b, fourthStruct, nextInt), int64(values))
	s.Write(append(b, nextInt, plain, stop, stop))
	s.Write(compressed)
}
