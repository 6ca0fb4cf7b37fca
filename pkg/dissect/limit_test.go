package dissect_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// flood sends variants of a packet at one instant, so that only limits can free memory. It
// checks the heap, and that a message in fragments and one in segments are still read.
func flood(t *testing.T, n int, packet []byte, vary func(i int), maxMiB int64) counts {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	r, before := newRig(), heap()
	r.assembler.OnMessage = func(*dissect.Message) {}
	f := dissect.Frame{Time: synth.Epoch.UnixNano(), Data: packet, Link: dissect.LinkRaw}
	for i := range n {
		if vary(i); r.decoder.Decode(&f, &r.packet) {
			r.assembler.Add(&r.packet)
		}
	}
	if grown := (heap() - before) >> 20; grown > maxMiB {
		t.Errorf("the heap grew by %d MiB, want at most %d", grown, maxMiB)
	}
	messages := r.assembler.Quality.Messages
	r.send(fragments(udp(alice6, bob6, invite(-1)), 200, 1)...).send(newSender(alice6, bob6).segments(invite(-2), 200)...)
	same(t, "messages read afterwards", r.assembler.Quality.Messages-messages, 2)

	entries, bytes := r.wait(5 * time.Minute).assembler.Held()
	same(t, "held after five minutes", [2]int{entries, bytes}, [2]int{})
	return r.counts()
}

func TestFragmentsThatNeverComplete(t *testing.T) {
	const n = 1_000_000
	packet := fragments(udp(alice, bob, large(1, 1000)), 504, 0)[1]
	got := flood(t, n, packet, func(i int) {
		be.PutUint16(packet[4:], uint16(i))
		packet[15] = byte(i >> 16)
	}, 32)
	same(t, "counted", got["reassembly_limit"]+got["missing_fragments"], n)
}

func TestChunksThatNeverComplete(t *testing.T) {
	packet := sctp(alice, bob, chunk(0, true, false, invite(1)))
	got := flood(t, 100_000, packet, func(i int) { be.PutUint32(packet[24:], uint32(i)) }, 48)
	same(t, "counted", got["reassembly_limit"]+got["missing_fragments"], 100_000)
}

func TestBulkFlowWithHoles(t *testing.T) {
	for _, to := range []uint16{5060, 9000} {
		for _, holeEvery := range []int{1 << 30, 3} {
			packet := newSender(alice, port(bob, to)).write(noise(1400))
			got := flood(t, 100_000, packet, func(i int) { be.PutUint32(packet[24:], uint32(i+min(i, 1)+i/holeEvery)*1400) }, 2)
			same(t, "counts", got, counts{"not_sip": 100_000})
		}
	}
}

func TestSIPStreamWithEndlessHoles(t *testing.T) {
	const n = 20_000
	packet := newSender(alice, bob).write(invite(1))
	got := flood(t, n, packet, func(i int) { be.PutUint32(packet[24:], uint32(i)*1000) }, 2)
	same(t, "counts", got, counts{"tcp_gaps": n - 1, "duplicates": n - 1})
}

func TestStreamsThatNeverFinishAMessage(t *testing.T) {
	packet := newSender(alice, bob).write(large(1, 2000)[:600])
	got := flood(t, 150_000, packet, func(i int) {
		be.PutUint16(packet[20:], uint16(10000+i%50000))
		packet[15] = byte(i / 50000)
	}, 128)
	if got["reassembly_limit"] == 0 || got["truncated"] != 150_000 {
		t.Errorf("got %v, want the limit counted and every message read by its headers", got)
	}
}
