package pipeline

import (
	"context"
	"io"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/cdr"
	"github.com/sipmetrics/sipmetrics/internal/reading"
)

// CDROptions says how to read call records.
type CDROptions = cdr.Options

// readCDRs takes every input that is neither a capture nor Parquet.
func readCDRs(ctx context.Context, inputs []*capture.Input, o *Options, sum *reading.Summary) error {
	files := make([]cdr.Input, len(inputs))
	for i, in := range inputs {
		files[i] = cdr.Input{Name: in.Name, Open: in.Open, Optional: in.InDirectory}
		if in.Path == "" {
			files[i].Once, files[i].Open = true, func() (io.ReadCloser, error) { return openCDRPipe(ctx, in) }
		}
	}
	return cdr.Read(ctx, files, o.CDR, cdr.Output{Dialog: o.Dialog, Record: o.OnRecord, Summary: sum})
}

// openCDRPipe gives a pipe whose content ends with ctx, even while its writer is silent.
func openCDRPipe(ctx context.Context, in *capture.Input) (io.ReadCloser, error) {
	content, err := in.Open()
	if err != nil {
		return nil, err
	}
	r, w := io.Pipe()
	stop := context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := io.Copy(w, content)
		w.CloseWithError(err)
		_ = content.Close() // it was only read
	}()
	return r, nil
}
