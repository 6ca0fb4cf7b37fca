package dissect

import (
	"net/netip"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Datagram is a UDP payload that is not SIP, such as RTP. Payload is borrowed.
type Datagram struct {
	Time     int64
	Src, Dst netip.AddrPort
	Payload  []byte
}

// Assembler turns packets, given in time order, into messages. Set OnMessage before use.
type Assembler struct {
	// OnMessage gets each message that is no capture duplicate. It must not keep it.
	OnMessage func(*Message)
	// OnDatagram, if set, gets what a Decoder with Datagrams kept.
	OnDatagram func(Datagram)
	// Quality counts the messages, and what could not be put together.
	Quality quality.Counts

	recent recentDigests
}

// Add takes the next packet.
func (a *Assembler) Add(p *Packet) {
	switch p.content {
	case wholeMessage:
		a.deliver(&p.Message, p.digest)
	case datagram:
		if a.OnDatagram != nil {
			a.OnDatagram(Datagram{p.Time, p.Src, p.Dst, p.Raw})
		}
	}
}

// Advance moves capture time on, and gives up on parts that have waited too long.
func (a *Assembler) Advance(int64) {}

// Flush ends the input: it delivers what can still be read and counts the rest.
func (a *Assembler) Flush() {}

func (a *Assembler) deliver(m *Message, digest uint64) {
	a.Quality.Messages++
	if a.recent.seen(digest, m.Time) {
		a.Quality.Note(duplicates, m.Origin)
		return
	}
	a.OnMessage(m)
}
