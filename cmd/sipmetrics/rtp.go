package main

import (
	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/media"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

func rtpFlag() cli.Flag {
	return &cli.BoolFlag{Name: "rtp", Category: "Counting", Usage: "measure each call's RTP: packets, loss, jitter and longest gap"}
}

// attachRTP gives each record its Media where --rtp is on. Call it once the callbacks are set.
// The counts that it returns are filled by the reading, and belong in its summary's Quality.
func attachRTP(c *cli.Context, o *pipeline.Options) *quality.Counts {
	if !c.Bool("rtp") {
		return &quality.Counts{}
	}
	return &followRTP(o).Quality
}

// followRTP puts a tracker in front of the callbacks.
func followRTP(o *pipeline.Options) *media.Tracker {
	t := media.NewTracker(o.Dialog)
	onRecord, onMessage, wantsLegs := o.OnRecord, o.OnMessage, o.Dialog.Legs
	o.Dialog.Legs = true // only the legs name all of an attempt's Call-IDs
	o.OnDatagram, o.OnMessage = t.Datagram, t.Message
	if onMessage != nil {
		o.OnMessage = func(m *dissect.Message) {
			t.Message(m)
			onMessage(m)
		}
	}
	o.OnRecord = func(a *dialog.Attempt, legs []dialog.Leg) error {
		if t.Fill(a, legs); !wantsLegs {
			legs = nil
		}
		return onRecord(a, legs)
	}
	return t
}
