package pipeline

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// relayedFrame wraps a frame of UDP over IPv4 in HEP, which has its own time.
func relayedFrame(f storedFrame, inner time.Time) synth.Packet {
	be, ip := binary.BigEndian, f.data[14:]
	hep := []byte("HEP3..")
	for kind, value := range [...][]byte{
		1: {2}, 2: {17}, 3: ip[12:16], 4: ip[16:20], 7: ip[20:22], 8: ip[22:24], 11: {1}, 15: ip[28:],
		9: be.AppendUint32(nil, uint32(inner.Unix())), 10: be.AppendUint32(nil, uint32(inner.Nanosecond()/1000)),
	} {
		if value != nil {
			hep = append(be.AppendUint16(be.AppendUint32(hep, uint32(kind)), uint16(6+len(value))), value...)
		}
	}
	be.PutUint16(hep[4:], uint16(len(hep)))
	return synth.Packet{Src: synth.Host(200), Dst: synth.Host(201), Payload: hep}
}

func TestOneWildTimeChangesNoCount(t *testing.T) {
	const year = 365 * 24 * time.Hour
	w := smallCarrier
	w.Attempts = 120
	frames, want := workloadFrames(w)
	noise := (&synth.Packet{Src: synth.Host(9), Dst: synth.Host(8), Payload: []byte{0}}).AppendUDP(nil)
	for _, c := range []struct {
		carrier string
		// late is how much later the capture's clock is than that inside HEP.
		late time.Duration
	}{{"plain", 0}, {"HEP", 0}, {"HEP", time.Millisecond}, {"HEP", time.Hour}, {"HEP", year}, {"HEP", -year}, {"HEP over TCP", 0}, {"HEP over TCP", year}} {
		for _, wild := range []struct {
			place int
			by    time.Duration
		}{{0, 3 * year}, {0, -3 * year}, {len(frames) / 2, 25 * time.Hour}, {len(frames) / 2, -3 * year}, {len(frames) - 1, 3 * year}} {
			t.Run(fmt.Sprint(c, wild), func(t *testing.T) {
				stored, seq := []storedFrame{{frames[0].at.Add(c.late), noise}}, uint32(0)
				for i, f := range frames {
					outer := f.at.Add(c.late)
					if i == wild.place {
						f.at = f.at.Add(wild.by)
					}
					switch p := relayedFrame(f, f.at); c.carrier {
					case "HEP":
						f = storedFrame{outer, p.AppendUDP(nil)}
					case "HEP over TCP":
						f, seq = storedFrame{outer, p.AppendTCP(nil, seq, 1)}, seq+uint32(len(p.Payload))
					}
					stored = append(stored, f, storedFrame{outer, noise})
				}
				r := runFrames(t, stored)
				want.Packets = len(stored)
				r.expect(t, want, capture.WildTimes, 1)
				if first, last := frames[0].at, frames[len(frames)-1].at; r.First.Sub(first).Abs() > time.Second || r.Last.Sub(last).Abs() > time.Second {
					t.Errorf("the period is %v to %v, want %v to %v", r.First, r.Last, first, last)
				}
			})
		}
	}
}

// fragmented cuts a frame of IPv4 in two where it is longer than size.
func fragmented(frame []byte, size int, id uint16) [][]byte {
	const header, moreFragments = 34, 0x2000
	if len(frame) <= header+size {
		return [][]byte{frame}
	}
	parts := [][]byte{slices.Clone(frame[:header+size]), slices.Concat(frame[:header], frame[header+size:])}
	for i, offset := range []int{moreFragments, size / 8} {
		binary.BigEndian.PutUint16(parts[i][16:], uint16(len(parts[i])-14))
		binary.BigEndian.PutUint32(parts[i][18:], uint32(id)<<16|uint32(offset))
	}
	return parts
}

func TestFragmentedHEPKeepsItsPlace(t *testing.T) {
	frames, want := carrierFrames()
	for _, late := range []time.Duration{0, 5 * time.Second, -5 * time.Second, time.Hour, -1000 * time.Hour} {
		t.Run(late.String(), func(t *testing.T) {
			var stored []storedFrame
			random, outer := rand.New(rand.NewPCG(1, 1)), time.Time{}
			for i, f := range frames {
				if arrival := f.at.Add(late + time.Duration(1+random.IntN(3000))*time.Microsecond); arrival.After(outer) {
					outer = arrival
				}
				p := relayedFrame(f, f.at)
				for _, part := range fragmented(p.AppendUDP(nil), 800, uint16(i)) {
					stored = append(stored, storedFrame{outer, part})
				}
			}
			want.Packets = len(stored)
			runFrames(t, stored).expect(t, want, capture.WildTimes, 0)
		})
	}
}
