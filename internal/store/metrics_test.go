package store

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/parquet/file"

	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func TestMetricsTable(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 600, time.Second)
	status, err := metrics.ParseDimension("status")
	must(t, err)
	table := &metrics.Table{By: []metrics.Dimension{status}, Window: 5 * time.Second}
	for i := range calls {
		table.Add(&calls[i].Attempt)
	}
	w, total := fill(t, dir, calls)
	must(t, w.Commit(summaryOf(calls), total, []*metrics.Table{table, table}))

	var statuses, windows, answered []int64
	var medians []float64
	for _, s := range slices.Insert(slices.Collect(table.Slices()), 0, metrics.Slice{Tally: total}) {
		answered = append(answered, int64(s.Ratio(metrics.SER).Numerator))
		if d := s.Delay(metrics.SRDFailed); d.Count > 0 {
			medians = append(medians, d.P50)
		}
		if s.Tally != total {
			windows = append(windows, s.Window.UnixMicro())
			if n, err := strconv.ParseInt(s.Values[0], 10, 64); err == nil {
				statuses = append(statuses, n)
			}
		}
	}
	r, err := file.OpenParquetFile(glob(t, dir, "metrics/*")[0], false)
	must(t, err)
	defer func() { must(t, r.Close()) }()
	chunk := func(name string) file.ColumnChunkReader {
		c, err := r.RowGroup(0).Column(r.MetaData().Schema.ColumnIndexByName(name))
		must(t, err)
		return c
	}
	defs := make([]int16, r.NumRows())
	for name, want := range map[string][]int64{"status": statuses, "window_start": windows, "ser_numerator": answered} {
		if got := readValues(t, chunk(name).(*file.Int64ColumnChunkReader).ReadBatch, defs); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
	if got := readValues(t, chunk("srd_failed_p50").(*file.Float64ColumnChunkReader).ReadBatch, defs); !slices.Equal(got, medians) {
		t.Errorf("medians: got %v, want %v", got, medians)
	}
	if names := readValues(t, chunk("slice").(*file.ByteArrayColumnChunkReader).ReadBatch, defs); names[0].String() != "total" || names[1].String() != "status" {
		t.Errorf("slices: %q", names[:2])
	}
}
