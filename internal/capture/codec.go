package capture

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

const (
	// maxWindow is the history that a decompressor may ask for. It is the limit of the zstd
	// command too, and twice what xz -9 uses.
	maxWindow = 128 << 20
	// codecHeadSize holds every magic number, and the first window size.
	codecHeadSize = 64
)

var errWindow = fmt.Errorf("it asks for a window of more than %d MiB; decompress it into a pipe", maxWindow>>20)

// A codec is a kind of compression.
type codec struct {
	name    string
	matches func(start []byte) bool
	open    func(*bufio.Reader) (io.Reader, error)
	// memory is about what a reader holds.
	memory func(start []byte) int64
}

var codecs = []codec{
	{"gzip", startsWith("\x1f\x8b\x08"), func(r *bufio.Reader) (io.Reader, error) { return gzip.NewReader(r) }, about(128 << 10)},
	// The second number starts a frame to be skipped, which pzstd writes first.
	{"zstd", startsWith("\x28\xb5\x2f\xfd", "\x50\x2a\x4d\x18"), openZstd, zstdMemory},
	{"xz", startsWith(xzMagic), func(r *bufio.Reader) (io.Reader, error) { return xz.NewReader(&xzGuard{r: r}) }, xzMemory},
	{"lz4", startsWith("\x04\x22\x4d\x18", "\x02\x21\x4c\x18"), func(r *bufio.Reader) (io.Reader, error) { return lz4.NewReader(r), nil }, about(8 << 20)},
	{"bzip2", isBzip2, func(r *bufio.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }, about(4 << 20)},
}

func codecOf(start []byte) *codec {
	for i := range codecs {
		if codecs[i].matches(start) {
			return &codecs[i]
		}
	}
	return nil
}

func startsWith(magics ...string) func([]byte) bool {
	return func(start []byte) bool {
		for _, magic := range magics {
			if bytes.HasPrefix(start, []byte(magic)) {
				return true
			}
		}
		return false
	}
}

func about(size int64) func([]byte) int64 { return func([]byte) int64 { return size } }

// isBzip2 looks past the three letters, with which text may start too.
func isBzip2(start []byte) bool {
	return len(start) > 4 && string(start[:3]) == "BZh" && startsWith("1AY&SY", "\x17\x72\x45\x38\x50\x90")(start[4:])
}

func openZstd(r *bufio.Reader) (io.Reader, error) {
	// With no goroutines of its own, a decoder need not be closed.
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow))
}

func zstdMemory(start []byte) int64 {
	var h zstd.Header
	if err := h.Decode(start); err != nil || h.Skippable {
		return 8 << 20
	}
	if h.SingleSegment {
		h.WindowSize = h.FrameContentSize
	}
	return int64(min(h.WindowSize, maxWindow)) + 512<<10
}

// reader returns the content, with errors that name the codec.
func (c *codec) reader(stored io.Reader) (io.Reader, error) {
	r, err := c.open(bufio.NewReaderSize(stored, 32<<10))
	if err != nil {
		return nil, c.explain(err)
	}
	return readerFunc(func(b []byte) (int, error) {
		n, err := r.Read(b)
		// A bare io.EOF is the proper end. lz4 wraps one to say that a frame is cut.
		if err != nil && (!errors.Is(err, io.EOF) || errors.Unwrap(err) != nil) {
			err = c.explain(err)
		}
		return n, err
	}), nil
}

func (c *codec) explain(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the %s data is cut short: %w", c.name, io.ErrUnexpectedEOF)
	case errors.Is(err, errWindow), errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("the %s data is refused: %w", c.name, errWindow)
	}
	return fmt.Errorf("the %s data is damaged (%w)", c.name, err)
}
