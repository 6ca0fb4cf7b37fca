package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// IsCapture reports whether the input is a capture file.
func (in *Input) IsCapture() bool {
	return len(in.Head) >= 24 && binary.LittleEndian.Uint32(in.Head) == 0xa1b2c3d4
}

// Files reads capture files as one source.
type Files struct {
	inputs []*Input
	file   io.ReadCloser
	origin quality.Origin
	link   dissect.LinkType
	rest   []byte
}

// OpenFiles returns a source over capture inputs.
func OpenFiles(inputs []*Input) *Files { return &Files{inputs: inputs} }

// Next implements Source.
func (f *Files) Next(b *Block) error {
	if f.file == nil {
		if len(f.inputs) == 0 {
			return io.EOF
		}
		in := f.inputs[0]
		file, err := in.Open()
		if err != nil {
			return err
		}
		var header [24]byte
		if _, err := io.ReadFull(file, header[:]); err != nil {
			return fmt.Errorf("%s: %w", in.Name, err)
		}
		f.inputs, f.file, f.origin, f.rest = f.inputs[1:], file, quality.In(in.Name), nil
		f.link = dissect.LinkType(binary.LittleEndian.Uint16(header[20:]))
	}
	if b.Buffer == nil {
		b.Buffer = make([]byte, BlockSize)
	}
	kept := copy(b.Buffer, f.rest)
	n, err := io.ReadFull(f.file, b.Buffer[kept:])
	data := b.Buffer[:kept+n]
	b.Frames, b.Horizon = b.Frames[:0], NoHorizon
	le := binary.LittleEndian
	for len(data) >= 16 && int(le.Uint32(data[8:])) <= len(data)-16 {
		end := 16 + int(le.Uint32(data[8:]))
		f.origin.Number++
		b.Frames = append(b.Frames, dissect.Frame{
			Time: int64(le.Uint32(data))*1e9 + int64(le.Uint32(data[4:]))*1e3,
			Data: data[16:end], Length: int(le.Uint32(data[12:])), Origin: f.origin, Link: f.link,
		})
		data = data[end:]
	}
	f.rest = append(f.rest[:0], data...)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || len(b.Frames) == 0 {
		err, f.file = f.file.Close(), nil
	}
	return err
}
