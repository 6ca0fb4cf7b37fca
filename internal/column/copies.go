package column

import (
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cpu"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Copies are records that share with the originals only what may be kept: their strings and Trace.
type Copies struct {
	Records []dialog.Attempt
	srds    []time.Duration
}

// Keep adds a copy of a record.
func (c *Copies) Keep(a *dialog.Attempt) {
	if ahead := len(c.Records) + 2; ahead < cap(c.Records) {
		cpu.PrefetchToWrite(&c.Records[:ahead+1][ahead], 1)
	}
	c.Records = append(c.Records, *a)
	r, from := &c.Records[len(c.Records)-1], len(c.srds)
	if r.DialogSRDs = nil; len(a.DialogSRDs) > 0 {
		c.srds = append(c.srds, a.DialogSRDs...)
		r.DialogSRDs = slices.Clip(c.srds[from:])
	}
}

// Reset forgets the records, and keeps their room.
func (c *Copies) Reset() { c.Records, c.srds = c.Records[:0], c.srds[:0] }
