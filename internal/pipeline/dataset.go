package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/store"
)

// maxCopied bounds Parquet from a pipe, which is read from its end and so needs a file. It
// is a day of some twenty million attempts.
const maxCopied = 1 << 30

func isDataset(in *capture.Input) bool {
	return bytes.HasPrefix(in.Head, []byte(store.Magic)) || store.Claims(in.Path)
}

func readDatasets(ctx context.Context, inputs []*capture.Input, o *Options, sum *reading.Summary) error {
	q := &store.Query{Since: o.Since, Until: o.Until, Legs: o.Dialog.Legs}
	for _, arg := range o.Inputs {
		if info, err := os.Stat(arg); err == nil && info.IsDir() {
			q.Dirs = append(q.Dirs, arg)
		}
	}
	for _, in := range inputs {
		file := store.File{Name: in.Name, Path: in.Path}
		if in.Path == "" {
			f, err := os.CreateTemp("", "sipmetrics-")
			if err != nil {
				return fmt.Errorf("%s: %w", in.Name, err)
			}
			defer func() { _ = os.Remove(f.Name()) }() // the system clears what stays
			if err := errors.Join(copyPipe(f, in), f.Close()); err != nil {
				return fmt.Errorf("%s: %w", in.Name, err)
			}
			file.Path = f.Name()
		}
		q.Files = append(q.Files, file)
	}
	return store.Read(ctx, q, sum, o.OnRecord)
}

func copyPipe(to io.Writer, in *capture.Input) error {
	content, err := in.Open()
	if err != nil {
		return err
	}
	n, err := io.Copy(to, io.LimitReader(content, maxCopied+1))
	if n > maxCopied {
		err = errors.New("more than 1 GiB of Parquet in a pipe; name the file instead")
	}
	return errors.Join(err, content.Close())
}
