// Package capture opens inputs and reads the frames of captures, a block at a time.
//
// Frames are cut out of large blocks in place, so a packet costs no copy and no allocation.
// That is why the two file formats are parsed here and not by gopacket, which also stops at
// the first damage. Only where captures overlap in time are frames copied, to merge them.
package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
)

// Input is one file or pipe, whatever it holds.
type Input struct {
	// Name is the path, or "standard input".
	Name string
	// Path is "" for a pipe.
	Path string
	// Head is the start of the content, after decompression: HeadSize bytes at most. Of a
	// capture or of Parquet, which come in thousands, only the magic number is kept.
	Head []byte
	// InDirectory is true where the user named a directory, and not this file.
	InDirectory bool
	// Size is the number of bytes as stored, and 0 for a pipe.
	Size int64

	codec *codec
	// memory is what the codec needs while the input is open.
	memory int64
	// piped is the content of a pipe, until it is opened.
	piped    io.ReadCloser
	position atomic.Int64
}

// HeadSize is enough to tell any format: a CUCM export's header line is 3 KiB.
const HeadSize = 16 << 10

// Position is how many of the stored bytes have been read. Any goroutine may ask.
func (in *Input) Position() int64 { return in.position.Load() }

// Open returns the content from its start, decompressed. A pipe opens only once.
func (in *Input) Open() (io.ReadCloser, error) {
	if in.Path == "" {
		content := in.piped
		if in.piped = nil; content == nil {
			return nil, fmt.Errorf("%s: a pipe can be read only once", in.Name)
		}
		return content, nil
	}
	f, err := os.Open(in.Path)
	if err != nil {
		return nil, in.fault(err)
	}
	return in.decompress(f)
}

// decompress takes over the stored bytes, from their start.
func (in *Input) decompress(stored io.ReadCloser) (io.ReadCloser, error) {
	in.position.Store(0)
	content := io.Reader(countingReader{stored, &in.position})
	if in.codec != nil {
		var err error
		if content, err = in.codec.reader(content); err != nil {
			_ = stored.Close() // it was only read
			return nil, in.fault(err)
		}
	}
	return readCloser{content, stored}, nil
}

// sniff sets the codec and Head, and returns the content from its start.
func (in *Input) sniff(stored io.ReadCloser, scratch []byte) (io.ReadCloser, error) {
	start := make([]byte, codecHeadSize)
	n, err := fill(stored, start)
	if start = start[:n]; n == 0 {
		_ = stored.Close()
		if errors.Is(err, io.EOF) {
			err = errEmpty
		}
		return nil, in.fault(err)
	}
	if in.codec = codecOf(start); in.codec != nil {
		in.memory = in.codec.memory(start)
	}
	content, err := in.decompress(readCloser{io.MultiReader(bytes.NewReader(start), stored), stored})
	if err != nil {
		return nil, err
	}
	n, err = fill(content, scratch[:HeadSize])
	head, rest := scratch[:n], io.Reader(content)
	if err != nil {
		rest = failedReader{err}
	}
	if errors.Is(err, io.EOF) || n > 0 {
		err = refusal(head)
	}
	if err != nil {
		_ = content.Close()
		return nil, in.fault(err)
	}
	if in.Head = head; in.IsCapture() || bytes.HasPrefix(head, []byte("PAR1")) {
		in.Head = head[:min(n, pcapHeaderSize)]
	}
	in.Head = bytes.Clone(in.Head)
	return readCloser{io.MultiReader(bytes.NewReader(head), rest), content}, nil
}

// fault words an error as the input's name and the cause.
func (in *Input) fault(err error) error { return fmt.Errorf("%s: %w", in.Name, cause(err)) }

func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// fill is io.ReadFull, but tells a plain end, io.EOF, from a decompressor's unexpected one.
func fill(r io.Reader, b []byte) (n int, err error) {
	for n < len(b) && err == nil {
		var m int
		m, err = r.Read(b[n:])
		n += m
	}
	return n, err
}

type readCloser struct {
	io.Reader
	io.Closer
}

type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }

type countingReader struct {
	r io.Reader
	n *atomic.Int64
}

func (c countingReader) Read(b []byte) (int, error) {
	n, err := c.r.Read(b)
	c.n.Add(int64(n))
	return n, err
}
