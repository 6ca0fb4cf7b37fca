package capture

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// deal writes each packet to the file that pick names, and numbers it as it is there.
func deal(t testing.TB, packets []packet, pick func(i int) int) (paths []string) {
	parts := map[int][]packet{}
	for i := range packets {
		n := pick(i)
		packets[i].Number = uint64(len(parts[n]) + 1)
		parts[n] = append(parts[n], packets[i])
	}
	dir := t.TempDir()
	for n, part := range parts {
		content := asPcap(t, part)
		switch n % 3 {
		case 1:
			content = asPcapng(t, part)
		case 2:
			content = compress(t, "gzip", content)
		}
		paths = append(paths, save(t, dir, fmt.Sprint(n), content))
	}
	return paths
}

// watched notes how many files a source has had open at once.
type watched struct {
	*Files
	most int
}

func (w *watched) Next(b *Block) error {
	err := w.Files.Next(b)
	w.most = max(w.most, len(w.active))
	return err
}

func TestFilesAreMergedByTime(t *testing.T) {
	const n = 9000
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		pick func(int) int
		most int
	}{
		"a ring":                   {func(i int) int { return (i/30 + 111) % 300 }, 1},
		"two rings":                {func(i int) int { return i/900*2 + random.IntN(2) }, 2},
		"more than may stay open":  {func(int) int { return random.IntN(maxOpenFiles + 20) }, maxOpenFiles + 20},
		"one has a long gap":       {func(i int) int { return min(1, i/10, (n-i)/10) }, 2},
		"one starts within a file": {func(i int) int { return min(1, i/4000) * (i % 2) }, 2},
	} {
		t.Run(name, func(t *testing.T) {
			want := traffic(n)
			paths := deal(t, want, c.pick)
			source := &watched{Files: OpenFiles(t.Context(), find(t, nil, paths...))}
			same(t, want, drain(t, source))
			if wantWarnings(t, &source.Log); source.most > c.most || source.Log.Files != len(paths) || source.memory != 0 {
				t.Errorf("read %d of %d files, %d at once, and holds %d bytes", source.Log.Files, len(paths), source.most, source.memory)
			}
		})
	}
}

func TestAPipeIsMergedWithFiles(t *testing.T) {
	all, dir := traffic(3000), t.TempDir()
	inputs := find(t, bytes.NewReader(asPcap(t, all[1000:2000])), save(t, dir, "a", asPcap(t, all[2000:])), "-", save(t, dir, "b", asPcap(t, all[:1000])))
	same(t, all, renumbered(drain(t, OpenFiles(t.Context(), inputs))))
}

func TestAWildFirstTimeDoesNotMoveAFile(t *testing.T) {
	packets := traffic(30)
	packets[10].Time += 1000 * WildGap
	got, _ := readAll(t, deal(t, packets, func(i int) int { return i / 10 })...)
	packets[10].Time = packets[11].Time
	same(t, packets, got)
}

func TestEqualTimesDoNotDependOnTheOrderOfArguments(t *testing.T) {
	packets := traffic(50)
	for i := range packets {
		packets[i].Time = epoch + int64(i/10)*1e9
	}
	paths := deal(t, packets, func(i int) int { return i % 4 })
	first, _ := readAll(t, paths...)
	slices.Reverse(paths)
	second, _ := readAll(t, paths...)
	if same(t, first, second); !slices.IsSortedFunc(first, func(a, b packet) int { return cmp.Compare(a.Time, b.Time) }) {
		t.Error("not in order of time")
	}
}

func TestAnInterruptEndsAllFilesAtOneTime(t *testing.T) {
	want := traffic(6000)
	ctx, interrupt := context.WithCancel(t.Context())
	files := OpenFiles(ctx, find(t, nil, deal(t, want, func(i int) int { return min(1, i%5) })...))
	var b Block
	must(t, files.Next(&b))
	interrupt()
	rest := drain(t, files)
	if same(t, want[len(b.Frames):][:len(rest)], rest); len(b.Frames)+len(rest) == len(want) {
		t.Error("it read on to the end")
	}
}

func TestAFileThatARingDroppedIsPassedOver(t *testing.T) {
	dir, want := t.TempDir(), traffic(5)
	save(t, dir, "kept", asPcap(t, want))
	dropped := save(t, dir, "dropped", asPcap(t, want))
	files := OpenFiles(t.Context(), find(t, nil, dir))
	must(t, os.Remove(dropped))
	same(t, want, drain(t, files))
	wantWarnings(t, &files.Log, dropped)
}

func TestTooManyToMergeIsAnError(t *testing.T) {
	inputs := find(t, nil, deal(t, traffic(30), func(i int) int { return i % 3 })...)
	for _, in := range inputs {
		in.memory = maxMergeMemory / 3
	}
	files := OpenFiles(t.Context(), inputs)
	defer files.Close()
	if err := files.Next(&Block{}); err == nil || !strings.Contains(err.Error(), "overlaps 2 other captures") {
		t.Errorf("got %v", err)
	}
}

func TestABlockCostsNoAllocation(t *testing.T) {
	packets := slices.Repeat([]packet{{epoch, strings.Repeat("x", 200), 200, dissect.LinkEthernet, 0}}, 20_000)
	for name, write := range formats {
		files, b := OpenFiles(t.Context(), find(t, nil, save(t, t.TempDir(), name, write(t, packets)))), Block{}
		if n := testing.AllocsPerRun(6, func() { must(t, files.Next(&b)) }); n > 0 {
			t.Errorf("%s: %v allocations a block", name, n)
		}
		files.Close()
	}
}

func BenchmarkFiles(b *testing.B) {
	packets, dir := traffic(50_000), b.TempDir()
	var parts [8][]packet
	for i, p := range packets {
		parts[i%len(parts)] = append(parts[i%len(parts)], p)
	}
	for i, part := range parts {
		save(b, dir, fmt.Sprint("merge/", i), asPcap(b, part))
	}
	save(b, dir, "pcap", asPcap(b, packets))
	save(b, dir, "pcapng", asPcapng(b, packets))
	for _, name := range []string{"pcap", "pcapng", "merge"} {
		b.Run(name, func(b *testing.B) {
			inputs, block := find(b, nil, dir+"/"+name), Block{}
			for b.Loop() {
				n := 0
				for files := OpenFiles(b.Context(), inputs); files.Next(&block) == nil; {
					n += len(block.Frames)
				}
				if n != len(packets) {
					b.Fatalf("read %d packets", n)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(packets)), "ns/packet")
		})
	}
}
