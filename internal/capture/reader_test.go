package capture

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"
)

// respelled rewrites a little-endian pcap file with another magic number and byte order.
func respelled(file []byte, order binary.ByteOrder, magic uint32, extra int) []byte {
	n, le := ng{order}, binary.LittleEndian
	out := n.fields(magic, uint16(2), uint16(4), uint64(0), le.Uint32(file[16:]), le.Uint32(file[20:]))
	for rest := file[24:]; len(rest) > 0; {
		end := 16 + le.Uint32(rest[8:])
		out = append(out, n.fields(le.Uint32(rest), le.Uint32(rest[4:]), le.Uint32(rest[8:]), le.Uint32(rest[12:]), make([]byte, extra))...)
		out, rest = append(out, rest[16:end]...), rest[end:]
	}
	return out
}

func TestEveryKindOfFileGivesWhatWasWritten(t *testing.T) {
	want := traffic(2000)
	want[7].Data = strings.Repeat("x", 600<<10) // more than a block
	want[7].Length = len(want[7].Data)
	micro, nano := asPcap(t, want), writePcap(t, pcapgo.NewWriterNanos, want)
	for name, c := range map[string]struct {
		file       []byte
		resolution time.Duration
	}{
		"microseconds":           {micro, time.Microsecond},
		"nanoseconds":            {nano, 1},
		"big-endian":             {respelled(micro, binary.BigEndian, magicMicro, 0), time.Microsecond},
		"big-endian nanoseconds": {respelled(nano, binary.BigEndian, magicNano, 0), 1},
		"modified":               {respelled(micro, binary.LittleEndian, magicModified, 8), time.Microsecond},
		"pcapng":                 {asPcapng(t, want), 1},
		"pcapng joined by cat":   {slices.Concat(asPcapng(t, want[:900]), asPcapng(t, want[900:])), 1},
		"pcap joined by cat":     {slices.Concat(asPcap(t, want[:900]), writePcap(t, pcapgo.NewWriterNanos, want[900:])), time.Microsecond},
	} {
		t.Run(name, func(t *testing.T) {
			got, log := read(t, c.file)
			same(t, want, got)
			if wantWarnings(t, log); log.Resolution != c.resolution {
				t.Errorf("resolution is %v, want %v", log.Resolution, c.resolution)
			}
		})
	}
}

func TestRecordsThatLibpcapWouldNotWrite(t *testing.T) {
	want := traffic(6)
	file := asPcap(t, want)
	for i, at := 0, 24; i < len(want); i++ {
		binary.LittleEndian.PutUint32(file[at+12:], 0) // no original length
		want[i].Length, at = len(want[i].Data), at+16+len(want[i].Data)
	}
	got, log := read(t, file)
	same(t, want, got)
	wantWarnings(t, log)
}

// everyBlock has two sections in opposite byte orders, and a block of each kind.
func everyBlock() ([]byte, []packet) {
	le, be := ng{binary.LittleEndian}, ng{binary.BigEndian}
	seconds := uint64(epoch / 1e9)
	micros := seconds*1e6 + 3e6
	return slices.Concat(
			le.section(), le.describe(1, 6), le.describe(101, 0, le.option(optionResolution, uint8(0x80|10))),
			le.enhanced(0, seconds*1e6+5, "micro"),
			le.enhanced(1, seconds<<10+512, "binary", le.option(optionPacketDrops, uint64(2))),
			le.block(blockSimple, uint32(9), []byte("simple")),
			le.block(4, uint32(0)), le.block(blockCustom, uint32(32473)),
			le.block(blockStatistics, uint32(1), uint64(0), le.option(optionInterfaceDrops, uint64(3))),
			le.block(blockStatistics, uint32(1), uint64(0), le.option(optionInterfaceDrops, uint64(4)), le.option(optionSystemDrops, uint64(1))),
			be.section(), be.describe(113, 0, be.option(optionResolution, uint8(3)), be.option(optionOffset, seconds)), be.describe(1, 0),
			be.enhanced(0, 2001, "offset"),
			be.block(blockObsolete, uint16(1), uint16(10), uint32(micros>>32), uint32(micros), uint32(3), uint32(60), []byte("old")),
		), []packet{
			{epoch + 5000, "micro", 5, 1, 1}, {epoch + 5e8, "binary", 6, 101, 2}, {epoch + 5e8, "simple", 9, 1, 3},
			{epoch + 2001e6, "offset", 6, 113, 5}, {epoch + 3e9, "old", 60, 1, 6},
		}
}

func TestPcapngBlocks(t *testing.T) {
	file, want := everyBlock()
	got, log := read(t, file)
	same(t, want, got)
	wantWarnings(t, log)
	if drops, borrowed := log.Quality.Of(captureDrops).Count, log.Quality.Of(untimed).Count; drops != 15 || borrowed != 1 {
		t.Errorf("%d drops and %d packets with no time, want 15 and 1", drops, borrowed)
	}
	if log.Resolution != time.Millisecond || len(log.Links) != 3 {
		t.Errorf("resolution is %v and links are %v", log.Resolution, log.Links)
	}
}

func TestABadPacketBlockCostsOnlyItself(t *testing.T) {
	n := ng{binary.LittleEndian}
	got, log := read(t, slices.Concat(n.section(), n.describe(1, 0), n.describe(1, 0, n.option(optionResolution, uint8(99))),
		n.enhanced(7, 1, "no interface"), n.block(blockEnhanced, [3]uint32{}, uint32(1<<31), uint32(1<<31)), n.enhanced(0, 1, "good")))
	same(t, []packet{{1000, "good", 4, 1, 3}}, got)
	wantWarnings(t, log, "steps of 10^-99 s", "interface 7", "longer than its block")
}

func TestAFileCutAnywhereIsReadUpToThere(t *testing.T) {
	want := traffic(3)
	for name, write := range formats {
		t.Run(name, func(t *testing.T) {
			file, whole := write(t, want), len(write(t, want[:2]))
			for end := whole + 1; end < len(file); end++ {
				got, log := readInBlocks(t, file[:end], 1024)
				same(t, want[:2], got)
				wantWarnings(t, log, fmt.Sprintf("in: offset %d, after packet 2: the file ends in the middle", whole))
			}
		})
	}
}

func TestAFileThatLostItsHeaderSinceItWasFound(t *testing.T) {
	for name, write := range formats {
		dir, file := t.TempDir(), write(t, traffic(3))
		inputs := find(t, nil, save(t, dir, name, file))
		for _, now := range [][]byte{file[:4], file[:20], make([]byte, 100)} {
			save(t, dir, name, now)
			files := OpenFiles(t.Context(), inputs)
			if same(t, nil, drain(t, files)); len(files.Log.Warnings) == 0 {
				t.Errorf("%s: no warning for %x", name, now)
			}
		}
	}
}

func TestReadingGoesOnAfterDamage(t *testing.T) {
	want := traffic(300)
	for name, write := range formats {
		at, end := len(write(t, want[:100])), len(write(t, want[:110]))
		for harm, c := range map[string]struct {
			apply  func(file []byte)
			resume int
		}{
			"zeros":               {func(file []byte) { clear(file[at:end]) }, 110},
			"noise":               {func(file []byte) { copy(file[at:end], strings.Repeat(want[0].Data, 200)) }, 110},
			"absurd length":       {func(file []byte) { copy(file[at+4:], bytes.Repeat([]byte{0xfc}, 12)) }, 101},
			"length past the end": {func(file []byte) { copy(file[at+4:], bytes.Repeat([]byte{0, 0, 8, 0}, 3)) }, 101},
		} {
			t.Run(name+"/"+harm, func(t *testing.T) {
				file := write(t, want)
				c.apply(file)
				got, log := read(t, file)
				same(t, renumbered(want[:100], want[c.resume:]), got)
				wantWarnings(t, log, fmt.Sprintf("offset %d, after packet 100", at))
			})
		}
	}
}

func TestDamageHasFewWarningsButAFullCount(t *testing.T) {
	file := asPcap(t, nil)
	for part := range slices.Chunk(traffic(100), 5) {
		file = slices.Concat(file, asPcap(t, part)[24:], make([]byte, 100))
	}
	got, log := read(t, file)
	if n := log.Quality.Of(damaged).Count; len(got) != 100 || n != 20 || len(log.Warnings) != maxWarnings+1 {
		t.Errorf("%d packets, %d damaged places and warnings %q", len(got), n, log.Warnings)
	}
}

func TestEndlessZerosAreGivenUp(t *testing.T) {
	file, log := asPcapng(t, traffic(5)), &Log{}
	zeros := readerFunc(func(b []byte) (int, error) { clear(b); return len(b), nil })
	got := drain(t, newReader(&Input{Head: file}, io.NopCloser(io.MultiReader(bytes.NewReader(file), zeros)), log))
	same(t, traffic(5), got)
	wantWarnings(t, log, "nothing after it could be read")
}

func TestWildTimes(t *testing.T) {
	const day, hour = 86400, 3600
	for name, c := range map[string]struct{ stored, want []int64 }{
		"ahead":               {[]int64{0, 1, 400 * day, 2, 3}, []int64{0, 1, 1, 2, 3}},
		"behind":              {[]int64{0, 1, -epoch / 1e9, 2, 3}, []int64{0, 1, 1, 2, 3}},
		"an hour ahead":       {[]int64{0, 1, hour, 2, 3}, []int64{0, 1, 1, 2, 3}},
		"first and ahead":     {[]int64{2 * day, 1, 2, 3}, []int64{1, 1, 2, 3}},
		"first and behind":    {[]int64{-epoch / 1e9, 1, 2, 3}, []int64{1, 1, 2, 3}},
		"second":              {[]int64{0, 2 * day, 1, 2, 3}, []int64{0, 0, 1, 2, 3}},
		"second and behind":   {[]int64{0, -2 * day, 1, 2, 3}, []int64{0, 0, 1, 2, 3}},
		"last":                {[]int64{0, 1, 2, 2 * day}, []int64{0, 1, 2, 2}},
		"just a day":          {[]int64{0, 1, 1 + day, 2}, []int64{0, 1, 1, 2}},
		"a run":               {[]int64{0, 1, 9 * day, 9 * day, 9 * day, 2, 3, 4}, []int64{0, 1, 1, 1, 1, 2, 3, 4}},
		"a weekend":           {stored: []int64{0, 1, 3 * day, 3*day + 1}},
		"one packet a week":   {stored: []int64{0, 7 * day, 14 * day, 21 * day}},
		"a long last call":    {stored: []int64{0, 1, 2, 13 * hour}},
		"a straggler":         {stored: []int64{0, 100, 101, 5, 102}},
		"files joined by cat": {stored: []int64{0, 1, 500, 501, 2, 3, 4, 5}},
	} {
		t.Run(name, func(t *testing.T) {
			stored, want, mended := traffic(len(c.stored)), traffic(len(c.stored)), uint64(0)
			for i, s := range c.stored {
				stored[i].Time, want[i].Time = epoch+s*1e9, epoch+s*1e9
				if c.want != nil && c.want[i] != s {
					want[i].Time, mended = epoch+c.want[i]*1e9, mended+1
				}
			}
			got, log := read(t, asPcap(t, stored))
			if same(t, want, got); log.Quality.Of(WildTimes).Count != mended {
				t.Errorf("counted %d, want %d", log.Quality.Of(WildTimes).Count, mended)
			}
		})
	}
}

func TestFrames(t *testing.T) {
	want := traffic(10)
	in := find(t, nil, save(t, t.TempDir(), "a", asPcapng(t, want)))[0]
	var got []packet
	for f, err := range in.Frames() {
		must(t, err)
		if got = append(got, packet{f.Time, string(f.Data), f.Length, f.Link, f.Origin.Number}); f.Origin.File() != in.Name || len(got) == 7 {
			break
		}
	}
	same(t, want[:7], got)
}

func fuzzReader(f *testing.F, header []byte) {
	f.Fuzz(func(t *testing.T, body []byte) {
		file := slices.Concat(header, body)
		packets, _ := readInBlocks(t, file, len(file)+1)
		inSmall, _ := readInBlocks(t, file, 61)
		same(t, packets, inSmall)
		size, number := 0, uint64(0)
		for _, p := range packets {
			if size += len(p.Data); size > len(file) || p.Number <= number || p.Time < 0 || p.Length < len(p.Data) {
				t.Fatalf("impossible packet %+v", p)
			}
			number = p.Number
		}
	})
}

func FuzzPcap(f *testing.F) {
	packets := traffic(7)
	for i := range packets {
		packets[i].Data = packets[i].Data[:5]
	}
	file := asPcap(f, packets)
	f.Add(file[4:])
	f.Add(slices.Concat(file[4:], []byte("damage"), respelled(file, binary.BigEndian, magicModified, 8)))
	fuzzReader(f, file[:4])
}

func FuzzPcapng(f *testing.F) {
	file, _ := everyBlock()
	f.Add(file[12:])
	fuzzReader(f, file[:12])
}
