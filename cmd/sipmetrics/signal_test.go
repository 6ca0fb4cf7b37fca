//go:build unix

package main

import (
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

// The report is larger than a pipe holds, so the process is still there for the second signal.
func TestASignalThatComesTwiceStillGivesTheReport(t *testing.T) {
	capture, err := os.ReadFile("../../testdata/pcaps/calls.pcap")
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	must(err)
	cmd := exec.Command("sipmetrics", "--format", "json", "--window", "1s", "--by", "user", "-")
	stdin, err := cmd.StdinPipe()
	must(err)
	stdout, err := cmd.StdoutPipe()
	must(err)
	must(cmd.Start())
	_, err = stdin.Write(capture) // also larger than a pipe, so the reading has begun
	must(err)
	first := time.Now()
	must(cmd.Process.Signal(syscall.SIGTERM))
	if time.Sleep(20 * time.Millisecond); time.Since(first) < signalEcho/2 { // later, it is meant to kill
		must(cmd.Process.Signal(syscall.SIGTERM))
	}
	report, err := io.ReadAll(stdout)
	must(err)
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != statusInterrupted || !strings.HasSuffix(string(report), "]}\n") {
		t.Errorf("%v, after %d bytes", err, len(report))
	}
}
