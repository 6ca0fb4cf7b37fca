package store

import (
	"context"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// benchCalls come with 90,000 legs.
const benchCalls, benchRecords = 60_000, 150_000

func reportRate(b *testing.B, records int) {
	b.ReportMetric(float64(records*b.N)/b.Elapsed().Seconds(), "records/s")
}

func BenchmarkWrite(b *testing.B) {
	calls := samples(0, benchCalls, time.Millisecond)
	b.ReportAllocs()
	for b.Loop() {
		write(b, b.TempDir(), calls)
	}
	reportRate(b, benchRecords)
}

// BenchmarkWriteThroughArrow is the alternative to chunk.go. It leaves out the one column
// of lists and writes to no disk, both in its favour.
func BenchmarkWriteThroughArrow(b *testing.B) {
	var records []dialog.Attempt
	for _, c := range samples(0, benchCalls, time.Millisecond) {
		records = append(append(records, c.Attempt), c.Hops...)
	}
	fields := slices.DeleteFunc(recordFields(), func(f field) bool { return f.typ == column.Floats })
	props := parquet.NewWriterProperties(parquet.WithCompression(compress.Codecs.Zstd), parquet.WithCompressionLevel(1), parquet.WithStats(false))
	b.ReportAllocs()
	for b.Loop() {
		w := file.NewParquetWriter(io.Discard, schemaOf(fields).Root(), file.WithWriterProps(props))
		for rows := range slices.Chunk(records, groupRows/2) {
			group := w.AppendBufferedRowGroup()
			for i, f := range fields {
				chunk, err := group.Column(i)
				must(b, err)
				switch c := column.ByName(f.name); chunk := chunk.(type) {
				case *file.ByteArrayColumnChunkWriter:
					writeBatches(b, chunk.WriteBatch, c, rows, func(v column.Value) parquet.ByteArray { return []byte(v.Text) })
				case *file.Int64ColumnChunkWriter:
					writeBatches(b, chunk.WriteBatch, c, rows, func(v column.Value) int64 { return v.Int })
				case *file.Float64ColumnChunkWriter:
					writeBatches(b, chunk.WriteBatch, c, rows, func(v column.Value) float64 { return v.Float })
				case *file.BooleanColumnChunkWriter:
					writeBatches(b, chunk.WriteBatch, c, rows, func(v column.Value) bool { return v.Int != 0 })
				}
			}
		}
		must(b, w.Close())
	}
	reportRate(b, benchRecords)
}

func writeBatches[T any](b *testing.B, write func([]T, []int16, []int16) (int64, error), c *column.Column, rows []dialog.Attempt, convert func(column.Value) T) {
	values, defs := make([]T, 0, batchRows), make([]int16, batchRows)
	for some := range slices.Chunk(rows, batchRows) {
		values = values[:0]
		clear(defs)
		for i := range some {
			if v := c.Get(&some[i]); v.Valid {
				values, defs[i] = append(values, convert(v)), 1
			}
		}
		_, err := write(values, defs[:len(some)], nil)
		must(b, err)
	}
}

// BenchmarkRead includes the tally of the total, as analyze does.
func BenchmarkRead(b *testing.B) {
	dir := b.TempDir()
	write(b, dir, samples(0, benchCalls, time.Millisecond))
	q := queryOf(b, dir)
	q.Legs = false
	b.ReportAllocs()
	for b.Loop() {
		var total metrics.Tally
		must(b, Read(context.Background(), q, &reading.Summary{}, func(a *dialog.Attempt, _ []dialog.Leg) error { total.Add(a); return nil }))
	}
	reportRate(b, benchCalls)
}
