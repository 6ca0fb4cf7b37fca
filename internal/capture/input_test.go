package capture

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

var compressors = map[string]func(io.Writer) (io.WriteCloser, error){
	"gzip": func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil },
	"zstd": func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w, zstd.WithWindowSize(32<<10)) },
	"xz": func(w io.Writer) (io.WriteCloser, error) {
		return xz.WriterConfig{BlockSize: 30_000, DictCap: 64 << 10}.NewWriter(w)
	},
	"lz4": func(w io.Writer) (io.WriteCloser, error) {
		z := lz4.NewWriter(w)
		return z, z.Apply(lz4.BlockSizeOption(lz4.Block64Kb))
	},
}

func compress(t testing.TB, codec string, content []byte) []byte {
	var out bytes.Buffer
	w, err := compressors[codec](&out)
	must(t, err)
	_, err = w.Write(content)
	must(t, err)
	must(t, w.Close())
	return out.Bytes()
}

func TestCompression(t *testing.T) {
	want := traffic(400)
	file := asPcap(t, want)
	for codec := range compressors {
		t.Run(codec, func(t *testing.T) {
			// Parallel compressors write several streams.
			stored := slices.Concat(compress(t, codec, file[:1001]), compress(t, codec, file[1001:]))
			got, log := readAll(t, save(t, t.TempDir(), "whole", stored))
			same(t, want, got)
			wantWarnings(t, log)
			same(t, want, drain(t, OpenFiles(t.Context(), find(t, bytes.NewReader(stored), "-"))))

			got, log = readAll(t, save(t, t.TempDir(), "cut", stored[:len(stored)*3/4]))
			same(t, want[:max(100, len(got))], got)
			wantWarnings(t, log, "the "+codec+" data is cut short")

			text := strings.Repeat("src,dst\n", 5000)
			in := find(t, nil, save(t, t.TempDir(), "text", compress(t, codec, []byte(text))))[0]
			content, err := in.Open()
			must(t, err)
			all, err := io.ReadAll(content)
			must(t, err)
			if must(t, content.Close()); string(all) != text || string(in.Head) != text[:HeadSize] || in.Position() != in.Size {
				t.Errorf("got %d bytes and a head of %d, at %d of %d", len(all), len(in.Head), in.Position(), in.Size)
			}
		})
	}
}

// greedyXZ returns an xz file whose first block asks for a dictionary of 4 GiB.
func greedyXZ(t testing.TB, content []byte) []byte {
	stored := compress(t, "xz", content)
	header := stored[xzHeaderSize:][:4*stored[xzHeaderSize]+4]
	header[4] = 40
	binary.LittleEndian.PutUint32(header[len(header)-4:], crc32.ChecksumIEEE(header[:len(header)-4]))
	return stored
}

func TestAHugeWindowIsRefusedLaterInAFileToo(t *testing.T) {
	want := traffic(200)
	got, log := readAll(t, save(t, t.TempDir(), "a", slices.Concat(compress(t, "xz", asPcap(t, want)), make([]byte, 8), greedyXZ(t, []byte("more")))))
	same(t, want, got)
	wantWarnings(t, log, "window of more than 128 MiB")
}

func FuzzXZGuard(f *testing.F) {
	f.Add(slices.Concat(compress(f, "xz", []byte(strings.Repeat("ab", 40))), greedyXZ(f, []byte("c"))))
	f.Fuzz(func(t *testing.T, stored []byte) {
		passed, err := io.ReadAll(&xzGuard{r: bufio.NewReader(bytes.NewReader(stored))})
		if !bytes.HasPrefix(stored, passed) || err == nil && len(passed) != len(stored) {
			t.Errorf("passed %x, %v", passed, err)
		}
	})
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for _, c := range []struct{ content, cause string }{
		{"", "it is empty"},
		{string(compress(t, "gzip", nil)), "it is empty"},
		{"\x1f\x8b\x08\x00", "the gzip data is cut short"},
		{string(compress(t, "gzip", compress(t, "zstd", []byte("a")))), "it is compressed twice"},
		{"\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00", "the zstd data is refused"},
		{string(greedyXZ(t, []byte("a"))), "the xz data is refused"},
		{"\xd4\xc3\xb2\xa1\x02\x00", "the capture ends inside its header"},
		{strings.ReplaceAll(string(asPcapng(t, nil)), "\n", "\r\n"), "a pcapng capture whose line ends were changed"},
		{strings.ReplaceAll(string(asPcapng(t, nil)), "\r\n", "\n"), "a pcapng capture whose line ends were changed"},
		{"snoop\x00\x00\x00\x00\x00\x00\x02", "cannot read a Solaris snoop capture"},
		{strings.Repeat("\x00", 257) + "ustar\x0000", "cannot read a tar archive"},
	} {
		dir := t.TempDir()
		path := save(t, dir, "file", []byte(c.content))
		if _, err := Find(t.Context(), []string{path}, nil, nil); err == nil || !strings.HasPrefix(err.Error(), path+": "+c.cause) {
			t.Errorf("got %v, want %s", err, c.cause)
		}
		var log Log
		_, err := Find(t.Context(), []string{dir}, nil, &log.Summary)
		must(t, err)
		wantWarnings(t, &log, path+": "+c.cause)
	}
}

func TestDirectories(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"b", "a/z", "c", ".hidden", "_SUCCESS", "_temporary/x", "a/.git/y"} {
		save(t, dir, name, asPcap(t, traffic(50)))
	}
	for link, target := range map[string]string{"a/loop": "..", "d": "c"} {
		if err := os.Symlink(target, filepath.Join(dir, link)); err != nil {
			t.Log("without symbolic links:", err)
		}
	}
	var got []string
	for _, in := range find(t, nil, dir, filepath.Join(dir, "b"), dir+"/./b", filepath.Join(dir, ".hidden")) {
		name, _ := filepath.Rel(dir, in.Path)
		if !in.InDirectory {
			name += " named"
		}
		if got = append(got, filepath.ToSlash(name)); cap(in.Head) > 32 {
			t.Errorf("%s keeps a head of %d bytes", name, cap(in.Head))
		}
	}
	if want := []string{"a/z", "b named", "c", ".hidden named"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnInterruptedPipeGivesAllThatItReceived(t *testing.T) {
	for _, n := range []int{3, 2000} { // within the head, and past the first block
		want := traffic(n)
		file := asPcap(t, want)
		ctx, interrupt := context.WithCancel(t.Context())
		r, w := io.Pipe()
		go func() {
			_, _ = w.Write(file) // and the writer neither ends nor writes on
			_, _ = w.Write(nil)  // once this is read, the rest is queued, however busy the machine
			interrupt()
		}()
		inputs, err := Find(ctx, []string{"-"}, r, nil)
		must(t, err)
		same(t, want, drain(t, OpenFiles(ctx, inputs)))
		must(t, w.Close())
	}
}

func TestAFileThatMayHoldCallsIsCountedWhenPassedOver(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, "empty", nil)
	save(t, dir, "snoop", []byte("snoop\x00\x00\x00\x00\x00\x00\x02"))
	var log Log
	_, err := Find(t.Context(), []string{dir}, nil, &log.Summary)
	if n := log.Quality.Of(unreadableFiles).Count; err != nil || n != 1 || len(log.Warnings) != 2 {
		t.Errorf("%d counted, %q, %v", n, log.Warnings, err)
	}
}
