// Package capture opens inputs and reads the frames of captures, a block at a time.
package capture

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Input is one file or pipe, whatever it holds.
type Input struct {
	// Name is the path, or "standard input".
	Name string
	// Path is "" for a pipe.
	Path string
	// Head is the start of the content, after decompression: HeadSize bytes at most.
	Head []byte
	// InDirectory is true where the user named a directory, and not this file.
	InDirectory bool

	pipe io.Reader
}

// HeadSize is enough to tell any format: a CUCM export's header line is 3 KiB.
const HeadSize = 16 << 10

// Expand turns the command's arguments into inputs. "-" is standard input.
func Expand(args []string, stdin io.Reader) ([]*Input, error) {
	var inputs []*Input
	for _, arg := range args {
		in := &Input{Name: arg, Path: arg}
		if arg == "-" {
			buffered := bufio.NewReaderSize(stdin, HeadSize)
			in = &Input{Name: "standard input", pipe: buffered}
			head, _ := buffered.Peek(HeadSize)
			in.Head = append(in.Head, head...)
		} else {
			f, err := os.Open(arg)
			if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
				return nil, fmt.Errorf("%s: %w", arg, pathErr.Err)
			}
			in.Head, err = io.ReadAll(io.LimitReader(f, HeadSize))
			if err = errors.Join(err, f.Close()); err != nil {
				return nil, err
			}
		}
		inputs = append(inputs, in)
	}
	return inputs, nil
}

// Open returns the content from its start, decompressed. A pipe opens only once.
func (in *Input) Open() (io.ReadCloser, error) {
	if in.pipe != nil {
		return io.NopCloser(in.pipe), nil
	}
	return os.Open(in.Path)
}
