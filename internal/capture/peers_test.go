//go:build peers

package capture

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

func output(t *testing.T, stdin []byte, argv ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), argv[0], argv[1:]...)
	cmd.Stdin = bytes.NewReader(stdin)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v", argv, err)
	}
	return out
}

func TestPeerWiresharkGivesTheSameNumbersAndTimes(t *testing.T) {
	file, _ := everyBlock()
	path := save(t, t.TempDir(), "blocks.pcapng", file)
	listed := "\n" + string(output(t, nil, "tshark", "-r", path, "-T", "fields", "-e", "frame.number", "-e", "frame.cap_len", "-e", "frame.time_epoch"))
	packets, _ := readAll(t, path)
	for _, p := range packets {
		line := fmt.Sprintf("\n%d\t%d\t", p.Number, len(p.Data))
		if p.Data != "simple" { // which has no time
			line += fmt.Sprintf("%d.%09d\n", p.Time/1e9, p.Time%1e9)
		}
		if !strings.Contains(listed, line) {
			t.Errorf("tshark does not list %q in:%s", line, listed)
		}
	}
}

func TestPeerEditcapFormats(t *testing.T) {
	want, dir := traffic(50), t.TempDir()
	path := save(t, dir, "in", asPcap(t, want))
	for _, format := range []string{"pcapng", "nsecpcap", "modpcap"} {
		got, log := readAll(t, save(t, dir, format, output(t, nil, "editcap", "-F", format, path, "-")))
		same(t, want, got)
		wantWarnings(t, log)
	}
	for _, format := range []string{"snoop", "netmon1", "netmon2", "ngsniffer", "ngwsniffer_2_0", "observer"} {
		output(t, nil, "editcap", "-F", format, path, path+format)
		if _, err := Find(t.Context(), []string{path + format}, nil, nil); err == nil || !strings.Contains(err.Error(), "convert it with") {
			t.Errorf("%s: got %v", format, err)
		}
	}
}

func TestPeerCompressors(t *testing.T) {
	want := traffic(1500)
	for i := range want[:750] { // so that some parts are compressed and some only stored
		want[i].Data = strings.Repeat("a", len(want[i].Data))
	}
	file := asPcap(t, want)
	for _, command := range []string{
		"gzip", "bzip2", "zstd", "zstd --long=27", "pzstd -p2", "lz4", "lz4 -l", "lz4 -B4 -BD",
		"xz -9", "xz -T2 --block-size=100000", "xz --check=sha256 --block-size=100000", "xz --check=none --block-size=100000",
	} {
		t.Run(command, func(t *testing.T) {
			got, log := readAll(t, save(t, t.TempDir(), "in", output(t, file, append(strings.Fields(command), "-c")...)))
			same(t, want, got)
			wantWarnings(t, log)
		})
	}
}
