package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// packet is what the tests compare of a frame.
type packet struct {
	Time   int64
	Data   string
	Length int
	Link   dissect.LinkType
	Number uint64
}

func (p packet) info() gopacket.CaptureInfo {
	return gopacket.CaptureInfo{Timestamp: time.Unix(0, p.Time), CaptureLength: len(p.Data), Length: p.Length}
}

var epoch = synth.Epoch.UnixNano()

// traffic is n packets of random bytes, a millisecond apart.
func traffic(n int) []packet {
	source := rand.NewChaCha8([32]byte{})
	packets := make([]packet, n)
	for i := range packets {
		data := make([]byte, 40+source.Uint64()%700)
		_, _ = source.Read(data)
		packets[i] = packet{epoch + int64(i)*1e6, string(data), len(data) + i%2*100, dissect.LinkEthernet, uint64(i + 1)}
	}
	return packets
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func asPcap(t testing.TB, packets []packet) []byte { return writePcap(t, pcapgo.NewWriter, packets) }

func writePcap(t testing.TB, newWriter func(io.Writer) *pcapgo.Writer, packets []packet) []byte {
	var file bytes.Buffer
	w := newWriter(&file)
	must(t, w.WriteFileHeader(maxFrame, layers.LinkTypeEthernet))
	for _, p := range packets {
		must(t, w.WritePacket(p.info(), []byte(p.Data)))
	}
	return file.Bytes()
}

func asPcapng(t testing.TB, packets []packet) []byte {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet)
	must(t, err)
	for _, p := range packets {
		must(t, w.WritePacket(p.info(), []byte(p.Data)))
	}
	must(t, w.Flush())
	return file.Bytes()
}

var formats = map[string]func(testing.TB, []packet) []byte{"pcap": asPcap, "pcapng": asPcapng}

// ng writes the blocks that pcapgo cannot.
type ng struct{ binary.ByteOrder }

func (n ng) fields(values ...any) (b []byte) {
	for _, v := range values {
		b, _ = binary.Append(b, n.ByteOrder, v)
	}
	return append(b, make([]byte, -len(b)&3)...)
}

func (n ng) block(kind uint32, values ...any) []byte {
	body := n.fields(values...)
	return n.fields(kind, uint32(len(body)+12), body, uint32(len(body)+12))
}

func (n ng) option(code uint16, value any) []byte {
	return n.fields(code, uint16(binary.Size(value)), value)
}

func (n ng) section() []byte {
	return n.block(blockSection, uint32(0x1a2b3c4d), uint16(1), uint16(0), int64(-1))
}

func (n ng) describe(link uint16, snap uint32, options ...[]byte) []byte {
	return n.block(blockInterface, link, uint16(0), snap, slices.Concat(options...))
}

func (n ng) enhanced(id uint32, steps uint64, data string, options ...[]byte) []byte {
	size := uint32(len(data))
	return n.block(blockEnhanced, id, uint32(steps>>32), uint32(steps), size, size, n.fields([]byte(data)), slices.Concat(options...))
}

func save(t testing.TB, dir, name string, content []byte) string {
	path := filepath.Join(dir, name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

func find(t testing.TB, stdin io.Reader, args ...string) []*Input {
	t.Helper()
	var log Log
	inputs, err := Find(t.Context(), args, stdin, &log.Summary)
	for _, w := range log.Warnings {
		t.Error(w)
	}
	must(t, err)
	return inputs
}

func drain(t testing.TB, source Source) (packets []packet) {
	t.Helper()
	for b := (Block{}); ; {
		err := source.Next(&b)
		if errors.Is(err, io.EOF) {
			return packets
		}
		must(t, err)
		for _, f := range b.Frames {
			packets = append(packets, packet{f.Time, string(f.Data), f.Length, f.Link, f.Origin.Number})
		}
	}
}

func readAll(t testing.TB, args ...string) ([]packet, *Log) {
	t.Helper()
	files := OpenFiles(t.Context(), find(t, nil, args...))
	return drain(t, files), &files.Log
}

// readInBlocks reads a capture that is in memory, in blocks of the given size.
func readInBlocks(t testing.TB, content []byte, size int) ([]packet, *Log) {
	log := &Log{}
	r := newReader(&Input{Name: "in", Head: content}, io.NopCloser(bytes.NewReader(content)), log)
	r.blockSize = size
	return drain(t, r), log
}

// read also checks that the result does not depend on where blocks end.
func read(t testing.TB, content []byte) ([]packet, *Log) {
	t.Helper()
	packets, log := readInBlocks(t, content, BlockSize)
	inSmall, smallLog := readInBlocks(t, content, 61)
	same(t, packets, inSmall)
	if !slices.Equal(log.Warnings, smallLog.Warnings) {
		t.Errorf("warnings are %q, but in small blocks %q", log.Warnings, smallLog.Warnings)
	}
	return packets, log
}

func same(t testing.TB, want, got []packet) {
	t.Helper()
	for i := range min(len(want), len(got)) {
		if want[i] != got[i] {
			t.Fatalf("packet %d (-want +got):\n%s", i, cmp.Diff(want[i], got[i]))
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d packets, want %d", len(got), len(want))
	}
}

func renumbered(lists ...[]packet) []packet {
	packets := slices.Concat(lists...)
	for i := range packets {
		packets[i].Number = uint64(i + 1)
	}
	return packets
}

func wantWarnings(t testing.TB, log *Log, parts ...string) {
	t.Helper()
	if !slices.EqualFunc(log.Warnings, parts, strings.Contains) {
		t.Errorf("warnings are %q, want %q", log.Warnings, parts)
	}
}
