//go:build peers && linux

package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/sipmetrics/sipmetrics/internal/lab"
	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// The cap on address space leaves about 1 GB once Go's runtime has reserved its part. Each input
// would take more than that if it were kept. The deadline only ends a hang.
const (
	capKiB   = 2_500_000
	deadline = 5 * time.Minute
)

func TestPeerLimitsHoldUnderACapOnMemory(t *testing.T) {
	program, err := lab.Build(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name   string
		write  func(io.Writer) error
		status int
		want   string
	}{
		{"a line of 2 GB", func(w io.Writer) error { return repeat(w, 'a', 2<<30) }, statusError, `line 1: a line of over 4 MiB`},
		{"a decompression bomb", writeBomb, 0, `"damaged_places":1\b`},
		{"a million fragments", writeFragments, 0, `"reassembly_limit":[1-9]\d{5}\b`},
		{"a flood of Call-IDs", writeFlood, 0, `(?s)"open_limit":[1-9].*"invite":{"attempts":2500000\b`},
	} {
		t.Run(c.name, func(t *testing.T) {
			ctx, stop := context.WithTimeout(t.Context(), deadline)
			defer stop()
			r, w := io.Pipe()
			defer func() { _ = r.Close() }() // it ends the writer
			go func() {
				buffered := bufio.NewWriterSize(w, 1<<20)
				if c.write(buffered) == nil {
					_ = buffered.Flush() // a reader that refuses leaves early
				}
				_ = w.Close()
			}()
			cmd := exec.CommandContext(ctx, "sh", "-c", "ulimit -v "+strconv.Itoa(capKiB)+` && exec "$0" --format json -`, program)
			cmd.Stdin = r
			out, err := cmd.CombinedOutput()
			if cmd.ProcessState.ExitCode() != c.status || !regexp.MustCompile(c.want).Match(out) {
				t.Errorf("%v; want status %d and %s in:\n%.3000s", err, c.status, c.want, out)
			}
		})
	}
}

func repeat(w io.Writer, c byte, n int64) (err error) {
	for piece := bytes.Repeat([]byte{c}, 1<<20); n > 0 && err == nil; n -= int64(len(piece)) {
		_, err = w.Write(piece)
	}
	return err
}

func writeBomb(w io.Writer) error {
	z, err := zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest))
	if err != nil {
		return err
	}
	if _, err := z.Write(synth.PcapHeader); err != nil {
		return err
	}
	if err := repeat(z, 0, 2<<30); err != nil {
		return err
	}
	return z.Close()
}

// writeInvites writes 100,000 a second, each of a call of its own.
func writeInvites(w io.Writer, n int, body string, change func(i int, frame []byte)) error {
	record, frame := bytes.Clone(synth.PcapHeader), []byte(nil)
	for i := range n {
		id := strconv.Itoa(i)
		r := synth.Request{Method: "INVITE", CallID: id, CSeq: 1, From: "sip:" + id + "@example.com", To: "sip:" + id + "@example.net", FromTag: id, Body: body}
		r = r.On(synth.Host(1), synth.Host(2), "z9hG4bK"+id)
		p := r.Sent(time.Duration(i) * 10 * time.Microsecond)
		frame = p.AppendUDP(frame[:0])
		change(i, frame)
		record = synth.AppendRecord(record, p.Time, frame)
		if _, err := w.Write(record); err != nil {
			return err
		}
		record = record[:0]
	}
	return nil
}

func writeFlood(w io.Writer) error { return writeInvites(w, 2_500_000, "", func(int, []byte) {}) }

// writeFragments writes only first fragments, from as many senders as it takes to keep them apart.
func writeFragments(w io.Writer) error {
	const ip, moreFragments = 14, 0x2000
	return writeInvites(w, 1_000_000, strings.Repeat("a=x\r\n", 220), func(i int, frame []byte) {
		binary.BigEndian.PutUint32(frame[ip+4:], uint32(i)<<16|moreFragments)
		frame[ip+15] = byte(100 + i>>16)
	})
}
