//go:build peers

package cdr_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/lab"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// The proxy relays a call for "answer" to SIPp. One for a number goes through the proxy a
// second time, where it is refused with that number as its status.
const proxyConfig = `#!KAMAILIO
log_stderror=yes
debug=1
children=1
disable_tcp=yes
auto_aliases=no
listen=udp:127.0.0.2:5060
listen=udp:127.0.0.4:5060
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "rr.so"
loadmodule "pv.so"
loadmodule "acc.so"
modparam("acc", "log_level", 1)
modparam("acc", "log_flag", 1)
modparam("acc", "failed_transaction_flag", 1)
modparam("acc", "time_mode", 1)
modparam("acc", "log_extra", "src_user=$fU;src_domain=$fd;src_ip=$si;dst_ouser=$tU")
request_route {
  if ($Ri == "127.0.0.4") { $var(code) = $(rU{s.int}); if ($rm == "INVITE") sl_send_reply("$var(code)", "Refused"); exit; }
  if ($rm != "ACK") setflag(1);
  if ($rU == "answer") $du = "sip:127.0.0.3:5060"; else $du = "sip:127.0.0.4:5060";
  t_relay();
}
`

// TestPeerKamailio holds a proxy's own log to a capture of the same calls.
func TestPeerKamailio(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	l, err := lab.New(t.TempDir())
	must(err)
	defer func() { must(l.Close()) }()
	must(os.WriteFile(filepath.Join(l.Dir, "proxy.cfg"), []byte(proxyConfig), 0o600))
	capture := filepath.Join(l.Dir, "calls.pcap")
	tcpdump, err := l.Start("tcpdump", "tcpdump", "-i", "lo", "-Z", "root", "--immediate-mode", "-B", "32768", "-s", "4096", "-U", "-w", capture, "udp")
	must(err)
	proxy, err := l.Start("kamailio", "kamailio", "-DD", "-E", "-f", "proxy.cfg", "-Y", l.Dir)
	must(err)
	callee, err := l.Start("callee", "sipp", "-sn", "uas", "-i", "127.0.0.3", "-p", "5060", "-nostdin")
	must(err)
	must(tcpdump.UntilPrinted("listening on"))
	must(l.UntilListening(proxy, "127.0.0.4:5060"))
	must(l.UntilListening(callee, "127.0.0.3:5060"))

	for number, calls := range map[string]string{"answer": "6", "486": "3", "404": "1", "504": "2", "408": "1"} {
		_, err := l.Run("sipp", "-sn", "uac", "-i", "127.0.0.1", "-s", number, "-m", calls, "-d", "100", "-default_behaviors", "abortunexp", "-nostdin", "127.0.0.2:5060")
		if (err == nil) != (number == "answer") {
			t.Fatalf("calls to %s: %v", number, err)
		}
	}

	tally := func(path string) (sum metrics.Tally) {
		_, err := pipeline.Run(context.Background(), &pipeline.Options{Inputs: []string{path},
			OnRecord: func(a *dialog.Attempt, _ []dialog.Leg) error { sum.Add(a); return nil }})
		must(err)
		return sum
	}
	must(proxy.Until("a row for each call and BYE", func() bool { return strings.Count(proxy.Output(), "ACC: ") >= 13+6 }))
	must(tcpdump.Until("every call in the capture", func() bool { sum := tally(capture); return sum.Ratio(metrics.SCR).Denominator == 13 }))
	_ = tcpdump.Stop(syscall.SIGINT) // its file is already whole

	wire, log := tally(capture), tally(proxy.Stderr)
	for m, numerator := range map[*metrics.Metric]uint64{metrics.SER: 6, metrics.SEER: 9, metrics.SD: 2, metrics.ISA: 3, metrics.SCR: 6} {
		if want := (metrics.Ratio{Numerator: numerator, Denominator: 13}); wire.Ratio(m) != want || log.Ratio(m) != want {
			t.Errorf("%s: capture %+v, log %+v, want %+v", m.Label, wire.Ratio(m), log.Ratio(m), want)
		}
	}
	if sdt := log.Delay(metrics.SDTSuccess); sdt.Count != 6 || sdt.Min <= 0 || sdt.Mean == float64(int(sdt.Mean)) {
		t.Errorf("SDT from the log's microseconds: %+v\n%s", sdt, proxy.Output())
	}
}
