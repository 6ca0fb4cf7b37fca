//go:build peers

package dissect_test

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

// The decoders and the builders could share a misreading of a format. Wireshark would not.
func TestPeerTsharkReadsTheSameFrames(t *testing.T) {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet)
	if err != nil {
		t.Fatal(err)
	}
	r := newRig()
	var names []string
	add := func(name string, kind dissect.LinkType, wrap func([]byte) []byte) {
		frame := wrap(udp(alice, bob, invite(len(names))))
		names = append(names, name)
		r.frame(kind, frame)
		id, err := w.AddInterface(pcapgo.NgInterface{LinkType: layers.LinkType(kind)})
		if err == nil {
			at := synth.Epoch.Add(time.Duration(id) * time.Second)
			err = w.WritePacket(gopacket.CaptureInfo{Timestamp: at, CaptureLength: len(frame), Length: len(frame), InterfaceIndex: id}, frame)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, l := range links {
		if l.name != "nflog-big-endian" { // that needs a big-endian file
			add(l.name, l.kind, l.wrap)
		}
	}
	for _, tun := range tunnels {
		if tun.name != "esp-gmac" { // tshark guesses no IV
			add(tun.name, dissect.LinkRaw, tun.wrap)
		}
	}
	add("exported-sip", 252, func(packet []byte) []byte { return exportedPDU(packet[28:]) })
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}

	tshark := exec.Command("tshark", "-r", "-", "-o", "esp.enable_null_encryption_decode_heuristic:TRUE",
		"-d", "udp.port==10800,vxlan", "-d", "mpls.label==201,pwethnocw", "-d", "mpls.label==202,pwethcw",
		"-T", "fields", "-e", "sip.Call-ID")
	tshark.Stdin = &file
	out, err := tshark.Output()
	if err != nil {
		t.Fatal(err)
	}
	theirs := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	same(t, "frames and messages", [2]int{len(theirs), len(r.messages)}, [2]int{len(names), len(names)})
	for i, name := range names {
		if ours := string(r.messages[i].CallID()); ours != theirs[i] || ours != fmt.Sprint("call-", i) {
			t.Errorf("%s: we read %q, tshark %q", name, ours, theirs[i])
		}
	}
}
