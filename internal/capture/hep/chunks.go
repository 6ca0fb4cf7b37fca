package hep

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// The types of chunk that matter before a packet is decoded. Their vendor is 0.
const (
	chunkSeconds      = 9
	chunkMicroseconds = 10
	chunkAgent        = 12
)

// chunk returns the value of a whole packet's chunk, or nil.
func chunk(packet []byte, kind uint32) (value []byte) {
	const headerSize = 6
	for rest, n := packet[dissect.HEPHeaderSize:], 0; len(rest) >= headerSize; rest = rest[n:] {
		if n = int(binary.BigEndian.Uint16(rest[4:])); n < headerSize || n > len(rest) {
			break
		}
		if binary.BigEndian.Uint32(rest) == kind {
			value = rest[headerSize:n]
		}
	}
	return value
}

// agentID takes the 16 bits that some agents send as well as 32.
func agentID(packet []byte) (id uint32) {
	for _, b := range chunk(packet, chunkAgent) {
		id = id<<8 | uint32(b)
	}
	return id
}

// SetTime changes the time inside a packet, in Unix nanoseconds. It leaves anything else alone.
func SetTime(packet []byte, at int64) {
	if dissect.HEPLength(packet) == 0 {
		return
	}
	if seconds := chunk(packet, chunkSeconds); len(seconds) == 4 {
		binary.BigEndian.PutUint32(seconds, uint32(at/int64(time.Second)))
	}
	if fraction := chunk(packet, chunkMicroseconds); len(fraction) == 4 {
		binary.BigEndian.PutUint32(fraction, uint32(at%int64(time.Second)/int64(time.Microsecond)))
	}
}

// An agent is a sender and its capture id: behind a relay, the address alone says too little.
type agent struct {
	address netip.Addr
	id      uint32
}

// agentNames spares a reader the making of a name for each packet.
type agentNames map[agent]quality.Origin

const maxNames = 256

func (names agentNames) of(from netip.Addr, packet []byte) quality.Origin {
	a := agent{from, agentID(packet)}
	name, ok := names[a]
	if !ok {
		if len(names) == maxNames {
			clear(names)
		}
		name = quality.In(fmt.Sprintf("hep:%s/%d", a.address, a.id))
		names[a] = name
	}
	return name
}
