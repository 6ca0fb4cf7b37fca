package dissect_test

import (
	"bytes"
	"compress/zlib"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

var tiny = []byte("BYE sip:b SIP/2.0\r\nv:SIP/2.0/TCP h;branch=1\r\nf:<sip:a@h>;tag=1\r\nt:b\r\ni:c\r\nCSeq:1 BYE\r\nl:2\r\n\r\nok")

// finish checks what holds for any input: each message can be read again by itself, and
// nothing stays in the tables.
func finish(t *testing.T, r *rig) {
	for i := range r.end().messages {
		m := &r.messages[i]
		again := scanned(t, string(m.Raw))
		again.Time, again.Src, again.Dst, again.Origin, again.Parts, again.Transport = m.Time, m.Src, m.Dst, m.Origin, m.Parts, m.Transport
		same(t, "message", describe(m), describe(again))
	}
	entries, bytes := r.assembler.Held()
	same(t, "held", [2]int{entries, bytes}, [2]int{})
}

func FuzzScan(f *testing.F) {
	f.Add(tiny)
	f.Add(answer(1))
	f.Add([]byte("SIP/2.0 401 x\nv:a;branch=\"1,\",b\nv:c\ni:c\nCSeq:1\n INVITE\nReason:Q;cause=1\nWWW-Authenticate:D nonce=\"n\"\nf:tel:%31"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var m dissect.Message
		if m.Scan(data) == nil {
			same(t, "has a Call-ID", len(m.CallID()) > 0 && m.Hash.CallID != 0, true)
			same(t, "message", describe(&m), describe(scanned(t, string(m.Raw))))
		}
	})
}

// FuzzFrame covers the links, IP, the tunnels, UDP and ESP.
func FuzzFrame(f *testing.F) {
	for _, l := range links {
		f.Add(uint16(l.kind), l.wrap(udp(alice, bob, tiny)), uint8(0))
	}
	for _, tun := range tunnels {
		f.Add(uint16(dissect.LinkRaw), tun.wrap(newSender(alice6, bob6).write(tiny)), uint8(9))
	}
	f.Add(uint16(252), exportedPDU(tiny), uint8(0))
	f.Fuzz(func(t *testing.T, kind uint16, data []byte, cut uint8) {
		r := newRig()
		r.snap = len(data) - int(cut)
		r.frame(dissect.LinkType(kind), data)
		finish(t, r)
	})
}

// fuzzSeries runs inputs that are a series of records, each with a byte that says how long to
// wait before it and whether to cut it.
func fuzzSeries(f *testing.F, take func(r *rig, record []byte), seeds ...[][]byte) {
	separator := []byte("\xff|\xff")
	for _, records := range seeds {
		f.Add(bytes.Join(records, separator), []byte{})
		f.Add(bytes.Join(records, separator), []byte{0, 0x85, 0x22})
	}
	f.Fuzz(func(t *testing.T, data, controls []byte) {
		r := newRig()
		for i, record := range bytes.Split(data, separator) {
			if r.snap = 0; i < len(controls) {
				r.wait(time.Duration(controls[i]&0x7f) * time.Second)
				r.snap = int(controls[i]>>7) * (len(record) - 3)
			}
			take(r, record)
		}
		finish(t, r)
	})
}

func FuzzFragments(f *testing.F) {
	long := udp(alice, bob, slices.Concat(tiny, make([]byte, 40)))
	nested := fragments(tunnels[0].wrap(fragments(long, 112, 1)[0]), 64, 2)
	fuzzSeries(f, func(r *rig, packet []byte) { r.send(packet) },
		fragments(long, 112, 1), fragments(udp(alice6, bob6, tiny), 40, 1), append(nested, udp(bob, alice, tiny)))
}

// FuzzStream covers TCP, and SIP, WebSocket and HEP inside it. A record is a byte of flags,
// a sequence number of one byte in steps of 4, and data.
func FuzzStream(f *testing.F) {
	var seeds [][][]byte
	for _, unit := range [][]byte{
		tiny, slices.Concat(wsFrame(0x01, true, tiny[:20]), wsFrame(0x89, false, nil), wsFrame(0x80, false, tiny[20:])),
		hep(synth.Epoch, alice, bob, 6, hepChunk(15, tiny)),
	} {
		var records [][]byte
		for piece := range slices.Chunk(slices.Concat(unit, unit), 100) {
			records = append(records, join("\x00", []byte{byte(len(records) * 25)}, piece))
		}
		seeds = append(seeds, records, append([][]byte{records[1], {3, 200}}, records...))
	}
	fuzzSeries(f, func(r *rig, record []byte) {
		if len(record) < 2 || len(record) > 60000 {
			return
		}
		src, dst, n := alice, bob, uint32(record[1])*4-200
		if record[0]&1 != 0 {
			src, dst = dst, src
		}
		r.send(tcp(src, dst, layers.TCP{Seq: n, Ack: n, ACK: record[0]&2 != 0, SYN: record[0]&4 != 0}, record[2:]))
	}, seeds...)
}

func FuzzSCTP(f *testing.F) {
	fuzzSeries(f, func(r *rig, chunks []byte) { r.send(sctp(alice, bob, chunks[:min(len(chunks), 60000)])) },
		[][]byte{chunk(1, true, false, tiny[:30]), slices.Concat(chunk(3, true, true, tiny), chunk(2, false, true, tiny[30:]))})
}

func FuzzHEP(f *testing.F) {
	packet := func(protocol byte, kind int, payload []byte) []byte {
		return hep(synth.Epoch, alice, bob, protocol, hepChunk(kind, payload))
	}
	fuzzSeries(f, func(r *rig, packet []byte) { r.frame(dissect.LinkHEP, packet) },
		[][]byte{packet(6, 15, tiny[:30]), packet(6, 15, tiny[30:]), packet(17, 16, compress(zlib.NewWriter, tiny))},
		[][]byte{join("\x02\x10\x02\x11"+zeros(24), tiny)})
}
