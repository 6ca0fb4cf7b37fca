package live

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture/afpacket"
	"github.com/sipmetrics/sipmetrics/internal/capture/hep"
	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/sla"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// bench drives a Monitor on a clock of its own, in seconds from synth.Epoch.
type bench struct {
	*Monitor
	t              *testing.T
	stdout, stderr bytes.Buffer
	packets, drops uint64
}

func second(n int) time.Time { return synth.Epoch.Add(time.Duration(n) * time.Second) }

func newBench(t *testing.T, o Options) *bench {
	b := &bench{t: t}
	o.Stdout, o.Stderr, o.Window = &b.stdout, &b.stderr, time.Minute
	var err error
	b.Monitor, err = New(o, second(10))
	b.check(err)
	return b
}

func (b *bench) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func call(start, status int, stage dialog.Stage) *dialog.Attempt {
	a := &dialog.Attempt{ID: uint64(start), Kind: dialog.Invite, Start: second(start), ToDomain: "example.net", Status: status,
		Outcome: dialog.Failed, Stage: stage, Format: dialog.FormatCapture}
	if status == 200 {
		if a.Outcome, a.Ending = dialog.Success, dialog.Completed; stage == dialog.SetupOnly {
			a.Ending = dialog.Open
		}
	}
	return a
}

func (b *bench) report(calls ...*dialog.Attempt) {
	for _, a := range calls {
		b.packets += 3
		if b.options.SLA != nil {
			b.check(b.options.SLA.Add(a, nil))
		}
		if b.Count(a); b.dataset != nil {
			b.check(b.Store(a, nil))
		}
	}
}

func (b *bench) status(at int) *pipeline.LiveStatus {
	s := &pipeline.LiveStatus{Time: second(at)}
	s.Quality.Packets, s.Quality.Messages = b.packets, b.packets
	s.Quality.Add(afpacket.Drops, b.drops, quality.In("eth0"))
	return s
}

// at ticks, and waits for the files that the tick makes visible.
func (b *bench) at(at int) *pipeline.LiveStatus {
	s := b.status(at)
	b.check(b.Tick(s))
	if d := b.dataset; d != nil && d.committing != nil {
		d.settle(<-d.committing, s.Time)
	}
	return s
}

func TestEachPartOfACallIsInOneWindow(t *testing.T) {
	b := newBench(t, Options{})
	b.report(call(11, 200, dialog.SetupOnly), call(12, 503, dialog.Whole))
	b.at(59)
	b.at(60)
	b.drops = 7
	b.at(120)
	b.report(call(11, 200, dialog.EndingOnly))
	b.check(b.Finish(b.status(130)))
	want := `2026-03-02T14:00:00Z  calls 2  SER 50.0% (1/2)  SEER 50.0% (1/2)  ISA 50.0% (1/2)  SCR 0.0% (0/1)  SDF 0.0% (0/1)  packets 6  dropped 0  up 0  (part of a window)
2026-03-02T14:01:00Z  calls 0  packets 0  dropped 7  up 0
2026-03-02T14:02:00Z  calls 0  SCR 100.0% (1/1)  SDF 0.0% (0/1)  packets 3  dropped 0  up 0  (part of a window)
`
	if got := b.stdout.String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	for _, text := range []string{"buffer was full: 7 (first from eth0)", "calls 2  SER 50.0% (1/2)", "SCR 50.0% (1/2)"} {
		if strings.Count(b.stderr.String(), text) != 1 {
			t.Errorf("%q is not once in %s", text, &b.stderr)
		}
	}
}

func slaOf(t *testing.T, text string) *SLA {
	path := filepath.Join(t.TempDir(), "sla.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	objectives, err := sla.Load(path, false)
	if err != nil {
		t.Fatal(err)
	}
	return NewSLA(objectives, time.Minute, second(10), func(*sla.Evaluator) {})
}

func TestMissesComeAsWindowsClose(t *testing.T) {
	toDomain, _ := metrics.ParseDimension("to-domain")
	b := newBench(t, Options{JSON: true, Tables: [][]metrics.Dimension{{toDomain}}, SLA: slaOf(t, `objectives:
  - {metric: ser, min: 60}
  - {metric: isa, max: 10, window: 2m}
  - {metric: ser, max: 50, where: 'ending == "completed"'}`)})
	// Their clocks are a day behind and a day ahead.
	b.report(call(-86400, 200, dialog.SetupOnly), call(86400, 503, dialog.Whole))
	b.at(60)
	if got := b.options.SLA.state()[0]; got.Missed != 1 || got.Missing != 1 {
		t.Errorf("after a miss: %+v", got)
	}
	b.at(120)
	if got := b.options.SLA.state()[0]; got.Missed != 1 || got.Missing != 0 {
		t.Errorf("after an empty window: %+v", got)
	}
	b.report(call(-86400, 200, dialog.EndingOnly))
	b.check(b.Finish(b.status(130)))
	var lines, slicesSeen []int
	for text := range strings.Lines(b.stdout.String()) {
		var w struct {
			Missed []struct{ Line int }
			Slices []json.RawMessage
		}
		if b.check(json.Unmarshal([]byte(text), &w)); len(w.Missed) != 1 {
			t.Fatalf("missed: %v", w.Missed)
		}
		lines, slicesSeen = append(lines, w.Missed[0].Line), append(slicesSeen, len(w.Slices))
	}
	if !slices.Equal(lines, []int{2, 3, 4}) || !slices.Equal(slicesSeen, []int{1, 0, 1}) {
		t.Errorf("the objectives on lines %v were missed; slices: %v", lines, slicesSeen)
	}
}

func TestWindowsGoOnWhenTheClockIsSetBack(t *testing.T) {
	b := newBench(t, Options{SLA: slaOf(t, "objectives: [{metric: ser, min: 60}]")})
	b.at(-3600)
	b.report(call(-3590, 503, dialog.Whole))
	b.at(-3540)
	if got := b.stdout.String(); !strings.Contains(got, "13:00:00Z  calls 1") || !strings.Contains(got, "13:01:00Z  MISSED") {
		t.Errorf("got\n%s", got)
	}
}

func (b *bench) wantStored(unwrittenCount uint64, ids ...uint64) {
	b.t.Helper()
	var got []uint64
	sum, err := pipeline.Run(context.Background(), &pipeline.Options{Inputs: []string{b.dataset.Dir},
		OnRecord: func(a *dialog.Attempt, _ []dialog.Leg) error { got = append(got, a.ID); return nil }})
	b.check(err)
	if slices.Sort(got); !slices.Equal(got, ids) || sum.Quality.Of(unwritten).Count != unwrittenCount {
		b.t.Errorf("the dataset has %v and lacks %d, want %v and %d", got, sum.Quality.Of(unwritten).Count, ids, unwrittenCount)
	}
}

func TestDatasetRotatesAndExpires(t *testing.T) {
	dir := t.TempDir()
	b := newBench(t, Options{Dataset: &DatasetOptions{Dir: dir, Rotate: time.Minute, Retain: time.Hour}})
	b.report(call(11, 200, dialog.SetupOnly), call(12, 503, dialog.Whole))
	b.at(60)
	b.report(call(11, 200, dialog.EndingOnly))
	b.wantStored(0, 12)
	b.at(1800)
	b.wantStored(0, 11, 12)

	notes := filepath.Join(dir, "metrics", "notes.txt")
	b.check(os.WriteFile(notes, nil, 0o600))
	b.at(3720) // with no traffic
	b.check(os.Remove(notes))
	b.wantStored(0, 11)
	b.report(call(3721, 200, dialog.Whole))
	b.check(b.Finish(b.status(3730)))
	b.wantStored(0, 11, 3721)
}

func TestDatasetResumesAndSaysWhatItLacks(t *testing.T) {
	dir := t.TempDir()
	b := newBench(t, Options{Dataset: &DatasetOptions{Dir: dir, Rotate: time.Minute}})
	obstacle := filepath.Join(dir, "legs")
	b.check(os.WriteFile(obstacle, nil, 0o600))
	b.report(call(11, 503, dialog.Whole), call(12, 503, dialog.Whole))
	b.at(60)
	if s := b.at(61); len(s.Faults) != 1 || !strings.Contains(b.stderr.String(), "capture goes on") {
		t.Errorf("faults %q, and %s", s.Faults, &b.stderr)
	}
	b.check(os.Remove(obstacle))
	b.report(call(70, 503, dialog.Whole))
	b.at(120)
	if s := b.at(121); len(s.Faults) != 0 || !strings.Contains(b.stderr.String(), "has resumed; 2 attempts lost") {
		t.Errorf("faults %q, and %s", s.Faults, &b.stderr)
	}
	b.check(b.Finish(b.status(130)))
	b.wantStored(2, 70)
}

func TestNoSIPNamesItsCause(t *testing.T) {
	for phrase, c := range map[string]struct {
		interfaces bool
		packets    uint64
		refusal    *quality.Oddity
	}{
		"Check the interface": {interfaces: true}, "give --ports": {interfaces: true, packets: 3},
		"where the agents send": {}, "logs or RTCP": {packets: 3},
		"the agents' password": {refusal: hep.WrongPassword}, "send that version": {refusal: hep.Unframed},
	} {
		b := newBench(t, Options{Interfaces: c.interfaces})
		s := b.status(11)
		if s.Quality.Packets = c.packets; c.refusal != nil {
			s.Quality.Note(c.refusal, quality.Origin{})
		}
		if b.check(b.Finish(s)); !strings.Contains(b.stderr.String(), phrase) {
			t.Errorf("%q is not in %s", phrase, &b.stderr)
		}
	}
}

func TestViewCountsTheSlicesThatItLeavesOut(t *testing.T) {
	b := newBench(t, Options{Terminal: &Terminal{Size: func() (int, int) { return 80, 24 }}})
	for i := range maxSlices + 3 {
		a := call(11, 503, dialog.Whole)
		a.ToDomain = strconv.Itoa(i)
		b.report(a)
	}
	for _, at := range []int{12, 20, 40, 400} {
		if got := b.at(at).Quality.Of(sliceLimit).Count; got != 3 {
			t.Errorf("at %d s, %d of 3 are counted", at, got)
		}
	}
}

func TestViewFitsAnyTerminal(t *testing.T) {
	var columns, rows int
	b := newBench(t, Options{Sources: "eth0", Terminal: &Terminal{Color: true, Size: func() (int, int) { return columns, rows }}})
	hostile := call(12, 503, dialog.Whole)
	hostile.ToDomain = "\x1b]0;x\a" + strings.Repeat("例", 80)
	b.report(call(11, 200, dialog.Whole), hostile)
	b.drops = 1234
	ours := regexp.MustCompile(`\x1b\[[0-9]*[mHJK]`)
	frame := func(at int) string {
		b.stdout.Reset()
		b.at(at)
		return ours.ReplaceAllString(b.stdout.String(), "")
	}
	frame(11)
	for _, size := range [][2]int{{1, 2}, {20, 5}, {40, 12}, {200, 60}, {80, 24}} {
		columns, rows = size[0], size[1]
		lines := strings.Split(frame(12), "\n")
		if len(lines) > rows || slices.ContainsFunc(lines, func(l string) bool { return document.Width(l) > columns || strings.ContainsAny(l, "\x1b\a") }) {
			t.Errorf("in %v:\n%q", size, lines)
		}
	}
	for _, c := range []struct {
		at      int
		pattern string
	}{{13, `DROPPED 1,234 packets`}, {14, `worst to-domain.*\n\\x1b\]0;x`}, {15, `SER +50.0% +50.0% +50.0%`}, {100, `SER +- +50.0% +50.0%`}, {400, `SER +- +- +50.0%`}} {
		if got := frame(c.at); !regexp.MustCompile(c.pattern).MatchString(got) {
			t.Errorf("at %d s, no %s in\n%s", c.at, c.pattern, got)
		}
	}
}
