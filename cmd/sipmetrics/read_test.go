package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/store"
	"github.com/sipmetrics/sipmetrics/internal/synth/records"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func TestSettingsInACodePageGetOneWarning(t *testing.T) {
	const capture = "../../testdata/pcaps/b2bua.pcap"
	for name, warnings := range map[string]int{"Süd": 0, "S\xfcd": 1} {
		for text, args := range map[string][]string{
			"# peers\n192.0.2.0/24 " + name:                                {"compare", capture, capture, "--peers"},
			"objectives:\n  - {metric: ser, min: 1, name: " + name + "}\n": {"check", capture, "--sla"},
		} {
			path := filepath.Join(t.TempDir(), "settings")
			if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
			var stdout, stderr strings.Builder
			status := run(append(args, path), nil, &stdout, &stderr)
			if status != 0 || strings.Count(stderr.String(), "line 2 is not UTF-8") != warnings {
				t.Errorf("%s with %q: status %d, and %q", args[0], name, status, &stderr)
			}
		}
	}
}

func TestAPartialListSaysWhy(t *testing.T) {
	dataset := t.TempDir()
	w, err := store.Create(dataset)
	if err == nil {
		err = errors.Join(w.Write(&records.Make(1, 1)[0], nil), w.Commit(&reading.Summary{Partial: true}, &metrics.Tally{}, nil))
	}
	if err != nil {
		t.Fatal(err)
	}
	interrupted, interrupt := context.WithCancel(t.Context())
	interrupt()
	for why, ctx := range map[string]context.Context{"warning: interrupted": interrupted, "holds a run that was interrupted": t.Context()} {
		var stdout, stderr strings.Builder
		app := newApp()
		app.Writer, app.ErrWriter = &stdout, &stderr
		err := runApp(ctx, app, []string{"calls", "--format", "markdown", dataset})
		if !errors.Is(err, exitStatus(statusInterrupted)) || !strings.Contains(stdout.String(), "PARTIAL") || !strings.Contains(stderr.String(), why) {
			t.Errorf("got %v, %q and %q", err, &stdout, &stderr)
		}
	}
}

type closedPipe struct{}

func (closedPipe) Write([]byte) (int, error) {
	return 0, &fs.PathError{Op: "write", Err: syscall.EPIPE}
}

func TestAClosedPipeEndsQuietly(t *testing.T) {
	const capture = "../../testdata/pcaps/b2bua.pcap"
	for _, args := range [][]string{{"--help"}, {"sql"}, {"completion", "bash"}, {capture}, {capture, "--format=html"}, {"calls", capture, "--format=csv"},
		{"explain", "out-101", capture, "--format=json"}, {"compare", capture, capture, "--format=csv"}} {
		var stderr strings.Builder
		if status := run(args, nil, closedPipe{}, &stderr); status != 0 || stderr.Len() > 0 {
			t.Errorf("%v: status %d, and %q", args, status, &stderr)
		}
	}
}
