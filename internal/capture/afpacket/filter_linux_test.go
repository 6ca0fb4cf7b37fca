package afpacket

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// passes runs the filter in Go, with constants for what only the kernel can load.
func passes(t *testing.T, ports string, hardware, direction uint32, frame []byte) bool {
	t.Helper()
	ranges, err := ParsePorts(ports)
	if err != nil {
		t.Fatal(err)
	}
	raw, err := filter(ranges)
	if err != nil {
		t.Fatal(err)
	}
	code, _ := bpf.Disassemble(raw)
	for i, c := range code {
		if load, ok := c.(bpf.LoadExtension); ok {
			code[i] = bpf.LoadConstant{Val: map[bpf.Extension]uint32{bpf.ExtLinkLayerType: hardware, bpf.ExtType: direction}[load.Num]}
		}
	}
	vm, err := bpf.NewVM(code)
	if err != nil {
		t.Fatal(err)
	}
	n, err := vm.Run(frame)
	if err != nil {
		t.Fatal(err)
	}
	return n > 0
}

func between(src, dst string) *synth.Packet {
	return &synth.Packet{Src: netip.MustParseAddrPort(src), Dst: netip.MustParseAddrPort(dst), Payload: []byte("payload")}
}

func TestFilter(t *testing.T) {
	udp := func(src, dst int) []byte {
		return between(fmt.Sprint("192.0.2.1:", src), fmt.Sprint("192.0.2.2:", dst)).AppendUDP(nil)
	}
	with := func(frame []byte, at int, values ...byte) []byte {
		return slices.Concat(frame[:at], values, frame[at+len(values):])
	}
	tagged := func(frame []byte, tags ...uint16) []byte {
		head := slices.Clone(frame[:12])
		for _, tag := range tags {
			head = append(binary.BigEndian.AppendUint16(head, tag), 0, 42)
		}
		return append(head, frame[12:]...)
	}
	sip, rtp := udp(40000, 5060), udp(40000, 40002)
	rtp6 := between("[2001:db8::1]:40000", "[2001:db8::2]:40002").AppendUDP(nil)
	// As many ranges as there may be make the longest jumps.
	ports := strings.Repeat("9,", maxRanges-2) + "5060,5070-5080"
	for _, c := range []struct {
		name  string
		frame []byte
		want  bool
	}{
		{"to the port", sip, true},
		{"from the port", udp(5060, 40000), true},
		{"first of a range", udp(1, 5070), true},
		{"last of a range", udp(5080, 1), true},
		{"around a range", udp(5069, 5081), false},
		{"other ports", rtp, false},
		{"TCP", between("192.0.2.1:40000", "192.0.2.2:5060").AppendTCP(nil, 1, 1), true},
		{"TCP on a tunnel's port", between("192.0.2.1:40000", "192.0.2.2:4789").AppendTCP(nil, 1, 1), false},
		{"SCTP", with(sip, 23, unix.IPPROTO_SCTP), true},
		{"IP options", slices.Insert(with(sip, 14, 0x46), 34, 1, 1, 1, 1), true},
		{"first fragment", with(rtp, 20, 0x20, 0), true},
		{"last fragment", with(rtp, 20, 0, 185), true},
		{"don't fragment", with(rtp, 20, 0x40, 0), false},
		{"IPv6", between("[2001:db8::1]:40000", "[2001:db8::2]:5060").AppendUDP(nil), true},
		{"IPv6 on other ports", rtp6, false},
		{"IPv6 fragment", with(rtp6, 20, unix.IPPROTO_FRAGMENT), true},
		{"two tags", tagged(sip, 0x88a8, 0x8100), true},
		{"three tags, other ports", tagged(rtp, 0x9100, 0x88a8, 0x8100), false},
		{"four tags", tagged(rtp, 0x8100, 0x8100, 0x8100, 0x8100), true},
		{"VXLAN", udp(40000, 4789), true},
		{"GRE", with(rtp, 23, unix.IPPROTO_GRE), true},
		{"MPLS", with(rtp, 12, 0x88, 0x47), true},
		{"ICMP", with(sip, 23, unix.IPPROTO_ICMP), false},
		{"ARP", with(sip, 12, 8, 6), false},
	} {
		if got := passes(t, ports, unix.ARPHRD_ETHER, unix.PACKET_OUTGOING, c.frame); got != c.want {
			t.Errorf("%s: passes is %t", c.name, got)
		}
	}
	if !passes(t, "all", unix.ARPHRD_ETHER, unix.PACKET_HOST, rtp) {
		t.Error("all does not pass other ports")
	}
	for _, ports := range []string{"all", "5060"} {
		if passes(t, ports, unix.ARPHRD_LOOPBACK, unix.PACKET_OUTGOING, sip) || !passes(t, ports, unix.ARPHRD_LOOPBACK, unix.PACKET_HOST, sip) {
			t.Errorf("with %s, a frame on loopback does not pass exactly once", ports)
		}
	}
}

func TestParsePortsRefuses(t *testing.T) {
	for _, list := range []string{"", "0", "65536", "5061-5060", "sip", "5060,", "-5", strings.Repeat("1,", maxRanges) + "1"} {
		if ranges, err := ParsePorts(list); err == nil {
			t.Errorf("%q gives %v", list, ranges)
		}
	}
}
