package synth

import (
	"bufio"
	"bytes"
	"container/heap"
	"fmt"
	"io"
	"net/netip"
	"time"
)

// Workload describes traffic for a benchmark. The same values always give the same bytes, and
// only the calls that are up are in memory while it is written.
type Workload struct {
	Seed  uint64
	Shape Shape
	// Attempts start at Rate a second.
	Attempts, Rate int
	// Users is how many there are to call and be called. With 0, none comes twice.
	Users int
	// Talk is the shortest answered call. The longest is twice that.
	Talk time.Duration
	TCP  bool
	// RTP is about how many RTP packets there are for each SIP message.
	RTP int
}

// Shape is the kind of network that a workload comes from.
type Shape uint8

// The shapes.
const (
	// Carrier has registrations, and calls over three hops with challenges, forks, failover,
	// B2BUA legs and every common outcome.
	Carrier Shape = iota
	// Trunk has calls over one hop, all answered.
	Trunk
	// LoadTest has answered calls through a proxy, all with the same users and the same SDP.
	LoadTest
)

// Answers is what a correct reading of a workload finds. It is counted as the traffic is made,
// by none of the code that reads it.
type Answers struct {
	Packets, Messages            int
	Calls, Answered, Cancelled   int
	Registrations, Unregistrable int
	// Effective and Ineffective are the numerators of SEER and ISA.
	Effective, Ineffective int
	// SRD and SDT are sums over the answered calls.
	SRD, SDT time.Duration
}

// Check returns an error where a reading found something else. The sums may be off by a
// microsecond a call, since reports give rounded means.
func (a Answers) Check(found Answers) error {
	slack := time.Duration(a.Answered) * time.Microsecond
	if (found.SRD-a.SRD).Abs() <= slack && (found.SDT-a.SDT).Abs() <= slack {
		found.SRD, found.SDT = a.SRD, a.SDT
	}
	if found != a {
		return fmt.Errorf("wrong result:\n got %+v\nwant %+v", found, a)
	}
	return nil
}

// WritePcap writes the workload as a capture.
func (w Workload) WritePcap(out io.Writer) (Answers, error) {
	g := &generator{Workload: w, out: bufio.NewWriterSize(out, 1<<20), sequence: map[[2]netip.AddrPort]uint32{}}
	g.out.Write(PcapHeader)
	for n := range w.Attempts {
		g.runUntil(w.start(n))
		g.script(n, false).run()
	}
	g.runUntil(1 << 62)
	return g.answers, g.out.Flush()
}

func (w Workload) start(n int) time.Duration {
	return (time.Duration(n) * time.Second / time.Duration(w.Rate)).Truncate(time.Microsecond)
}

type generator struct {
	Workload
	out     *bufio.Writer
	answers Answers

	agenda    agenda
	scheduled int
	spare     [][]byte
	frame     []byte
	// sequence has the bytes sent so far, each way on each TCP connection.
	sequence map[[2]netip.AddrPort]uint32
	// rtpOwed is for the next answered call to send.
	rtpOwed int
}

// An event is a packet, or else the end of a call.
type event struct {
	at    time.Duration
	order int
	*transmission
	attempt int
}

type transmission struct {
	Packet
	// rtp counts the packets that are left of a stream, and is 0 for SIP.
	rtp int
}

func (g *generator) schedule(e event) {
	g.scheduled++
	e.order = g.scheduled
	g.agenda = append(g.agenda, e)
	heap.Fix(&g.agenda, len(g.agenda)-1)
}

func (g *generator) buffer() []byte {
	if len(g.spare) == 0 {
		return make([]byte, 0, 1500)
	}
	b := g.spare[len(g.spare)-1]
	g.spare = g.spare[:len(g.spare)-1]
	return b[:0]
}

func (g *generator) runUntil(until time.Duration) {
	for len(g.agenda) > 0 && g.agenda[0].at <= until {
		e := g.agenda[0]
		heap.Pop(&g.agenda)
		if e.transmission == nil {
			g.script(e.attempt, true).run()
			continue
		}
		g.write(e)
		if e.rtp--; e.rtp > 0 {
			e.at += packetTime
			be.PutUint16(e.Payload[2:], be.Uint16(e.Payload[2:])+1)
			be.PutUint32(e.Payload[4:], be.Uint32(e.Payload[4:])+samples)
			g.schedule(e)
		} else {
			g.spare = append(g.spare, e.Payload)
		}
	}
}

func (g *generator) write(e event) {
	if g.TCP && e.rtp == 0 {
		for rest, found := e.Payload, true; found; {
			_, after, ok := bytes.Cut(rest, []byte("Via: SIP/2.0/"))
			copy(after, "TCP")
			rest, found = after, ok
		}
		way := [2]netip.AddrPort{e.Src, e.Dst}
		g.frame = e.AppendTCP(g.frame[:0], g.sequence[way]+1, g.sequence[[2]netip.AddrPort{e.Dst, e.Src}]+1)
		g.sequence[way] += uint32(len(e.Payload))
	} else {
		g.frame = e.AppendUDP(g.frame[:0])
	}
	g.answers.Packets++
	g.out.Write(AppendRecord(g.out.AvailableBuffer(), Epoch.Add(e.at), g.frame))
}

// G.711 in packets of 20 ms.
const (
	packetTime = 20 * time.Millisecond
	samples    = 160
)

func (g *generator) stream(at time.Duration, src, dst netip.AddrPort, ssrc uint32, packets int) {
	payload := be.AppendUint32(append(g.buffer(), 0x80, 0, 0, 0, 0, 0, 0, 0), ssrc)
	payload = append(payload, bytes.Repeat([]byte{0xff}, samples)...)
	g.schedule(event{at: at, transmission: &transmission{Packet{Src: src, Dst: dst, Payload: payload}, packets}})
}

// agenda is a heap. Events go in and out by index, which spares an allocation for each.
type agenda []event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(event)) }
func (a *agenda) Pop() any     { *a = (*a)[:len(*a)-1]; return nil }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].order < a[j].order
}
