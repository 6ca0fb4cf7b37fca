package capture

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func TestAnExtractReadsBackHereAndInGopacket(t *testing.T) {
	for _, c := range []struct {
		name   string
		change func(*packet)
		until  time.Time
		isNg   bool
	}{
		{name: "microseconds", change: func(*packet) {}},
		{name: "nanoseconds", change: func(p *packet) { p.Time += 7 }},
		{name: "two links", change: func(p *packet) { p.Link = dissect.LinkRaw }, isNg: true},
		{name: "an end", change: func(p *packet) { p.Time += 7 }, until: time.Unix(0, epoch).Add(time.Minute), isNg: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			want := traffic(20)
			c.change(&want[9])
			var frames []dissect.Frame
			for _, p := range want {
				frames = append(frames, dissect.Frame{Time: p.Time, Data: []byte(p.Data), Length: p.Length, Link: p.Link})
			}
			file := AppendExtract(nil, frames, c.until)
			got, log := read(t, file)
			same(t, want, got)
			same(t, want, readByGopacket(t, file, c.isNg))
			if isSet := !c.until.IsZero(); isSet != (log.Until != 0) || isSet && log.Until != c.until.UnixNano() {
				t.Errorf("it ends at %d, want %v", log.Until, c.until)
			}
		})
	}
}

func readByGopacket(t *testing.T, file []byte, isNg bool) (packets []packet) {
	var source gopacket.PacketDataSource
	var link layers.LinkType
	if isNg {
		r, err := pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.NgReaderOptions{WantMixedLinkType: true})
		must(t, err)
		source = r
	} else {
		r, err := pcapgo.NewReader(bytes.NewReader(file))
		must(t, err)
		source, link = r, r.LinkType()
	}
	for {
		data, info, err := source.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return packets
		}
		if must(t, err); isNg {
			link = info.AncillaryData[0].(layers.LinkType)
		}
		packets = append(packets, packet{info.Timestamp.UnixNano(), string(data), info.Length, dissect.LinkType(link), uint64(len(packets) + 1)})
	}
}
