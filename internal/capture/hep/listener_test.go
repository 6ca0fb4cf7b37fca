package hep

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/capture/hep/heptest"
	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

func packet(a heptest.Agent, payload string) []byte {
	return a.Wrap(synth.Packet{Time: synth.Epoch, Src: synth.Host(1), Dst: synth.Host(2), Payload: []byte(payload)})
}

type rig struct {
	*Listener
	t *testing.T
}

func listen(t *testing.T, o Options) rig {
	t.Parallel()
	l, err := Listen("127.0.0.1:0", o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	return rig{l, t}
}

func (r rig) send(network string, writes ...[]byte) net.Conn {
	r.t.Helper()
	c, err := net.Dial(network, r.Addr())
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { _ = c.Close() })
	for _, w := range writes {
		if _, err := c.Write(w); err != nil {
			r.t.Fatal(err)
		}
	}
	return c
}

// expect takes exactly these packets, and returns the last one's agent.
func (r rig) expect(want ...[]byte) (agent string) {
	r.t.Helper()
	defer time.AfterFunc(30*time.Second, r.Stop).Stop()
	var b capture.Block
	for len(want) > 0 {
		if err := r.Next(&b); err != nil {
			r.t.Fatalf("%d packets to come: %v", len(want), err)
		}
		for _, f := range b.Frames {
			if len(want) == 0 || !bytes.Equal(f.Data, want[0]) || f.Link != dissect.LinkHEP {
				r.t.Fatalf("unexpected frame %.200q", f.Data)
			}
			want, agent = want[1:], f.Origin.File()
		}
	}
	return agent
}

func (r rig) await(o *quality.Oddity, count uint64, connections int) {
	r.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(5 * time.Millisecond) {
		var s capture.FeedStatus
		if r.Status(&s); s.Quality.Of(o).Count == count && s.Connections == connections {
			return
		} else if time.Now().After(deadline) {
			r.t.Fatalf("%s is %d with %d connections, want %d with %d", o.Name, s.Quality.Of(o).Count, s.Connections, count, connections)
		}
	}
}

var (
	small = packet(heptest.Agent{ID: 2001}, "small")
	large = packet(heptest.Agent{ID: 7}, strings.Repeat("x", 9000))
)

func TestDatagrams(t *testing.T) {
	r := listen(t, Options{})
	r.send("udp", []byte("\x02\x10\x02\x11 version 2"), small[:20], slices.Concat(small, small), large)
	if agent := r.expect(small, small, large); agent != "hep:127.0.0.1/7" {
		t.Errorf("the agent is %q", agent)
	}
	r.await(Unframed, 2, 0)
}

func TestStreamIsCutAnywhereAndFoundAgain(t *testing.T) {
	r := listen(t, Options{})
	longest := packet(heptest.Agent{}, strings.Repeat("x", maxPacket-len(packet(heptest.Agent{}, ""))))
	stream := slices.Concat(small, []byte("HEP3\x00\x02 HEH garbage"), large, longest, small, small[:30])
	c := r.send("tcp", slices.Collect(slices.Chunk(stream, 1001))...)
	r.expect(small, large, longest, small)
	_ = c.Close()
	r.await(Unframed, 2, 0)
}

func TestPassword(t *testing.T) {
	r := listen(t, Options{Password: "sesame"})
	right := packet(heptest.Agent{Password: "sesame"}, "right")
	for _, network := range []string{"udp", "tcp"} {
		r.send(network, small, packet(heptest.Agent{Password: "sesam"}, "short"), packet(heptest.Agent{Password: "sesame2"}, "long"), right)
		r.expect(right)
	}
	r.await(WrongPassword, 6, 1)
}

func TestIdleClientsGiveWayToAgents(t *testing.T) {
	r := listen(t, Options{MaxConnections: 2})
	r.send("tcp")
	r.send("tcp")
	r.await(idle, 0, 2)
	for range 2 {
		r.send("tcp", small)
		r.expect(small)
	}
	r.await(idle, 2, 2)
	r.send("tcp")
	r.await(refused, 1, 2)
}

func TestOnlyAnAgentBetweenPacketsMayBeSilent(t *testing.T) {
	r := listen(t, Options{Patience: time.Second})
	agent := r.send("tcp", small)
	r.expect(small)
	r.send("tcp")
	r.send("tcp", small, small[:10])
	r.expect(small)
	r.await(idle, 2, 1)
	if _, err := agent.Write(large); err != nil {
		t.Fatal(err)
	}
	r.expect(large)
}

func TestStopYieldsWhatHasArrived(t *testing.T) {
	r := listen(t, Options{})
	r.send("tcp", small, small[:10])
	r.await(idle, 0, 1)
	r.Stop()
	r.expect(small)
	if err := r.Next(&capture.Block{}); !errors.Is(err, io.EOF) {
		t.Errorf("after the last packet: %v", err)
	}
}

func TestFullQueueCountsDatagrams(t *testing.T) {
	l := &Listener{queue: newQueue()}
	for range maxBlocks*(blockSize/len(large)) + 3 {
		l.datagram(large, netip.IPv6Loopback(), agentNames{})
	}
	if n := l.quality.Of(Drops).Count; n != 3 {
		t.Errorf("%d drops, want 3", n)
	}
}

// FuzzFraming checks that a stream gives the same packets however it is cut.
func FuzzFraming(f *testing.F) {
	f.Add(slices.Concat(small, []byte("HHEP3\x00\x01"), small, small[:9]))
	f.Fuzz(func(t *testing.T, stream []byte) {
		read := func(from io.Reader) (packets []string) {
			for r := bufio.NewReaderSize(from, maxPacket); ; {
				p, _, err := peekPacket(r)
				if err != nil {
					return packets
				}
				agentNames{}.of(netip.IPv6Loopback(), p)
				SetTime(slices.Clone(p), 0)
				packets = append(packets, string(p))
				_, _ = r.Discard(len(p))
			}
		}
		stream = stream[:min(len(stream), maxGarbage)]
		if whole, bytewise := read(bytes.NewReader(stream)), read(iotest.OneByteReader(bytes.NewReader(stream))); !slices.Equal(whole, bytewise) {
			t.Errorf("%q at once, %q byte by byte", whole, bytewise)
		}
	})
}
