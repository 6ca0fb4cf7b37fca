package metrics_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// From a capture to SER: frames become messages, messages attempts, and attempts metrics.
func Example() {
	file, err := os.ReadFile("../../testdata/pcaps/calls.pcap")
	if err != nil {
		log.Fatal(err)
	}
	frames, err := pcapgo.NewReader(bytes.NewReader(file))
	if err != nil {
		log.Fatal(err)
	}

	var total metrics.Tally
	engine := dialog.NewEngine(dialog.Config{}, func(a *dialog.Attempt, _ []dialog.Leg) { total.Add(a) })
	assembler := dissect.Assembler{OnMessage: engine.Add}
	var decoder dissect.Decoder
	var packet dissect.Packet
	for {
		data, info, err := frames.ZeroCopyReadPacketData()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			log.Fatal(err)
		}
		frame := dissect.Frame{Time: info.Timestamp.UnixNano(), Data: data, Length: info.Length, Link: dissect.LinkType(frames.LinkType())}
		if decoder.Decode(&frame, &packet) {
			assembler.Add(&packet)
		}
		assembler.Advance(packet.Time)
		engine.Advance(packet.Time)
	}
	assembler.Flush()
	engine.Flush()

	ser := total.Ratio(metrics.SER)
	percent, _ := ser.Percent()
	fmt.Printf("SER %.1f%% (%d/%d)\n", percent, ser.Numerator, ser.Denominator)
	// Output: SER 75.8% (91/120)
}
