// Package heptest is a HEP agent for tests.
package heptest

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// Agent wraps packets in HEP version 3.
type Agent struct {
	ID       uint32
	Password string
	// Skew is added to each packet's time.
	Skew     time.Duration
	Compress bool
}

// Wrap takes a packet between IPv4 addresses.
func (a Agent) Wrap(p synth.Packet) []byte {
	be, at := binary.BigEndian, p.Time.Add(a.Skew)
	b := []byte("HEP3\x00\x00")
	chunk := func(kind uint32, value []byte) {
		b = append(be.AppendUint16(be.AppendUint32(b, kind), uint16(6+len(value))), value...)
	}
	const ipv4, udp, sip = 2, 17, 1
	chunk(1, []byte{ipv4})
	chunk(2, []byte{udp})
	chunk(3, p.Src.Addr().AsSlice())
	chunk(4, p.Dst.Addr().AsSlice())
	chunk(7, be.AppendUint16(nil, p.Src.Port()))
	chunk(8, be.AppendUint16(nil, p.Dst.Port()))
	chunk(9, be.AppendUint32(nil, uint32(at.Unix())))
	chunk(10, be.AppendUint32(nil, uint32(at.Nanosecond()/1000)))
	chunk(11, []byte{sip})
	chunk(12, be.AppendUint32(nil, a.ID))
	if a.Password != "" {
		chunk(14, []byte(a.Password))
	}
	if a.Compress {
		var deflated bytes.Buffer
		w := zlib.NewWriter(&deflated)
		_, _ = w.Write(p.Payload) // a Buffer does not fail
		_ = w.Close()
		chunk(16, deflated.Bytes())
	} else {
		chunk(15, p.Payload)
	}
	be.PutUint16(b[4:], uint16(len(b)))
	return b
}
