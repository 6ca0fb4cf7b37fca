package dissect_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// A load is the frames of one message, or one frame of something else, sent again and again.
type load struct {
	name     string
	packets  [][]byte
	messages int
	// allocates says that the path may allocate once it is warm.
	allocates bool
}

func loads() []load {
	m := large(1, 400)
	segments := func(to uint16, data []byte, size int) [][]byte {
		return newSender(alice, port(bob, to)).segments(data, size)
	}
	return []load{
		{"udp", [][]byte{udp(alice, bob, m)}, 1, false},
		{"udp-ipv6", [][]byte{udp(alice6, bob6, m)}, 1, false},
		{"vxlan", [][]byte{overUDP(4789, vxlan(udp(alice, bob, m)))}, 1, false},
		{"hep", [][]byte{overUDP(9060, hep(synth.Epoch, alice, bob, 17, hepChunk(15, m)))}, 1, false},
		{"tcp", segments(5060, m, 1400), 1, false},
		{"tcp-split", segments(5060, m, 500), 1, false},
		{"tcp-two-in-one", segments(5060, slices.Concat(m, answer(1)), 1400), 2, false},
		{"websocket", segments(8080, wsFrame(0x81, true, m), 1400), 1, false},
		{"fragments", fragments(udp(alice, bob, m), 504, 1), 1, true},
		{"sctp", [][]byte{sctp(alice, bob, chunk(1, true, true, m))}, 1, true},
		{"rtp", [][]byte{udp(alice, port(bob, 20000), rtp)}, 0, false},
		{"bulk-https", segments(443, noise(1400), 1400), 0, false},
		{"bulk-tcp", segments(9000, noise(1400), 1400), 0, false},
	}
}

// start returns a function that sends the load once more, and the count of messages decoded.
func (l load) start() (send func(), messages *uint64) {
	r := newRig()
	r.assembler.OnMessage = func(*dissect.Message) {}
	var frames []dissect.Frame
	size := 0
	for _, p := range l.packets {
		frames = append(frames, dissect.Frame{Data: onEthernet(p), Link: dissect.LinkEthernet})
		size += len(p) - 40
	}
	const protocolAt, seqAt, tsnAt = 14 + 9, 14 + 20 + 4, 14 + 20 + 16
	var now int64
	send = func() {
		now += int64(100 * time.Microsecond)
		for i := range frames {
			f := &frames[i]
			if f.Time = now; r.decoder.Decode(f, &r.packet) {
				r.assembler.Add(&r.packet)
			}
			switch layers.IPProtocol(f.Data[protocolAt]) {
			case layers.IPProtocolTCP:
				be.PutUint32(f.Data[seqAt:], be.Uint32(f.Data[seqAt:])+uint32(size))
			case layers.IPProtocolSCTP:
				be.PutUint32(f.Data[tsnAt:], be.Uint32(f.Data[tsnAt:])+1)
			}
		}
	}
	for range 100 {
		send()
	}
	r.assembler.Quality.Messages = 0
	return send, &r.assembler.Quality.Messages
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	for _, l := range loads() {
		send, messages := l.start()
		if n := testing.AllocsPerRun(99, send); n != 0 && !l.allocates {
			t.Errorf("%s: %v allocations", l.name, n)
		}
		same(t, l.name+" messages", int(*messages), 100*l.messages)
	}
	var m dissect.Message
	text, user := invite(1), make([]byte, 0, 64)
	same(t, "allocations of the scanner", testing.AllocsPerRun(100, func() {
		if m.Scan(text) != nil || !bytes.Equal(m.From().AppendUser(user), []byte("alice")) || m.SDPOrigin() == nil {
			t.Fatal("not scanned")
		}
	}), 0)
}

func BenchmarkDecode(b *testing.B) {
	for _, l := range loads() {
		b.Run(l.name, func(b *testing.B) {
			send, _ := l.start()
			b.ReportAllocs()
			for b.Loop() {
				send()
			}
		})
	}
	// gopacket's two ways to reach the payload: the fast one, and the one that follows tunnels.
	frame := onEthernet(udp(alice, port(bob, 20000), rtp))
	b.Run("rtp-by-gopacket-parser", func(b *testing.B) {
		parser := gopacket.NewDecodingLayerParser(layers.LayerTypeEthernet, new(layers.Ethernet), new(layers.IPv4), new(layers.UDP), new(gopacket.Payload))
		var found []gopacket.LayerType
		for b.Loop() {
			if err := parser.DecodeLayers(frame, &found); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("rtp-by-gopacket-packet", func(b *testing.B) {
		for b.Loop() {
			gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.NoCopy)
		}
	})
}

func BenchmarkScan(b *testing.B) {
	text := large(1, 400)
	for name, scan := range map[string]func([]byte) error{
		"scanner": new(dissect.Message).Scan,
		"sipgo":   func(text []byte) error { _, err := sip.ParseMessage(text); return err },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := scan(text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
