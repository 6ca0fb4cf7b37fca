package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"sync"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/klauspost/compress/zstd"
)

// A fileWriter writes one Parquet file. It holds the file open only while it appends, so
// that a run may have one for each day of a decade.
type fileWriter struct {
	path   string
	fields []field
	size   int64
	groups []groupInfo
	chunks [][]chunkInfo
}

// chunkInfo is what the footer needs of a chunk, in a tenth of the room that Arrow takes.
type chunkInfo struct {
	metadata.ChunkMetaInfo
	hasDictionary bool
}

// scratch is the memory in which row groups are encoded.
type scratch struct {
	bytes.Buffer
	page, compressed []byte
}

// Tell is for Arrow's page writer.
func (s *scratch) Tell() int64 { return int64(s.Len()) }

// compressor leaves checksums to the footer, which covers the page headers too.
var compressor = sync.OnceValues(func() (*zstd.Encoder, error) {
	return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(1<<20), zstd.WithEncoderCRC(false))
})

// writeGroup writes a row group, an empty one too, and resets it.
func (f *fileWriter) writeGroup(g *group, s *scratch) error {
	info := groupInfo{Rows: g.rows, First: g.first, Last: g.last}
	var chunks []chunkInfo
	g.encodePending()
	s.Reset()
	if f.size == 0 {
		s.WriteString(Magic)
	}
	if g.rows > 0 {
		pages, err := file.NewPageWriter(s, compress.Codecs.Uncompressed, 0, nil, 0, 0, memory.DefaultAllocator, false, nil, nil)
		if err != nil {
			return err
		}
		chunks = make([]chunkInfo, len(g.chunks))
		for i := range g.chunks {
			if chunks[i], err = s.encode(&g.chunks[i], pages, f.size); err != nil {
				return err
			}
		}
	}
	info.Size, info.Checksum = int64(s.Len()), crc32.Checksum(s.Bytes(), castagnoli())
	f.groups, f.chunks, f.size = append(f.groups, info), append(f.chunks, chunks), f.size+info.Size
	g.reset()
	return appendTo(f.path, s.Bytes(), false)
}

// encode appends a chunk as one data page, after its dictionary. The scratch's content
// will lie at base in the file.
func (s *scratch) encode(c *chunk, pages file.PageWriter, base int64) (chunkInfo, error) {
	encoder, err := compressor()
	if err != nil {
		return chunkInfo{}, err
	}
	info := chunkInfo{metadata.ChunkMetaInfo{NumValues: int64(len(c.defs)), IndexPageOffset: -1}, c.hasDictionary()}
	start, saved, encoding := s.Tell(), 0, parquet.Encodings.Plain
	if info.hasDictionary {
		info.DictPageOffset, encoding = base+start, parquet.Encodings.RLEDict
		s.compressed = encoder.EncodeAll(c.values, s.compressed[:0])
		saved = len(c.values) - len(s.compressed)
		s.writeDictionary(len(c.values), len(c.ends))
	}
	info.DataPageOffset = base + s.Tell()
	s.page = c.appendPage(s.page[:0])
	s.compressed = encoder.EncodeAll(s.page, s.compressed[:0])
	_, err = pages.WriteDataPage(file.NewDataPageV1(memory.NewBufferBytes(s.compressed), int32(len(c.defs)), encoding,
		parquet.Encodings.RLE, parquet.Encodings.RLE, int32(len(s.page))))
	info.CompressedSize = s.Tell() - start
	info.UncompressedSize = info.CompressedSize + int64(saved+len(s.page)-len(s.compressed))
	return info, err
}

// writeDictionary writes a dictionary page whose values are in s.compressed. Arrow takes no
// dictionary that is compressed already, so its header is spelled out in compact Thrift:
//
//	PageHeader{1: DICTIONARY_PAGE, 2: size, 3: compressed size, 7: {1: values, 2: PLAIN}}
func (s *scratch) writeDictionary(size, values int) {
	const nextInt, dictionaryPage, fourthStruct, plain, stop = 0x15, 2, 0x4c, 0, 0
	b := s.AvailableBuffer()
	for _, n := range []int{dictionaryPage, size, len(s.compressed)} {
		b = binary.AppendVarint(append(b, nextInt), int64(n))
	}
	b = binary.AppendVarint(append(b, fourthStruct, nextInt), int64(values))
	s.Write(append(b, nextInt, plain, stop, stop))
	s.Write(s.compressed)
}

// finish appends the footer, and waits for the disk.
func (f *fileWriter) finish(about contents) error {
	about.Groups = f.groups
	pairs, err := about.pairs()
	if err != nil {
		return err
	}
	props := parquet.NewWriterProperties(parquet.WithCompression(compress.Codecs.Zstd))
	builder := metadata.NewFileMetadataBuilder(schemaOf(f.fields), props, pairs)
	for i, g := range f.groups {
		if g.Rows > 0 {
			if err := f.describe(builder.AppendRowGroup(), i); err != nil {
				return err
			}
		}
	}
	meta, err := builder.Finish()
	if err != nil {
		return err
	}
	var footer bytes.Buffer
	if _, err := meta.WriteTo(&footer, nil); err != nil {
		return err
	}
	seal(footer.Bytes())
	return appendTo(f.path, append(binary.LittleEndian.AppendUint32(footer.Bytes(), uint32(footer.Len())), Magic...), true)
}

func (f *fileWriter) describe(builder *metadata.RowGroupMetaDataBuilder, index int) error {
	g, size := f.groups[index], int64(0)
	for i, c := range f.chunks[index] {
		meta := builder.NextColumnChunk()
		if f.fields[i].name == "start" { // by which every engine prunes
			stats := metadata.EncodedStatistics{Signed: true}
			stats.SetMin(binary.LittleEndian.AppendUint64(nil, uint64(g.First))).
				SetMax(binary.LittleEndian.AppendUint64(nil, uint64(g.Last))).SetNullCount(0)
			meta.SetStats(stats)
		}
		pages := metadata.EncodingStats{DataEncodingStats: map[parquet.Encoding]int32{parquet.Encodings.Plain: 1}}
		if c.hasDictionary {
			pages.DictEncodingStats, pages.DataEncodingStats = pages.DataEncodingStats, map[parquet.Encoding]int32{parquet.Encodings.RLEDict: 1}
		}
		if err := meta.Finish(c.ChunkMetaInfo, c.hasDictionary, false, pages, nil); err != nil {
			return err
		}
		size += c.UncompressedSize
	}
	builder.SetNumRows(g.Rows)
	return builder.Finish(size, int16(index))
}

func appendTo(path string, data []byte, durable bool) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	if _, err = f.Write(data); err == nil && durable {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}
