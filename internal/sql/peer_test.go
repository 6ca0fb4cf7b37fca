//go:build peers

package sql

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/lab"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/store"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// A row is what an engine prints, whose columns depend on the query.
type row = map[string]any

func TestPeerEnginesAgreeWithAnalyze(t *testing.T) {
	binary, err := lab.Build(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	sipmetrics := func(args ...string) []byte { return output(t, exec.Command(binary, args...)) }
	dir := filepath.Join(t.TempDir(), "it's [a] set")
	writeVariety(t, dir)
	// What is stored again, whole or in part, must not count again.
	for _, inputs := range [][]string{{"calls"}, {"calls", "b2bua"}, {"b2bua"}} {
		args := []string{"analyze", "--out", dir}
		for _, name := range inputs {
			args = append(args, "../../testdata/pcaps/"+name+".pcap")
		}
		sipmetrics(args...)
	}
	sliced := filepath.Join(t.TempDir(), "sliced")
	slicing := []string{"--by", "domain,status", "--window", "1d"}
	sipmetrics(append([]string{"analyze", dir, "--out", sliced}, slicing...)...)

	cases := [][]string{
		{}, {"--view", "legs"}, {"--window", "7h"}, {"--by", "user,domain"}, {"--by", "prefix:1,prefix:5"},
		{"--by", "domain,dst-peer", "--window", "1d", "--view", "legs"}, {"--since", "2040-01-01"},
		{"--since", "1970-01-01T00:00:00.5Z", "--until", "1970-01-01T20:00:00Z", "--view", "legs"}, slicing,
	}
	for _, name := range metrics.DimensionNames() {
		cases = append(cases, []string{"--by", strings.Replace(name, ":N", ":3", 1)})
	}
	var reports [][]row
	for _, flags := range cases {
		reports = append(reports, rowsOfReport(t, sipmetrics(append([]string{"analyze", "--format", "json", dir}, flags...)...), flags))
	}
	for _, figure := range column.Figures() {
		if reports[0][0][figure.Name] == nil {
			t.Errorf("the records leave %s undefined, so nothing tests it", figure.Name)
		}
	}

	prefix := installEngines(t)
	for _, d := range Dialects {
		t.Run(d.Name, func(t *testing.T) {
			var statements []string
			for _, flags := range cases {
				statements = append(statements, string(sipmetrics(append([]string{"sql", "--dialect", d.Name, dir}, flags...)...)))
			}
			for i, rows := range runOn(t, d, prefix, statements...) {
				compare(t, fmt.Sprint(cases[i]), rows, reports[i])
			}

			stored, _ := d.files(sliced, "/metrics/*.parquet", false)
			files, _ := (&Query{Dir: dir}).source(d)
			create := "CREATE TABLE attempts AS SELECT * FROM "
			if d.Name == "clickhouse" {
				create = manualsTable(t)
			}
			results := runOn(t, d, prefix, create+files, string(sipmetrics("sql", "--dialect", d.Name, "--table", "attempts")),
				"SELECT * FROM "+stored+" WHERE slice = 'total'", "SELECT * FROM "+stored+" WHERE slice = 'domain,status'")
			compare(t, "--table", results[1], reports[0])
			compare(t, "the stored total", results[2], reports[0])
			compare(t, "the stored slices", results[3], reports[slices.IndexFunc(cases, func(c []string) bool { return slices.Equal(c, slicing) })])
		})
	}
}

// manualsTable returns the manual's CREATE TABLE, up to its source.
func manualsTable(t *testing.T) string {
	page, err := os.ReadFile("../../docs/dataset.md")
	_, rest, _ := strings.Cut(string(page), "\nCREATE TABLE attempts")
	statement, _, found := strings.Cut(rest, "s3(")
	if err != nil || !found {
		t.Fatalf("the manual has no CREATE TABLE (%v)", err)
	}
	return "CREATE TABLE attempts" + statement
}

// writeVariety stores random records around the Unix epoch, with nulls in every column that
// a query reads. There are too few for analyze to estimate any percentile.
func writeVariety(t *testing.T, dir string) {
	r := rand.New(rand.NewPCG(6076, 1))
	pick := func(values ...string) string { return values[r.IntN(len(values))] }
	delay := func() dialog.Delay {
		return dialog.Delay{Value: time.Duration(r.IntN(5e6)) * time.Microsecond, Valid: r.IntN(8) > 0}
	}
	user := func() string {
		return pick("", "alice", "o'neil", "+12025550100", "+12", "2025550101", "*98", "12ab", "+", "jürgen")
	}
	address := func() netip.AddrPort {
		a, _ := netip.ParseAddrPort(pick("", "192.0.2.1:5060", "[2001:db8::1]:5060"))
		return a
	}
	record := func(id uint64, start time.Time) dialog.Attempt {
		a := dialog.Attempt{
			ID: id, Start: start, Kind: dialog.Kind(max(1, r.IntN(4))), Outcome: dialog.Outcome(max(1, r.IntN(11)-3)),
			Status:   []int{0, 200, 302, 408, 480, 486, 500, 503, 504, 600, 603}[r.IntN(11)],
			FromUser: user(), ToUser: user(), FromDomain: pick("", "example.com", "example.net"), ToDomain: pick("", "example.com"),
			Src: address(), Dst: address(), SrcPeer: pick("", "office"), DstPeer: pick("", "carrier-a"),
			Transport: dissect.Transport(r.IntN(3)), UserAgent: pick("", "phone/1"),
			RRD: delay(), SRD: delay(), SDD: delay(), SDT: delay(), Hops: dialog.Optional[int]{Value: r.IntN(5), Valid: r.IntN(2) == 0},
			DisconnectFailure: []dialog.Optional[bool]{{}, dialog.Some(false), dialog.Some(true)}[r.IntN(3)],
			Unknown:           dialog.Facts(r.IntN(512) & r.IntN(512) & r.IntN(512)),
		}
		if a.Outcome == dialog.Success {
			a.Ending = dialog.Ending(r.IntN(5))
		}
		for range r.IntN(3) {
			a.DialogSRDs = append(a.DialogSRDs, delay().Value)
		}
		return a
	}
	w, err := store.Create(dir)
	if err != nil {
		t.Fatal(err)
	}
	sum := &reading.Summary{Files: 1}
	for id := range uint64(600) {
		start := time.UnixMicro(r.Int64N(3*86400e6) - 86400e6)
		a, leg := record(id, start), record(id, start.Add(time.Hour))
		leg.Leg = 1
		sum.Cover(start)
		if err := w.Write(&a, []dialog.Leg{leg}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Commit(sum, nil, nil); err != nil {
		t.Fatal(err)
	}
}

// installEngines keeps the engines, which are large, between runs.
func installEngines(t *testing.T) string {
	cache, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	prefix := filepath.Join(cache, "sipmetrics", "sql-engines")
	probe := exec.Command("node", "-e", "require('@duckdb/node-api'); require('chdb')")
	if probe.Dir = prefix; probe.Run() != nil {
		output(t, exec.Command("npm", "install", "--no-audit", "--no-fund", "--prefix", prefix, "@duckdb/node-api@1.5.6-r.1", "chdb@3.4.0"))
	}
	return prefix
}

func output(t *testing.T, cmd *exec.Cmd) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return out
}

func runOn(t *testing.T, d *Dialect, prefix string, statements ...string) (results [][]row) {
	t.Helper()
	input, _ := json.Marshal(statements)
	cmd := exec.Command("node", "testdata/engine.js", d.Name, prefix)
	cmd.Stdin = bytes.NewReader(input)
	if err := json.Unmarshal(output(t, cmd), &results); err != nil || len(results) != len(statements) {
		t.Fatalf("%d results of %d statements: %v", len(results), len(statements), err)
	}
	return results
}

// rowsOfReport spells analyze's JSON as a query's rows, with the slice's columns under "key".
func rowsOfReport(t *testing.T, text []byte, flags []string) (rows []row) {
	type result struct {
		Key             row
		Counts, Metrics map[string]row
	}
	var report struct {
		Total  result
		Slices []result
	}
	if err := json.Unmarshal(text, &report); err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(flags, "--by") && !slices.Contains(flags, "--window") {
		report.Slices = []result{report.Total}
	}
	for _, s := range report.Slices {
		key := row{}
		for name, value := range s.Key {
			key[strings.NewReplacer(":", "_", "window", "window_start").Replace(name)] = value
		}
		r := row{"key": key}
		for _, part := range []map[string]row{s.Counts, s.Metrics} {
			for name, stats := range part {
				for stat, value := range stats {
					r[name+"_"+stat] = value
				}
			}
		}
		rows = append(rows, r)
	}
	return rows
}

func compare(t *testing.T, what string, got, want []row) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Errorf("%s: %d rows, want %d", what, len(got), len(want))
		return
	}
	keyOf := func(r row) string {
		key := map[string]string{}
		for name := range want[0]["key"].(row) {
			key[name] = fmt.Sprint(r[name])
			if at, err := time.Parse(time.RFC3339Nano, key[name]); err == nil {
				key[name] = at.UTC().String()
			}
		}
		return fmt.Sprint(key)
	}
	byKey := map[string]row{}
	for _, r := range got {
		byKey[keyOf(r)] = r
	}
	for _, w := range want {
		key := keyOf(w["key"].(row))
		for _, f := range column.Figures() {
			value, present := byKey[key][f.Name]
			a, isNumber := value.(float64)
			b, defined := w[f.Name].(float64)
			// The report rounds to six places.
			if !present || isNumber != defined || !defined && value != nil || math.Abs(a-b) > 1e-6 {
				t.Errorf("%s: %s of %s is %v, want %v", what, f.Name, key, value, w[f.Name])
				return
			}
		}
	}
}
