package main

import (
	"flag"
	"io"
	"os"
	"testing"
)

var profiled = flag.String("capture", "../../testdata/pcaps/calls.pcap", "the input of BenchmarkAnalyze")

// BenchmarkAnalyze runs the main job whole. Its CPU profile, on a large capture, is default.pgo.
func BenchmarkAnalyze(b *testing.B) {
	for b.Loop() {
		for _, more := range [][]string{nil, nil, {"--out", b.TempDir()}} {
			if status := run(append([]string{"--by", "domain", *profiled}, more...), nil, io.Discard, os.Stderr); status != 0 {
				b.Fatalf("status %d", status)
			}
		}
	}
}
