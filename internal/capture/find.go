package capture

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Find turns a command's arguments into inputs. "-" is standard input, and a directory stands
// for all the files below it, by name. A file that is named twice is listed once. One that
// cannot be read is an error, but only a warning where it was found in a directory.
//
// Once ctx ends, Find lists no more, and pipes end as soon as they have been drained.
func Find(ctx context.Context, args []string, stdin io.Reader, sum *reading.Summary) ([]*Input, error) {
	f := finder{ctx: ctx, sum: sum, seen: map[likeness][]found{}, scratch: make([]byte, HeadSize)}
	hasStdin := false
	for _, arg := range args {
		var err error
		if arg != "-" {
			err = f.add(arg, false)
		} else if !hasStdin {
			hasStdin = true
			err = f.addPipe(&Input{Name: "standard input"}, func() (io.ReadCloser, error) { return io.NopCloser(stdin), nil })
		}
		if err != nil && ctx.Err() == nil {
			return nil, err
		}
	}
	return f.inputs, nil
}

type finder struct {
	ctx     context.Context
	sum     *reading.Summary
	inputs  []*Input
	seen    map[likeness][]found
	scratch []byte
}

// likeness narrows down the files that os.SameFile has to compare.
type likeness struct{ size, modified int64 }

type found struct {
	info  fs.FileInfo
	input *Input
}

func (f *finder) add(path string, inDirectory bool) error {
	in := &Input{Name: path, Path: path, InDirectory: inDirectory}
	info, err := os.Stat(path)
	if err != nil {
		return in.fault(err)
	}
	var key likeness
	if info.Mode().IsRegular() || info.IsDir() {
		key = likeness{info.Size(), info.ModTime().UnixNano()}
	}
	for _, earlier := range f.seen[key] {
		if os.SameFile(earlier.info, info) { // this also ends a loop of symbolic links
			earlier.input.InDirectory = earlier.input.InDirectory && inDirectory
			return nil
		}
	}
	f.seen[key] = append(f.seen[key], found{info, in})

	switch {
	case info.IsDir():
		return f.addDirectory(in)
	case info.Mode().IsRegular():
		in.Size = info.Size()
		return f.addFile(in)
	case inDirectory:
		return in.fault(errIrregular)
	}
	in.Path = ""
	return f.addPipe(in, func() (io.ReadCloser, error) { return os.Open(path) })
}

func (f *finder) addDirectory(dir *Input) error {
	entries, err := os.ReadDir(dir.Path)
	if err != nil {
		return dir.fault(err)
	}
	listed := false
	for _, e := range entries {
		// Such names are files still being written, or the markers that Spark and Hive leave.
		if strings.HasPrefix(e.Name(), ".") || strings.HasPrefix(e.Name(), "_") || f.ctx.Err() != nil {
			continue
		}
		listed = true
		path := filepath.Join(dir.Path, e.Name())
		if err := f.add(path, true); err != nil {
			passOver(f.sum, path, err)
		}
	}
	if !listed && !dir.InDirectory {
		return dir.fault(errors.New("the directory is empty"))
	}
	return nil
}

var (
	errIrregular    = errors.New("not a regular file")
	unreadableFiles = quality.Define("unreadable_files", "files in a directory that could not be read",
		"Some files could not be read, so the calls in them are missing.")
)

// passOver warns of a file in a directory, and counts it if it may have held calls.
func passOver(sum *reading.Summary, path string, err error) {
	sum.Warn(fmt.Sprintf("%v; passed over", err))
	if !errors.Is(err, errEmpty) && !errors.Is(err, errIrregular) {
		sum.Quality.Note(unreadableFiles, quality.In(path))
	}
}

func (f *finder) addFile(in *Input) error {
	file, err := os.Open(in.Path)
	if err != nil {
		return in.fault(err)
	}
	content, err := in.sniff(file, f.scratch)
	if err != nil {
		return err
	}
	in.position.Store(0)
	f.inputs = append(f.inputs, in)
	return content.Close()
}

func (f *finder) addPipe(in *Input, open func() (io.ReadCloser, error)) error {
	p := newPipe(f.ctx, open)
	content, err := in.sniff(p, make([]byte, HeadSize))
	if err != nil {
		return err
	}
	in.piped = readCloser{p.forgiving(content), content}
	f.inputs = append(f.inputs, in)
	return nil
}
