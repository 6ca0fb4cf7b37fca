package pipeline

import (
	"bytes"
	"context"
	"fmt"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
)

func isDataset(in *capture.Input) bool { return bytes.HasPrefix(in.Head, []byte("PAR1")) }

func readDatasets(_ context.Context, inputs []*capture.Input, _ *Options, _ *reading.Summary) error {
	if len(inputs) > 0 {
		return fmt.Errorf("%s: Parquet cannot be read", inputs[0].Name)
	}
	return nil
}
