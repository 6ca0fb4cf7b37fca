package capture

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

const (
	// maxFrame is four times tcpdump's largest snap length, and twice a segment of BIG TCP.
	maxFrame = 1 << 20
	// maxTime is where pcap's clock ends, in 2106. Later times are cut to it, so that no sum
	// of times overflows.
	maxTime = 1 << 32 * 1_000_000_000
	// maxSearch is how far past damage the next packet is looked for.
	maxSearch = 64 << 20
	// maxWarnings is for one file. Further trouble is only counted.
	maxWarnings = 3
)

var (
	damaged = quality.Define("damaged_places", "damaged places in capture files",
		"Part of a capture file could not be read, so attempts around it may be missing or look unanswered.")
	cutFiles = quality.Define("cut_files", "capture files that end in the middle of a packet", "")
)

// A format cuts frames out of a file's bytes. In both methods, final says that the file ends
// with the data.
type format interface {
	// parse gives the reader the whole records at the start of the data. It returns their
	// size, and what is wrong with the next record unless it is only incomplete.
	parse(data []byte, final bool, r *Reader) (used int, next flaw)
	// startsRecord reports whether it is safe to go on from here after damage.
	startsRecord(data []byte, final bool) verdict
}

// A flaw is what is wrong with a record. Its size is 0 where the record's end is unknown.
type flaw struct {
	cause string
	size  int
}

type verdict uint8

const (
	no verdict = iota
	yes
	tooSoon // more data is needed
)

func verdictOf(b bool) verdict {
	if b {
		return yes
	}
	return no
}

// Log is what reading found, besides the frames.
type Log struct {
	reading.Summary
	// Links has the first file of each link type that was met.
	Links map[dissect.LinkType]string
	// Until is when the capture ended that an extract was taken from, and else 0.
	Until int64
}

// Reader is the Source of one capture, in the order stored. It reads as much as it can, and
// logs the rest: its only error is io.EOF.
type Reader struct {
	in      *Input
	content io.ReadCloser
	log     *Log
	format  format
	clock   clockCheck
	// blockSize is how much is read at a time.
	blockSize int

	frames []dissect.Frame
	origin quality.Origin
	// rest is read but not yet parsed, and starts at offset.
	rest   []byte
	offset int64
	// damage is set while the next good record is looked for.
	damage   *damage
	warnings int
	ended    bool
}

type damage struct {
	offset int64
	// cause is "" for a record that the file's end cuts.
	cause string
}

func newReader(in *Input, content io.ReadCloser, log *Log) *Reader {
	return &Reader{in: in, content: content, log: log, format: formatOf(in.Head), blockSize: BlockSize, origin: quality.In(in.Name)}
}

// Frames yields the frames of a capture in the order stored, with the numbers and times that
// every reading gives them. Each is valid until the next. Damage is passed over in silence.
func (in *Input) Frames() iter.Seq2[*dissect.Frame, error] {
	return func(yield func(*dissect.Frame, error) bool) {
		if !in.IsCapture() {
			yield(nil, in.fault(errors.New("not a capture")))
			return
		}
		content, err := in.Open()
		if err != nil {
			yield(nil, err)
			return
		}
		r := newReader(in, content, &Log{})
		defer r.close()
		for b := (Block{}); r.Next(&b) == nil; {
			for i := range b.Frames {
				if !yield(&b.Frames[i], nil) {
					return
				}
			}
		}
	}
}

func (r *Reader) close() { _ = r.content.Close() } // it was only read

// Next implements Source. A block may have no frames.
func (r *Reader) Next(b *Block) error {
	if r.ended {
		return io.EOF
	}
	// Reading at least as much as is left over fits any record in time, at a linear cost.
	b.reset(max(r.blockSize, 2*len(r.rest)))
	kept := copy(b.Buffer, r.rest)
	n, err := fill(r.content, b.Buffer[kept:])
	data := b.Buffer[:kept+n]
	r.ended = err != nil

	r.frames = r.clock.resume(b.Frames)
	used := r.parse(data)
	r.rest, r.offset = append(r.rest[:0], data[used:]...), r.offset+int64(used)
	if r.damage != nil && r.offset-r.damage.offset > maxSearch {
		r.ended = true
	}
	b.Frames, r.frames = r.clock.check(r.frames, r.ended, &r.log.Quality), nil
	if r.ended {
		r.finish(err)
	}
	return nil
}

func (r *Reader) parse(data []byte) (used int) {
	for {
		if r.damage != nil {
			var found bool
			if used, found = r.search(data, used); !found {
				return used
			}
		}
		n, next := r.format.parse(data[used:], r.ended, r)
		if used += n; next.cause == "" && (!r.ended || used == len(data)) {
			return used
		}
		// What looks cut by the file's end may be a wrong length, with packets behind it.
		r.damage = &damage{r.offset + int64(used), next.cause}
		used += max(1, next.size)
	}
}

func (r *Reader) search(data []byte, from int) (at int, found bool) {
	for at = from; at < len(data); at++ {
		switch r.format.startsRecord(data[at:], r.ended) {
		case tooSoon:
			if !r.ended {
				return at, false
			}
		case yes:
			if r.damage.cause == "" {
				r.damage.cause = "a packet claims more bytes than the file has left"
			}
			r.warn(damaged, r.damage.offset, fmt.Sprintf("%s; %d bytes were passed over", r.damage.cause, r.offset+int64(at)-r.damage.offset))
			r.damage = nil
			return at, true
		}
	}
	return at, false
}

func (r *Reader) finish(err error) {
	r.close()
	r.warnings = 0 // how a file ends is always told
	switch {
	case r.damage != nil && r.damage.cause != "":
		r.warn(damaged, r.damage.offset, r.damage.cause+"; nothing after it could be read")
	case errors.Is(err, io.ErrUnexpectedEOF):
		r.warn(cutFiles, r.offset, err.Error()+"; it was read up to there")
	case !errors.Is(err, io.EOF) && err != nil:
		r.warn(damaged, r.offset, cause(err).Error()+"; it was read up to there")
	case r.damage != nil:
		r.warn(cutFiles, r.damage.offset, "the file ends in the middle of a packet; it was read up to there")
	}
}

func (r *Reader) warn(what *quality.Oddity, offset int64, text string) {
	r.log.Quality.Note(what, r.origin.At(r.origin.Number+1))
	if r.warnings++; r.warnings > maxWarnings {
		return
	}
	place := fmt.Sprintf("offset %d", offset)
	if r.in.codec != nil {
		place += " (decompressed)"
	}
	r.log.Warn(fmt.Sprintf("%s: %s, after packet %d: %s", r.in.Name, place, r.origin.Number, text))
}

// use notes the link type and the resolution of frames that follow.
func (r *Reader) use(link dissect.LinkType, resolution time.Duration) {
	r.log.Resolution = max(r.log.Resolution, resolution)
	if r.log.Links == nil {
		r.log.Links = map[dissect.LinkType]string{}
	}
	if _, known := r.log.Links[link]; !known {
		r.log.Links[link] = r.in.Name
	}
}

func (r *Reader) add(at int64, data []byte, length uint32, link dissect.LinkType) {
	r.origin.Number++
	// Filling the frame where it lies saves a copy that shows in a capture of RTP.
	r.frames = slices.Grow(r.frames, 1)[:len(r.frames)+1]
	f := &r.frames[len(r.frames)-1]
	f.Time, f.Data, f.Length, f.Origin, f.Link = at, data, max(int(length), len(data)), r.origin, link
}
