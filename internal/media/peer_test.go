//go:build peers

package media

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// rough is a stream with jitter and, by its number, loss, silences, key presses and wraps.
func rough(n int, r *synth.RTP) (packets []synth.Packet) {
	random := rand.New(rand.NewPCG(uint64(n), 0))
	voice, ticks := [...]uint8{0, 9, 96}[n%3], [...]uint32{160, 160, 960}[n%3]
	if n%4 == 1 {
		r.Sequence, r.Timestamp = 65400, 1<<32-20_000
	}
	at := 100 * ms
	for i := range 300 {
		at += 20 * ms
		step := ticks
		switch r.PayloadType = voice; {
		case n%2 == 0 && i == 100: // silence
			at, r.Timestamp, r.Marker = at+400*ms, r.Timestamp+20*ticks, true
		case n%5 < 2 && voice == 0 && i == 150:
			r.PayloadType = 13
		case n%5 < 2 && voice == 0 && i == 151:
			at, r.Timestamp = at+300*ms, r.Timestamp+15*ticks
		case n >= 6 && i >= 200 && i < 205:
			if r.PayloadType, r.Marker, step = 101, i == 200, 0; i == 204 {
				step = 5 * ticks
			}
		}
		p := r.Next(at+time.Duration(random.IntN(15_000))*time.Microsecond, step)
		if n < 3 || i < 2 || i > 297 || random.IntN(30) > 0 {
			packets = append(packets, p)
		}
	}
	return packets
}

func TestPeerTshark(t *testing.T) {
	const calls = 12
	var lists [][]synth.Packet
	for n := range calls {
		r := &synth.RTP{Src: port(alice, uint16(4000+2*n)), Dst: port(bob, uint16(6000+2*n)), SSRC: uint32(n + 1)}
		maps := []string{"9 G722/8000", "13 CN/8000", "96 opus/48000/2", "101 telephone-event/8000"}
		lists = append(lists, answered(invite(fmt.Sprint(n+1), alice, bob, synth.SDP(r.Src, maps...)), 0, 10*time.Second, synth.SDP(r.Dst, maps...)), rough(n, r))
	}
	file := filepath.Join(t.TempDir(), "rtp.pcap")
	if err := os.WriteFile(file, synth.Pcap(synth.Merge(lists...)), 0o600); err != nil {
		t.Fatal(err)
	}
	tshark := exec.Command("tshark", "-r", file, "-q", "-z", "rtp,streams")
	tshark.Env = append(os.Environ(), "LC_ALL=C")
	out, err := tshark.Output()
	if err != nil {
		t.Fatal(err)
	}
	// SSRC, packets, lost, and the least, mean and most of delta and of jitter.
	rows := regexp.MustCompile(`0x(\w{8}) .*? (\d+) +(-?\d+) \(\S+\) +\S+ +\S+ +(\S+) +\S+ +(\S+)`).FindAllStringSubmatch(string(out), -1)
	if len(rows) != calls {
		t.Fatalf("tshark found %d streams:\n%s", len(rows), out)
	}
	ours := follow(t, lists...).calls
	for _, row := range rows {
		ssrc, _ := strconv.ParseInt(row[1], 16, 64)
		m := ours[fmt.Sprint(ssrc)]
		for i, got := range []float64{float64(m.Packets), float64(m.Lost), m.MaxDelta.Seconds() * 1e3, m.MeanJitter.Seconds() * 1e3} {
			if want, err := strconv.ParseFloat(row[2+i], 64); err != nil || math.Abs(got-want) > 0.001 {
				t.Errorf("stream %d: %s is %v, and %s in tshark", ssrc, [...]string{"packets", "loss", "maximum delta", "mean jitter"}[i], got, row[2+i])
			}
		}
	}
}
