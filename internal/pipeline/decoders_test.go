package pipeline

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// patience is reached only by a test that fails.
const patience = time.Minute

// silentAfter returns a pipe that brings some bytes and then stays open.
func silentAfter(t *testing.T, content []byte) io.Reader {
	r, w := io.Pipe()
	go func() { _, _ = w.Write(content) }() // Close ends it
	t.Cleanup(func() { _ = w.Close() })
	return r
}

func TestNoBlockWaitsBehindASilentPipe(t *testing.T) {
	frames, _ := carrierFrames()
	content := pcapOfFrames(frames)[:capture.BlockSize*3/2]
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	for range 200 { // who reads the second block is a matter of timing
		inputs, err := capture.Find(t.Context(), []string{"-"}, silentAfter(t, content), &reading.Summary{})
		if err != nil {
			t.Fatal(err)
		}
		blocks, first := startDecoders(capture.OpenFiles(t.Context(), inputs), &batchPool{}, false), make(chan *batch, 1)
		go func() { first <- blocks.next() }()
		select {
		case <-first:
			blocks.stop()
		case <-time.After(patience):
			t.Fatal("the first block is held up")
		}
	}
}

func TestAnErrorOfTheCallerEndsTheReading(t *testing.T) {
	frames, _ := carrierFrames()
	content, file := pcapOfFrames(frames), filepath.Join(t.TempDir(), "calls.pcap")
	if err := os.WriteFile(file, bytes.Repeat(content, 4), 0o600); err != nil { // more than the queue holds
		t.Fatal(err)
	}
	for _, input := range []string{file, "-"} {
		stdin, full, calls := silentAfter(t, content[:capture.BlockSize*7/2]), errors.New("the disk is full"), 0
		_, err := Run(t.Context(), &Options{
			Inputs: []string{input}, Stdin: stdin, Dialog: dialog.Config{T1: 5 * time.Millisecond},
			OnRecord: func(*dialog.Attempt, []dialog.Leg) error { calls++; return full },
		})
		if !errors.Is(err, full) || calls != 1 {
			t.Errorf("%s: got %v after %d records", input, err, calls)
		}
		for start := time.Now(); decodersRun(); time.Sleep(10 * time.Millisecond) {
			if time.Since(start) > patience {
				t.Fatalf("%s: a decoder is left", input)
			}
		}
	}
}

func decodersRun() bool {
	stacks := make([]byte, 1<<20)
	return bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte("pipeline.startDecoders"))
}
