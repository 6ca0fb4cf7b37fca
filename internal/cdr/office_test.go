package cdr

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

var update = flag.Bool("update", false, "write testdata/cdr/Master.csv again")

// office writes the cdr_csv of a made-up office, where a call from outside rings up to three desks.
func office(calls int, gap time.Duration) (rows []string, answered int) {
	random := rand.New(rand.NewPCG(6076, 1))
	start, channel := time.Date(2026, 3, 16, 8, 0, 0, 0, time.UTC), 0
	for range calls {
		start = start.Add(time.Duration(random.Int64N(int64(2 * gap))))
		channel++
		id, desk := fmt.Sprintf("%d.%d", start.Unix(), channel), 101+random.IntN(8)
		outside, chance := fmt.Sprintf("+120255501%02d", random.IntN(100)), 78
		if random.IntN(4) == 0 {
			outside, chance = fmt.Sprintf("+441632960%03d", random.IntN(1000)), 45
		}
		from, to, context, own, others := fmt.Sprint(desk), outside, "from-internal", fmt.Sprint(desk), []string{"carrier"}
		if random.IntN(5) < 2 {
			from, to, context, own, others, chance = outside, "+12025550100", "from-trunk", "carrier", nil, 88
			for i := range 1 + random.IntN(3) {
				others = append(others, fmt.Sprint(101+(desk+i)%8))
			}
		}
		own, ringing, talk := fmt.Sprintf("PJSIP/%s-%08x", own, channel), 2+random.IntN(14), 5+int(150*random.ExpFloat64())
		outcome := []string{"NO ANSWER", "NO ANSWER", "NO ANSWER", "BUSY", "BUSY", "FAILED", "CONGESTION"}[random.IntN(7)]
		if random.IntN(100) < chance {
			outcome, answered = "ANSWERED", answered+1
		}
		for i, other := range others {
			channel++
			stamp := func(seconds int) string {
				return start.Add(time.Duration(seconds) * time.Second).Format(`"` + time.DateTime + `"`)
			}
			disposition, answer, billsec := outcome, "", 0
			if i < len(others)-1 {
				disposition = "NO ANSWER"
			} else if outcome == "ANSWERED" {
				answer, billsec = stamp(ringing), talk
			}
			rows = append(rows, fmt.Sprintf(`"","%s","%s","%s",""""" <%[1]s>","%[4]s","PJSIP/%s-%08x","Dial","PJSIP/%[5]s,30",%[7]s,%s,%s,%d,%d,"%s","DOCUMENTATION","%s","","","%[13]s",%[6]d`+"\n",
				from, to, context, own, other, channel, stamp(0), answer, stamp(ringing+billsec), ringing+billsec, billsec, disposition, id))
		}
	}
	return rows, answered
}

func TestMasterIsTheOffice(t *testing.T) {
	rows, answered := office(300, 108*time.Second)
	if *update {
		if err := os.WriteFile(fixtures+"Master.csv", []byte(strings.Join(rows, "")), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	r := read(t, Options{}, fixture(t, "Master.csv"))
	if ser := r.tally.Ratio(metrics.SER); int(ser.Numerator) != answered || ser.Denominator != 300 || len(r.legs) != len(rows) || len(r.Warnings) > 0 {
		t.Errorf("SER %+v of %d answered; %d legs of %d rows; %q", ser, answered, len(r.legs), len(rows), r.Warnings)
	}
}

func TestAnyOrderAndAnyCut(t *testing.T) {
	rows, _ := office(400, time.Minute)
	want := read(t, Options{}, strings.Join(rows, ""))
	same := func(name string, o Options, texts ...string) {
		got := read(t, o, texts...)
		sameID := func(a, b dialog.Attempt) bool { return a.ID == b.ID }
		if describe(got.attempts) != describe(want.attempts) || !slices.EqualFunc(got.attempts, want.attempts, sameID) || len(got.Warnings) > 0 {
			t.Errorf("%s: %d attempts, want the same %d; %q", name, len(got.attempts), len(want.attempts), got.Warnings)
		}
	}
	small := Options{window: 4 << 10}
	var rotated []string
	for part := range slices.Chunk(rows, 37) {
		rotated = slices.Insert(rotated, 0, strings.Join(part, ""))
	}
	same("rotated files, newest first", small, rotated...)
	same("every file twice", Options{}, slices.Concat(rotated, rotated)...)
	slices.Reverse(rows)
	same("descending", small, strings.Join(rows, ""))
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	same("shuffled", Options{}, strings.Join(rows, ""))

	got := read(t, small, strings.Join(rows, ""))
	if len(got.attempts) != 400 || got.count(lateRows) != len(rows)-len(got.legs) || !got.warned("sort the records") {
		t.Errorf("shuffled beyond the window: %d attempts, %d late rows, %q", len(got.attempts), got.count(lateRows), got.Warnings)
	}
}

func TestInterruption(t *testing.T) {
	rows, _ := office(5000, time.Second)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	n := 0
	err := Read(ctx, inputsOf(strings.Join(rows, "")), Options{window: 4 << 10}, Output{Summary: &reading.Summary{},
		Record: func(*dialog.Attempt, []dialog.Leg) error { n++; cancel(); return nil }})
	if err != nil || n == 0 || n > 1024 {
		t.Errorf("%d attempts after the end of the context; %v", n, err)
	}
	n = 0
	err = Read(context.Background(), inputsOf(strings.Join(rows, "")), Options{window: 4 << 10}, Output{Summary: &reading.Summary{},
		Record: func(*dialog.Attempt, []dialog.Leg) error { n++; return io.ErrClosedPipe }})
	if n != 1 || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("%d attempts after an error; %v", n, err)
	}
}

func TestIndexAgreesWithAMap(t *testing.T) {
	random, want := rand.New(rand.NewPCG(3, 4)), map[uint64]*call{}
	var x index
	for i := range 20_000 {
		key := random.Uint64N(40)<<32 + random.Uint64N(4) - 2 // crowded round the table's end
		if x.get(key) != want[key] || x.used != len(want) {
			t.Fatalf("step %d: key %x", i, key)
		}
		if i == 0 || random.IntN(2) == 0 {
			want[key] = new(call)
			x.put(key, want[key])
		} else {
			delete(want, key)
			x.remove(key)
		}
	}
}

// BenchmarkAsterisk reads a million rows, five times the window, into a tally.
func BenchmarkAsterisk(b *testing.B) {
	rows, _ := office(715_000, time.Second)
	n, text := len(rows), []byte(strings.Join(rows, ""))
	runtime.GC()
	in := []Input{{Name: "Master.csv", Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(text)), nil }}}
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		var tally metrics.Tally
		err := Read(context.Background(), in, Options{}, Output{Summary: &reading.Summary{},
			Record: func(a *dialog.Attempt, _ []dialog.Leg) error { tally.Add(a); return nil }})
		if err != nil || tally.Attempts() != 715_000 {
			b.Fatal(tally.Attempts(), err)
		}
	}
	b.ReportMetric(float64(n*b.N)/b.Elapsed().Seconds(), "rows/s")
}
