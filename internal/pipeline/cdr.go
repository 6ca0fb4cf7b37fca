package pipeline

import (
	"context"
	"fmt"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
)

// CDROptions says how to read call records.
type CDROptions struct{}

// readCDRs takes every input that is neither a capture nor Parquet.
func readCDRs(_ context.Context, inputs []*capture.Input, _ *Options, sum *reading.Summary) error {
	for _, in := range inputs {
		if !in.InDirectory {
			return fmt.Errorf("%s: not a capture", in.Name)
		}
		sum.Warnings = append(sum.Warnings, in.Name+": not a capture; passed over")
	}
	return nil
}
