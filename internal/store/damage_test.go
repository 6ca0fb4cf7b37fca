package store

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/parquet/file"
)

func TestDamageIsNamed(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, samples(0, 30, time.Second))
	var foreign bytes.Buffer
	must(t, file.NewParquetWriter(&foreign, schemaOf(recordFields()).Root()).Close())
	for _, path := range filesIn(t, dir) {
		sound, err := os.ReadFile(path)
		must(t, err)
		try := func(content []byte, cause string) {
			t.Helper()
			must(t, os.WriteFile(path, content, 0o600))
			q := queryOf(t, dir)
			q.Legs = false // files that are not needed count too
			refuses(t, q, path+": ", cause)
		}
		try(nil, "it is empty")
		try(sound[:5], "cut short")
		try(sound[:len(sound)/2], "cut short")
		try(slices.Concat([]byte("PAR0"), sound[4:]), "does not start")
		try(slices.Concat(sound[:50], sound[60:]), "missing")
		try(slices.Concat(sound, sound), "longer")
		try(foreign.Bytes(), "did not write")
		try(bytes.Replace(sound, []byte(versionKey+"\x18\x011"), []byte(versionKey+"\x18\x012"), 1), "format version 2 is newer")
		for at := len(sound) - 1; at >= 0; at -= 1 + min(len(sound)-at, 3000)/20 {
			flipped := bytes.Clone(sound)
			flipped[at] ^= 1 << (at % 8)
			try(flipped, "")
		}
		must(t, os.WriteFile(path, sound, 0o600))
	}
}

func TestRunningAgainMendsDamage(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 30, time.Second)
	write(t, dir, calls)
	must(t, os.Truncate(glob(t, dir, "attempts/*/*")[0], 100))
	write(t, dir, calls)
	holds(t, queryOf(t, dir), calls)
}

func TestMissingFiles(t *testing.T) {
	calls := samples(0, 60, time.Hour) // 12 on the first day, and 24 on each of two more
	sound := t.TempDir()
	write(t, sound, calls)
	for _, c := range []struct {
		deleted, cause string
		left           []call
	}{
		{deleted: "*/day=2026-03-01", left: calls[12:]},
		{deleted: "*/day=2026-03-0[12]/*", left: calls[36:]},
		{deleted: "attempts/day=2026-03-01", left: calls[12:]},
		{deleted: "metrics", left: calls},
		{deleted: "attempts/day=2026-03-01/*", cause: "day=2026-03-01"},
		{deleted: "*/day=2026-03-02", cause: "day=2026-03-02"},
		{deleted: "*/day=2026-03-03", cause: "day=2026-03-03"},
		{deleted: "attempts", cause: "missing"},
		{deleted: "legs/day=2026-03-02/*", cause: "its legs is missing"},
	} {
		t.Run(c.deleted, func(t *testing.T) {
			dir := t.TempDir()
			must(t, os.CopyFS(dir, os.DirFS(sound)))
			for _, path := range glob(t, dir, c.deleted) {
				must(t, os.RemoveAll(path))
			}
			if c.cause != "" {
				refuses(t, queryOf(t, dir), c.cause, "missing")
			} else if sum := holds(t, queryOf(t, dir), c.left); !sum.First.Equal(c.left[0].Start) {
				t.Errorf("the period starts at %v", sum.First)
			}
		})
	}
}

func TestOlderDaysAddedAfterADeletion(t *testing.T) {
	dir, calls := t.TempDir(), samples(0, 3, 24*time.Hour)
	write(t, dir, calls[1:2])
	write(t, dir, calls[2:])
	for _, path := range glob(t, dir, "*/day=2026-03-02") {
		must(t, os.RemoveAll(path))
	}
	if sum := holds(t, queryOf(t, dir), calls[2:]); sum.Files != 1 || len(sum.Warnings) > 0 {
		t.Errorf("summary %+v", sum)
	}
	write(t, dir, calls[:1])
	if sum := holds(t, queryOf(t, dir), []call{calls[0], calls[2]}); !strings.Contains(strings.Join(sum.Warnings, ""), "were deleted") {
		t.Errorf("warnings %q", sum.Warnings)
	}
}

// FuzzRead mends the footer's checksum, so that changes get past it.
func FuzzRead(f *testing.F) {
	dir := f.TempDir()
	write(f, dir, samples(0, 6, time.Second))
	sound, err := os.ReadFile(glob(f, dir, "attempts/*/*")[0])
	must(f, err)
	f.Add(sound)
	path := filepath.Join(dir, "fuzzed.parquet")
	f.Fuzz(func(t *testing.T, content []byte) {
		must(t, os.WriteFile(path, content, 0o600))
		in, err := os.Open(path)
		must(t, err)
		if footer, body, err := cutFooter(in); err == nil {
			seal(footer)
			must(t, os.WriteFile(path, slices.Concat(content[:body], footer, content[len(content)-8:]), 0o600))
		}
		must(t, in.Close())
		if _, _, err := readAll(&Query{Files: []File{fileAt(path)}}); err != nil && !strings.HasPrefix(err.Error(), path) {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
