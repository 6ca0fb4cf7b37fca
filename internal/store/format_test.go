package store

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

var update = flag.Bool("update", false, "add new columns to testdata/schema.txt")

// testdata/v1 is never written again: it stands for the files that users have kept.
func TestVersion1IsRead(t *testing.T) {
	calls := samples(0, 12, 2*time.Hour)
	if sum := holds(t, queryOf(t, "testdata/v1"), calls); !reflect.DeepEqual(sum, summaryOf(calls)) {
		t.Errorf("summary %+v", sum)
	}
}

func describeSchema(t *testing.T, dir string) (lines []string) {
	for _, pattern := range []string{"attempts/*/*", "legs/*/*", "metrics/*"} {
		r, err := file.OpenParquetFile(glob(t, dir, pattern)[0], false)
		must(t, err)
		meta := r.MetaData()
		if version := meta.KeyValueMetadata().FindValue(versionKey); version == nil || *version != "1" {
			t.Errorf("%s: format version %v", pattern, version)
		}
		for i := range meta.Schema.NumColumns() {
			c := meta.Schema.Column(i)
			chunk, err := meta.RowGroup(0).ColumnChunk(i)
			if err != nil || chunk.Compression() != compress.Codecs.Zstd {
				t.Errorf("%s: %s is not in zstd (%v)", pattern, c.Path(), err)
			}
			lines = append(lines, fmt.Sprint(strings.TrimRight(pattern, "/*"), " ", c.Path(), " ", c.PhysicalType(), " ", c.LogicalType()))
		}
		must(t, r.Close())
	}
	return lines
}

// Columns may be added. None that was ever written may go, or change its type.
func TestSchemaOnlyGrows(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, samples(0, 1, 0))
	now := describeSchema(t, dir)
	text, err := os.ReadFile("testdata/schema.txt")
	must(t, err)
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		if !slices.Contains(now, line) {
			t.Errorf("gone or changed: %s", line)
		}
	}
	if *update && !t.Failed() {
		must(t, os.WriteFile("testdata/schema.txt", []byte(strings.Join(now, "\n")+"\n"), 0o600))
	} else if len(now) > len(promised) {
		t.Error("there are new columns: run go test ./internal/store -run Schema -update")
	}
}

func TestManualListsTheColumns(t *testing.T) {
	page, err := os.ReadFile("../../docs/dataset.md")
	must(t, err)
	types := map[column.Type]string{
		column.Text: "string", column.Int: "int64", column.Float: "double", column.Bool: "boolean",
		column.Time: "timestamp", column.Floats: "list of double",
	}
	table := "|---|---|---|\n"
	for _, c := range column.All {
		table += fmt.Sprintf("| `%s` | %s | %s |\n", c.Name, types[c.Type], c.Doc)
	}
	if !strings.Contains(strings.ReplaceAll(string(page), "\r", ""), table+"\n") {
		t.Errorf("docs/dataset.md needs this table:\n%s", table)
	}
}

// FuzzHybrid checks that decoding ends, and that what it gives can be encoded again.
func FuzzHybrid(f *testing.F) {
	f.Add(appendHybrid(nil, []uint16{1, 2, 3, 300}, 9), uint8(9))
	f.Fuzz(func(t *testing.T, data []byte, width uint8) {
		h := hybrid[uint16]{data: data, width: 1 + int(width%16)}
		var values []uint16
		if (&fileReader{stored: &stored{}}).guard(func() error { values = h.next(nil, 100); return nil }) != nil {
			return
		}
		for i := range values {
			values[i] &= 1<<h.width - 1
		}
		again := hybrid[uint16]{data: appendHybrid(nil, values, h.width), width: h.width}
		if got := again.next(nil, len(values)); !slices.Equal(got, values) {
			t.Errorf("%v came back as %v", values, got)
		}
	})
}

// TestEncodings has runs of every length, indexes of many widths, and dictionaries that overflow.
func TestEncodings(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, distinct := range []int{1, 2, 3, 200, 257, 1500, maxDictionary, maxDictionary + 1} {
		var calls []call
		for value := 0; value < distinct || len(calls) < 300; value++ {
			a := dialog.Attempt{ID: 1, Start: noon, UserAgent: fmt.Sprint(value % distinct), Status: 1 + value%distinct}
			a.DisconnectFailure = []dialog.Optional[bool]{{}, dialog.Some(false), dialog.Some(true)}[r.IntN(3)]
			repeats := 1
			if r.IntN(2+distinct/20) == 0 {
				repeats = 1 + r.IntN(80)
			}
			calls = append(calls, slices.Repeat([]call{{Attempt: a}}, repeats)...)
		}
		dir := t.TempDir()
		write(t, dir, calls)
		holds(t, queryOf(t, dir), calls)
		arrowReads(t, dir, calls)
	}
	dir, calls := t.TempDir(), samples(0, 500, time.Second)
	write(t, dir, calls)
	arrowReads(t, dir, calls)
}

func TestAColumnTakesSeveralPages(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, pageBytes/5, time.Millisecond) // more than a page even of the lists
	for i := range calls {
		calls[i].Hops = nil
	}
	calls[len(calls)/2].CallID = "büro"
	write(t, dir, calls)
	holds(t, queryOf(t, dir), calls)
	arrowReads(t, dir, calls)
}

func TestTextIsMendedPastTheDictionary(t *testing.T) {
	dir, calls := t.TempDir(), make([]call, 2*maxDictionary)
	for i := range calls {
		calls[i].Attempt = dialog.Attempt{ID: 1, Start: noon, CallID: fmt.Sprint(i)}
	}
	// The length of the second would end the character that the first begins.
	last := calls[len(calls)-2:]
	last[0].CallID, last[1].CallID = "\xc3", strings.Repeat("x", 0xa9)
	write(t, dir, calls)
	last[0].CallID = "Ã"
	holds(t, queryOf(t, dir), calls)
}

// arrowReads checks a file of one row group against another's reading of the format.
func arrowReads(t *testing.T, dir string, calls []call) {
	t.Helper()
	r, err := file.OpenParquetFile(glob(t, dir, "attempts/*/*")[0], false)
	must(t, err)
	defer func() { must(t, r.Close()) }()
	for i, c := range column.All {
		want := vectorOf(&c, calls)
		chunk, err := r.RowGroup(0).Column(i)
		must(t, err)
		defs := make([]int16, 2*len(calls))
		var same bool
		switch chunk := chunk.(type) {
		case *file.ByteArrayColumnChunkReader:
			same = slices.EqualFunc(readValues(t, chunk.ReadBatch, defs), want.Texts, func(a parquet.ByteArray, b string) bool { return string(a) == b })
		case *file.BooleanColumnChunkReader:
			same = slices.EqualFunc(readValues(t, chunk.ReadBatch, defs), want.Ints, func(a bool, b int64) bool { return a == (b == 1) })
		case *file.Int64ColumnChunkReader:
			same = slices.Equal(readValues(t, chunk.ReadBatch, defs), want.Ints)
		case *file.Float64ColumnChunkReader:
			same = slices.Equal(readValues(t, chunk.ReadBatch, defs), want.Floats)
		}
		if !same || c.Type != column.Floats && !slices.EqualFunc(defs[:len(calls)], want.Valid, func(a int16, b uint8) bool { return a == int16(b) }) {
			t.Errorf("Arrow reads other values in %s", c.Name)
		}
	}
}

// vectorOf goes cell by cell, and so checks Gather too.
func vectorOf(c *column.Column, calls []call) (v column.Vector) {
	for i := range calls {
		cell := c.Get(&calls[i].Attempt)
		if !cell.Valid {
			v.Valid = append(v.Valid, 0)
			continue
		}
		if v.Valid, v.Texts, v.Ints = append(v.Valid, 1), append(v.Texts, cell.Text), append(v.Ints, cell.Int); c.Type == column.Float {
			cell.Floats = []float64{cell.Float}
		}
		v.Floats = append(v.Floats, cell.Floats...)
	}
	return v
}

func readValues[T any](t *testing.T, read func(int64, []T, []int16, []int16) (int64, int, error), defs []int16) []T {
	values := make([]T, len(defs))
	_, n, err := read(int64(len(defs)), values, defs, nil)
	must(t, err)
	return values[:n]
}
