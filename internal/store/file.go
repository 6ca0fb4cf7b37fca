package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/metadata"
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
	dataPages     int32
}

// writeGroup writes a row group, an empty one too, and resets it.
func (f *fileWriter) writeGroup(g *group) error {
	b := g.packer.whole[:0]
	if f.size == 0 {
		b = append(b, Magic...)
	}
	b, chunks := g.appendTo(b, f.size)
	info := groupInfo{Rows: g.rows, First: g.first, Last: g.last, Size: int64(len(b)), Checksum: crc32.Checksum(b, castagnoli())}
	f.groups, f.chunks, f.size, g.packer.whole = append(f.groups, info), append(f.chunks, chunks), f.size+info.Size, b
	g.reset()
	return appendTo(f.path, b, false)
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
		pages := metadata.EncodingStats{DataEncodingStats: map[parquet.Encoding]int32{parquet.Encodings.Plain: c.dataPages}}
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
