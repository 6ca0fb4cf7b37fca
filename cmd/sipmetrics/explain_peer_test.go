//go:build peers

package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/synth"
)

func TestPeerTsharkReadsWhatExplainWrites(t *testing.T) {
	dir := t.TempDir()
	input, output := filepath.Join(dir, "in.pcap"), filepath.Join(dir, "out.pcap")
	err := os.WriteFile(input, synth.Pcap(synth.Ladder(`
		0    a -> b  INVITE call=silent
		0.2  c -> b  INVITE call=busy to=carol@example.net
		0.3  b -> c  486
		0.5  a -> b  INVITE again
		60   tick`)), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	// The first is written as pcap, and the second as pcapng.
	for id, want := range map[string]string{"busy": "busy\t\nbusy\t486\n", "silent": "silent\t\nsilent\t\n"} {
		var stderr bytes.Buffer
		if status := run([]string{"explain", id, input, "--pcap", output}, nil, io.Discard, &stderr); status != 0 {
			t.Fatalf("status %d: %s", status, &stderr)
		}
		got, err := exec.Command("tshark", "-r", output, "-T", "fields", "-e", "sip.Call-ID", "-e", "sip.Status-Code").Output()
		if err != nil || string(got) != want {
			t.Errorf("tshark read %q, want %q: %v", got, want, err)
		}
	}
}
