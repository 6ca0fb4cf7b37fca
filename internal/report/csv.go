package report

import (
	"bufio"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// WriteCSV prints one table: a row for the total, then one for each slice. An empty cell is null.
func (r *Report) WriteCSV(out io.Writer) error {
	w := bufio.NewWriterSize(out, outputBuffer)
	var keys []string
	for _, t := range r.Tables {
		for _, name := range keyNames(t) {
			if !slices.Contains(keys, name) {
				keys = append(keys, name)
			}
		}
	}
	w.WriteString(strings.Join(r.csvHeader(keys), ",") + "\n")
	b := append([]byte("total"), strings.Repeat(",", len(keys))...)
	w.Write(r.appendCSV(b, &r.Total, r.media.of(nil, metrics.Slice{})))
	for _, t := range r.Tables {
		names := keyNames(t)
		table := strings.Join(names, "+")
		for s := range t.Slices() {
			values := s.Values
			if t.Window > 0 {
				values = append([]string{s.Window.Format(time.RFC3339Nano)}, values...)
			}
			b = append(b[:0], table...)
			for _, key := range keys {
				if b = append(b, ','); slices.Contains(names, key) {
					b = document.AppendCSV(b, plain.Cell(values[slices.Index(names, key)]))
				}
			}
			b = r.appendCSV(b, s.Tally, r.media.of(t, s))
			if _, err := w.Write(b); err != nil {
				return err
			}
		}
	}
	return w.Flush()
}

func (r *Report) csvHeader(keys []string) []string {
	header := []string{"slice"}
	for _, key := range keys {
		header = append(header, strings.ReplaceAll(key, "-", "_"))
	}
	for _, kind := range kinds {
		header = append(header, kind.String()+"_attempts")
		for _, o := range outcomes {
			header = append(header, kind.String()+"_"+o.String())
		}
	}
	for _, m := range ratios {
		header = append(header, m.Key+"_percent", m.Key+"_numerator", m.Key+"_denominator")
	}
	for _, m := range delays {
		header = append(header, m.Key+"_count")
		for _, name := range statistics {
			header = append(header, m.Key+"_"+name+"_"+string(m.Unit))
		}
	}
	if r.media.total.calls > 0 {
		for _, key := range mediaKeys {
			header = append(header, "rtp_"+key)
		}
	}
	return append(header, "unknown", "derived", "partial")
}

// appendCSV appends the rest of a row, after its key.
func (r *Report) appendCSV(b []byte, t *metrics.Tally, media *mediaSum) []byte {
	count := func(n uint64) { b = strconv.AppendUint(append(b, ','), n, 10) }
	number := func(v float64) {
		if b = append(b, ','); !math.IsNaN(v) {
			b = strconv.AppendFloat(b, v, 'f', -1, 64)
		}
	}
	var unknown, derived []string
	mark := func(m *metrics.Metric, basis metrics.Basis) {
		if basis.Unknown > 0 {
			unknown = append(unknown, m.Key)
		}
		if basis.Derived > 0 {
			derived = append(derived, m.Key)
		}
	}
	for _, kind := range kinds {
		counts := t.Counts(kind)
		count(counts.Attempts)
		for _, o := range outcomes {
			count(counts.Outcome(o))
		}
	}
	for _, m := range ratios {
		v := t.Ratio(m)
		number(percentOf(v))
		count(v.Numerator)
		count(v.Denominator)
		mark(m, v.Basis)
	}
	for _, m := range delays {
		d := t.Delay(m)
		count(d.Count)
		for _, v := range statisticsOf(d) {
			number(v)
		}
		mark(m, d.Basis)
	}
	if media != nil {
		for _, v := range media.values() {
			number(v)
		}
	} else if r.media.total.calls > 0 {
		b = append(b, strings.Repeat(",", len(mediaKeys))...)
	}
	b = append(append(b, ','), strings.Join(unknown, " ")...)
	b = append(append(b, ','), strings.Join(derived, " ")...)
	return append(strconv.AppendBool(append(b, ','), r.Summary.Partial), '\n')
}
