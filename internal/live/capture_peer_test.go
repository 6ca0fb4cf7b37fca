//go:build peers && linux

package live_test

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/sipmetrics/sipmetrics/internal/lab"
	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// One run of SIPp through Kamailio is seen on loopback, on any, by siptrace and by tcpdump.
func TestPeerLiveCountsAsTheFileDoes(t *testing.T) {
	r := newRig(t)
	r.write("password", "sesame\n")
	tcpdump := r.start("tcpdump", "listening on", "tcpdump", "-i", "lo", "--immediate-mode", "-B", "65536", "-s", "4096", "-U", "-Z", "root", "-w", "run.pcap", "port", "5060")
	runs := map[string]*lab.Process{
		"lo":  r.live("lo", "-i", "lo", "--out", "lo", "--rotate", "1s"),
		"any": r.live("any", "-i", "any", "--out", "any"),
		"hep": r.live("hep", "--hep", "9060", "--hep-password-file", "password", "--out", "hep"),
	}
	proxy := r.start("kamailio", "", "kamailio", "-DD", "-E", "-f", r.source("testdata/kamailio.cfg"), "-Y", r.Dir)
	callee := r.start("callee", "", "sipp", "-sn", "uas", "-i", "127.0.0.3", "-p", "5060", "-nostdin")
	r.check(r.UntilListening(proxy, "127.0.0.2:5060"))
	r.check(r.UntilListening(callee, "127.0.0.3:5060"))
	caller := []string{"sipp", "127.0.0.2:5060", "-sn", "uac", "-i", "127.0.0.1", "-p", "5070", "-nostdin", "-r", "20", "-timeout", "100s"}
	r.run(append(caller, "-m", "30", "-d", "200")...)
	if _, err := r.Run(append(caller, "-m", "10", "-s", "nobody")...); err == nil {
		t.Error("SIPp saw no call refused")
	}
	_, _ = proxy.Stop(syscall.SIGTERM), callee.Stop(syscall.SIGKILL)

	seen := map[string]counts{"lo": r.stop(runs["lo"], syscall.SIGINT), "any": r.stop(runs["any"], syscall.SIGTERM), "hep": r.stop(runs["hep"], syscall.SIGTERM)}
	r.check(tcpdump.Stop(syscall.SIGINT))
	file := r.analyze("run.pcap")
	if file["ser.numerator"] != 30 || file["ser.denominator"] != 40 || file["scr.numerator"] != 30 || file["duplicates"] >= 30 {
		t.Fatalf("the file has %v", file)
	}
	for name, lines := range seen {
		if diff := cmp.Diff(lines, r.analyze(name)); diff != "" {
			t.Errorf("%s: the windows (-) and the dataset (+) differ:\n%s", name, diff)
		}
		if name == "hep" { // siptrace sends some messages twice, and may be stopped before the last ACK
			lines["sip_messages"], lines["duplicates"] = file["sip_messages"], file["duplicates"]
		}
		if diff := cmp.Diff(file, lines); diff != "" {
			t.Errorf("%s: the file (-) and live (+) differ:\n%s", name, diff)
		}
	}
	if strings.Contains(runs["hep"].Output(), "sesame") {
		t.Error("the password was printed")
	}
}

// With a T1 of 50 ms, what takes 32 s takes 3.2.
func TestPeerSetupComesWhileTheCallIsUp(t *testing.T) {
	r := newRig(t)
	p := r.live("live", "-i", "lo", "--t1", "50ms", "--listen", metricsAddress, "--out", "data")
	r.write("call.pcap", string(synth.Pcap(synth.Ladder("0 a -> b INVITE\n0 b -> a 200\n0 a -> b ACK"))))
	r.run("tcpreplay", "-i", "lo", "call.pcap")
	r.await(p, "ser_numerator_total", 1)
	r.await(p, "calls_up", 1)
	windows := r.stop(p, syscall.SIGTERM)
	if calls := string(r.run(r.binary, "calls", "--format", "json", "data")); windows["invite.attempts"] != 1 ||
		strings.Count(calls, "\n") != 1 || !strings.Contains(calls, `"ending":"open"`) {
		t.Errorf("%d attempts in the windows, and in the dataset:\n%s", windows["invite.attempts"], calls)
	}
}

func (r *rig) addVeth() {
	r.run("ip", "link", "add", "near", "type", "veth", "peer", "name", "far")
	r.run("ip", "link", "set", "near", "up")
	r.run("ip", "link", "set", "far", "up")
}

// replayCall sends a refused call into the veth pair, with these VLAN tags.
func (r *rig) replayCall(id string, tags ...byte) {
	file := slices.Clone(synth.PcapHeader)
	for _, p := range synth.Ladder("0 a -> b INVITE call=" + id + "\n0 b -> a 486") {
		file = synth.AppendRecord(file, p.Time, slices.Insert(p.AppendUDP(nil), 12, tags...))
	}
	r.write("call.pcap", string(file))
	r.run("tcpreplay", "-i", "far", "call.pcap")
}

func TestPeerCaptureOutlivesItsInterface(t *testing.T) {
	r := newRig(t)
	r.addVeth()
	p := r.live("live", "-i", "near", "--listen", metricsAddress)
	r.replayCall("one-tag", 0x81, 0, 0, 1)
	r.replayCall("two-tags", 0x88, 0xa8, 0, 1, 0x81, 0, 0, 2)
	r.run("ip", "link", "delete", "near")
	r.await(p, "faults", 1)
	if code, text := r.get(metricsAddress + "/healthz"); code != 503 || !strings.Contains(string(text), "near is down") {
		t.Errorf("health: %d %s", code, text)
	}
	r.addVeth()
	r.check(p.UntilPrinted("no longer so"))
	r.replayCall("after")
	if got := r.stop(p, syscall.SIGTERM)["invite.failed"]; got != 3 {
		t.Errorf("%d calls of 3", got)
	}
}

func TestPeerSeveralInterfacesOneWithNoLinkHeader(t *testing.T) {
	r := newRig(t)
	var tunnel *os.File
	r.check(r.inside(func() error {
		fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
		if err != nil {
			return err
		}
		tunnel = os.NewFile(uintptr(fd), "tun")
		request, _ := unix.NewIfreq("vpn") // it fails on a long name only
		request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
		return unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
	}))
	defer func() { r.check(tunnel.Close()) }()
	r.run("ip", "link", "set", "vpn", "up")
	r.addVeth()
	both, every := r.live("both", "-i", "vpn,near"), r.live("any", "-i", "any")
	for _, p := range synth.Ladder(`0 a -> b INVITE
		0 b -> a 486
		0 192.0.2.7:7000 -> 192.0.2.8:7000 INVITE call=other-port`) {
		_, err := tunnel.Write(p.AppendUDP(nil)[14:])
		r.check(err)
	}
	r.replayCall("ethernet")
	for _, p := range []*lab.Process{both, every} {
		if got := r.stop(p, syscall.SIGTERM); got["invite.failed"] != 2 || got["invite.attempts"] != 2 {
			t.Errorf("%v", got)
		}
	}
}

func TestPeerDropsAreCounted(t *testing.T) {
	const sent = 20_000
	r := newRig(t)
	p := r.live("live", "-i", "lo", "--buffer", "1", "--hep", "9060", "--listen", metricsAddress)
	r.check(p.Signal(syscall.SIGSTOP))
	payload := make([]byte, 4000)
	for _, address := range []string{"127.0.0.1:5060", hepAddress} {
		c := r.dial("udp", address)
		for n := 0; n < sent; {
			if _, err := c.Write(payload); err == nil { // every other one reports the closed port
				n++
			}
		}
	}
	time.Sleep(100 * time.Millisecond)
	r.check(p.Signal(syscall.SIGCONT))
	r.check(p.Until("every packet to be read or counted as dropped", func() bool {
		m := r.scrape()
		return m["packets_total"]+m[reason("kernel_drops")] == sent && m[reason("hep_unframed")]+m[reason("hep_drops")] == sent
	}))
	r.check(p.UntilPrinted("the kernel dropped"))
	r.check(p.UntilPrinted("HEP datagrams dropped"))
}

func TestPeerWithoutRoot(t *testing.T) {
	r := newRig(t)
	nobody := []string{"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"}
	_, err := r.Run(append(nobody, r.binary, "live", "-i", "lo")...)
	if want := "sudo setcap cap_net_raw+ep " + r.binary; err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "status 2") {
		t.Errorf("got %v, want %s", err, want)
	}
	capable := r.binary + "-capable"
	r.run("cp", r.binary, capable)
	r.run("setcap", "cap_net_raw+ep", capable)
	r.run(append(nobody, capable, "live", "-i", "lo", "--duration", "1s")...)
}
