package media

import (
	"encoding/binary"
	"math"
	"time"
)

// header is the fixed part of an RTP packet (RFC 3550 5.1).
//
//	 0                   1                   2                   3
//	+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+
//	|V=2|P|X|  CC   |M|     PT      |       sequence number         |
//	|                           timestamp                           |
//	|                             SSRC                              |
//	+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+-+
type header struct {
	timestamp, ssrc uint32
	sequence        uint16
	payloadType     uint8
	marker          bool
}

// parseHeader refuses what shares a port with RTP: STUN, DTLS and ZRTP by their version,
// and RTCP by its packet types (RFC 5761 4).
func parseHeader(b []byte) (header, bool) {
	const size, version, firstRTCP, lastRTCP = 12, 2, 192, 223
	if len(b) < size || b[0]>>6 != version || b[1] >= firstRTCP && b[1] <= lastRTCP {
		return header{}, false
	}
	return header{
		marker: b[1]&0x80 != 0, payloadType: b[1] & 0x7f, sequence: binary.BigEndian.Uint16(b[2:]),
		timestamp: binary.BigEndian.Uint32(b[4:]), ssrc: binary.BigEndian.Uint32(b[8:]),
	}, true
}

// A Sample is what one packet adds to its stream.
type Sample struct {
	// Time is capture time in Unix nanoseconds.
	Time int64
	// Lost is the number of packets that this one skipped, or -1 for one that is late or repeated.
	Lost int
	// Delta is the time since the packet before, or 0 where a gap is no fault: at the start of
	// a talk spurt, and around comfort noise.
	Delta time.Duration
	// Jitter is the estimate of RFC 3550 6.4.1 after this packet, if HasJitter.
	Jitter    time.Duration
	HasJitter bool
}

// stream is the packets of one source in one call.
type stream struct {
	call *call
	flow *flow
	// formats are those of the SDP that the stream was found by.
	formats *claim

	packets int64
	// lowest and highest are sequence numbers, extended past their wrap.
	lowest, highest int64
	// arrival is that of the last packet, and timestamp that of the last with a known clock.
	arrival                   int64
	firstTimestamp, timestamp uint32
	afterNoise, hasJitter     bool
	jitter, meanJitter        float64
	maxDelta                  time.Duration
}

// lost is expected less received (RFC 3550 6.4.1), so duplicates make it negative.
func (s *stream) lost() int64 { return s.highest - s.lowest + 1 - s.packets }

func (s *stream) nextSequence() uint16 { return uint16(s.highest + 1) }

// add follows Wireshark's stream analysis, so that the two can be compared.
func (s *stream) add(now int64, h header) Sample {
	sample := Sample{Time: now}
	noise, afterNoise := isComfortNoise(h.payloadType), s.afterNoise
	s.afterNoise = noise
	if s.packets++; s.packets == 1 {
		s.lowest, s.highest = int64(h.sequence), int64(h.sequence)
		s.arrival, s.firstTimestamp, s.timestamp = now, h.timestamp, h.timestamp
		return sample
	}
	before := s.lost() + 1
	sequence := s.highest + int64(int16(h.sequence-uint16(s.highest)))
	s.lowest, s.highest = min(s.lowest, sequence), max(s.highest, sequence)
	sample.Lost = int(s.lost() - before)

	if int32(h.timestamp-s.firstTimestamp) < 0 {
		return sample // from before the stream's start, so it has no place in time
	}
	if h.timestamp-s.firstTimestamp > 1<<30 {
		s.firstTimestamp += 1 << 29 // a long stream must not lap its own start
	}
	delta := time.Duration(max(0, now-s.arrival))
	s.arrival = now
	rate := s.formats.clockRate(h.payloadType)
	if rate != 0 {
		sent := float64(int32(h.timestamp-s.timestamp)) * float64(time.Second) / float64(rate)
		s.jitter += (math.Abs(float64(delta)-sent) - s.jitter) / 16
		s.timestamp = h.timestamp
	}
	if h.marker || noise || afterNoise {
		return sample
	}
	s.maxDelta, sample.Delta = max(s.maxDelta, delta), delta
	if rate != 0 {
		// A packet that is left out counts as the mean so far.
		s.meanJitter += (s.jitter - s.meanJitter) / float64(s.packets-1)
		s.hasJitter, sample.Jitter, sample.HasJitter = true, time.Duration(s.jitter), true
	}
	return sample
}

// isComfortNoise knows the type of RFC 3389, and the one that its drafts used.
func isComfortNoise(payloadType uint8) bool { return payloadType == 13 || payloadType == 19 }
