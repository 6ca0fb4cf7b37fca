package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/media"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func rtpFlag() cli.Flag {
	return &cli.BoolFlag{Name: "rtp", Category: "Counting", Usage: "measure each call's RTP: packets, loss, jitter and longest gap"}
}

// rtpColumns are null unless --rtp measured them.
func rtpColumns() []string {
	return slices.DeleteFunc(column.Names(), func(name string) bool { return !strings.HasPrefix(name, "rtp_") })
}

// followRTP puts a tracker in front of the callbacks, which gives each record its Media.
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
