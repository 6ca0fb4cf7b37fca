package pipeline

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// storedFrame is one record of a pcap file.
type storedFrame struct {
	at   time.Time
	data []byte
}

func workloadFrames(w synth.Workload) (frames []storedFrame, answers synth.Answers) {
	var file bytes.Buffer
	answers, _ = w.WritePcap(&file) // a buffer takes it all
	le := binary.LittleEndian
	for rest := file.Bytes()[len(synth.PcapHeader):]; len(rest) > 0; {
		end := 16 + le.Uint32(rest[8:])
		frames = append(frames, storedFrame{time.Unix(int64(le.Uint32(rest)), 1000*int64(le.Uint32(rest[4:]))).UTC(), rest[16:end]})
		rest = rest[end:]
	}
	return frames, answers
}

var smallCarrier = synth.Workload{Seed: 1, Shape: synth.Carrier, Attempts: 400, Rate: 20, Users: 1000, Talk: 5 * time.Second}

// carrierFrames fill several blocks. They must not be changed.
var carrierFrames = sync.OnceValues(func() ([]storedFrame, synth.Answers) { return workloadFrames(smallCarrier) })

func pcapOfFrames(frames []storedFrame) []byte {
	file := slices.Clone(synth.PcapHeader)
	for _, f := range frames {
		file = synth.AppendRecord(file, f.at, f.data)
	}
	return file
}

// A captureReading is all that came of a run.
type captureReading struct {
	*reading.Summary
	records []dialog.Attempt
	tally   metrics.Tally
}

func runCaptures(ctx context.Context, t testing.TB, stdin io.Reader, inputs ...string) *captureReading {
	t.Helper()
	r := &captureReading{}
	var err error
	r.Summary, err = Run(ctx, &Options{Inputs: inputs, Stdin: stdin, OnRecord: func(a *dialog.Attempt, _ []dialog.Leg) error {
		r.tally.Add(a)
		r.records = append(r.records, *a)
		r.records[len(r.records)-1].DialogSRDs = slices.Clone(a.DialogSRDs)
		return nil
	}})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func runFrames(t testing.TB, frames []storedFrame) *captureReading {
	t.Helper()
	return runCaptures(t.Context(), t, bytes.NewReader(pcapOfFrames(frames)), "-")
}

func (r *captureReading) answers() synth.Answers {
	calls, registrations := r.tally.Counts(dialog.Invite), r.tally.Counts(dialog.Register)
	a := synth.Answers{
		Packets: int(r.Quality.Packets), Messages: int(r.Quality.Messages),
		Calls: int(calls.Attempts), Answered: int(calls.Outcome(dialog.Success)), Cancelled: int(calls.Outcome(dialog.Cancelled)),
		Registrations: int(registrations.Attempts), Unregistrable: int(registrations.Outcome(dialog.Failed)),
		Effective: int(r.tally.Ratio(metrics.SEER).Numerator), Ineffective: int(r.tally.Ratio(metrics.ISA).Numerator),
	}
	for _, record := range r.records {
		if record.Kind == dialog.Invite && record.Outcome == dialog.Success {
			a.SRD, a.SDT = a.SRD+record.SRD.Value, a.SDT+record.SDT.Value
		}
	}
	return a
}

func (r *captureReading) expect(t testing.TB, want synth.Answers, oddity *quality.Oddity, count uint64) {
	t.Helper()
	if err := want.Check(r.answers()); err != nil {
		t.Error(err)
	}
	if got := r.Quality.Of(oddity).Count; got != count {
		t.Errorf("%s is %d, want %d", oddity.Name, got, count)
	}
}

func TestWorkloadsGiveTheirKnownAnswers(t *testing.T) {
	for name, change := range map[string]func(*synth.Workload){
		"carrier":   func(*synth.Workload) {},
		"TCP":       func(w *synth.Workload) { w.TCP = true },
		"RTP":       func(w *synth.Workload) { w.Attempts, w.RTP = 100, 19 },
		"trunk":     func(w *synth.Workload) { w.Shape, w.Users = synth.Trunk, 0 },
		"load test": func(w *synth.Workload) { w.Shape, w.Rate = synth.LoadTest, 2000 },
	} {
		t.Run(name, func(t *testing.T) {
			w := smallCarrier
			change(&w)
			frames, want := workloadFrames(w)
			runFrames(t, frames).expect(t, want, stragglers, 0)
			if again, _ := workloadFrames(w); !bytes.Equal(pcapOfFrames(frames), pcapOfFrames(again)) {
				t.Error("the same seed gave another capture")
			}
		})
	}
}

// storedLate moves each frame back in the file by up to a delay.
func storedLate(frames []storedFrame, delay time.Duration) []storedFrame {
	random, stored := rand.New(rand.NewPCG(1, 1)), map[*byte]time.Time{}
	for _, f := range frames {
		stored[&f.data[0]] = f.at.Add(time.Duration(random.Int64N(int64(delay))))
	}
	return slices.SortedStableFunc(slices.Values(frames), func(a, b storedFrame) int { return stored[&a.data[0]].Compare(stored[&b.data[0]]) })
}

func TestASecondOfDisorderIsPutRight(t *testing.T) {
	frames, want := carrierFrames()
	runFrames(t, storedLate(frames, time.Second)).expect(t, want, stragglers, 0)
}

func TestAStragglerIsCounted(t *testing.T) {
	frames, _ := carrierFrames()
	r := runFrames(t, slices.Concat(frames[1:], frames[:1]))
	if got := r.Quality.Of(stragglers); got.Count != 1 || got.First.Number != uint64(len(frames)) {
		t.Errorf("got %+v", got)
	}
}

func TestResultsAreTheSameOnAnyNumberOfCores(t *testing.T) {
	w := smallCarrier
	w.RTP = 2
	frames, _ := workloadFrames(w)
	frames = storedLate(frames, 4*time.Second) // so that it matters when packets are let go
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	want := runFrames(t, frames)
	if want.Quality.Of(stragglers).Count == 0 {
		t.Fatal("the capture is too tidy")
	}
	for _, cores := range []int{2, 3, 8} {
		runtime.GOMAXPROCS(cores)
		if got := runFrames(t, frames); !reflect.DeepEqual(got, want) {
			t.Errorf("%d cores give another result than 1", cores)
		}
	}
}

func TestCallsSpanFiles(t *testing.T) {
	frames, want := carrierFrames()
	for name, pick := range map[string]func(i int) int{
		"a ring":      func(i int) int { return (i/50 + 77) % (len(frames)/50 + 1) },
		"many probes": func(i int) int { return i % 70 },
		"a long gap":  func(i int) int { return min(1, i/10, (len(frames)-i)/10) },
	} {
		t.Run(name, func(t *testing.T) {
			dir, parts := t.TempDir(), map[int][]storedFrame{}
			for i, f := range frames {
				parts[pick(i)] = append(parts[pick(i)], f)
			}
			for n, part := range parts {
				if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(n)), pcapOfFrames(storedLate(part, time.Second)), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			runCaptures(t.Context(), t, nil, dir).expect(t, want, stragglers, 0)
		})
	}
}

func TestASparseBlockIsLetGo(t *testing.T) {
	frames, _ := carrierFrames()
	b := &batch{block: capture.Block{Buffer: slices.Grow(slices.Clone(frames[0].data), capture.BlockSize)}}
	b.block.Frames = []dissect.Frame{{Data: b.block.Buffer, Link: dissect.LinkEthernet}}
	if b.decode(false); !b.compact() {
		t.Fatal("the block is kept")
	}
	clear(b.block.Buffer)
	if new(batchPool).relieve(b); !bytes.HasSuffix(frames[0].data, b.packets[0].Raw) || b.size() > capture.BlockSize/8 {
		t.Errorf("it holds %d bytes: %q", b.size(), b.packets[0].Raw)
	}
}

func TestPacketsOfOneInstantAreNotAllHeld(t *testing.T) {
	frames, _ := carrierFrames()
	stage, buffer := newOrderedStage(&Options{}), make([]byte, capture.BlockSize)
	for range 2 * maxHeld / capture.BlockSize {
		b := stage.pool.get()
		b.block = capture.Block{Buffer: buffer, Frames: []dissect.Frame{{Time: 1e18, Data: frames[0].data, Link: dissect.LinkEthernet}}}
		b.decode(false)
		stage.add(b)
	}
	if len(stage.held) > maxHeld/capture.BlockSize || stage.quality.Of(stragglers).Count > 0 {
		t.Errorf("%d blocks are held", len(stage.held))
	}
}

func TestAnInterruptReportsAllThatAPipeBrought(t *testing.T) {
	frames, want := carrierFrames()
	ctx, interrupt := context.WithCancel(t.Context())
	stdin, tcpdump := io.Pipe()
	go func() {
		_, _ = tcpdump.Write(pcapOfFrames(frames)) // and then it stays open
		_, _ = tcpdump.Write(nil)                  // once this is read, the rest is queued, however busy the machine
		interrupt()
	}()
	r := runCaptures(ctx, t, stdin, "-")
	if r.expect(t, want, stragglers, 0); !r.Partial || len(r.Warnings) > 0 || tcpdump.Close() != nil {
		t.Errorf("got %+v", r.Summary)
	}
}

func TestEveryContentHasACounter(t *testing.T) {
	for _, c := range contents {
		if quality.Lookup(c.oddity) == nil {
			t.Errorf("there is no counter %s", c.oddity)
		}
	}
}

func TestAnUnknownLinkTypeIsNamed(t *testing.T) {
	frames, _ := carrierFrames()
	file := pcapOfFrames(frames[:3])
	file[20] = 147
	got := strings.Join(runCaptures(t.Context(), t, bytes.NewReader(file), "-").Warnings, "\n")
	if !strings.Contains(got, "standard input: link type 147 is unknown") || !strings.Contains(got, "no SIP in 3 packets: 3 of an unknown link type") {
		t.Errorf("got %s", got)
	}
}

func BenchmarkCaptures(b *testing.B) {
	for name, w := range map[string]synth.Workload{"UDP": {Attempts: 10_000}, "TCP": {Attempts: 10_000, TCP: true}, "RTP": {Attempts: 1000, RTP: 19}} {
		b.Run(name, func(b *testing.B) {
			w.Rate, w.Users, w.Talk = 100, 50_000, 10*time.Second
			frames, _ := workloadFrames(w)
			o := &Options{Inputs: []string{filepath.Join(b.TempDir(), name)}, OnRecord: func(*dialog.Attempt, []dialog.Leg) error { return nil }}
			if err := os.WriteFile(o.Inputs[0], pcapOfFrames(frames), 0o600); err != nil {
				b.Fatal(err)
			}
			packets := len(frames)
			for b.Loop() {
				if _, err := Run(b.Context(), o); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*packets), "ns/packet")
		})
	}
}
