//go:build peers && linux

package live_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/sipmetrics/sipmetrics/internal/capture/hep/heptest"
	"github.com/sipmetrics/sipmetrics/internal/synth"
)

const prometheusAddress = "127.0.0.1:9090"

func (r *rig) deployed(name string) []byte {
	text, err := os.ReadFile(r.source("../../deploy/" + name))
	r.check(err)
	return text
}

// queries gives those of the dashboard, as Grafana would fill them in, and those of the alerts.
func (r *rig) queries() (panels []string, alerts map[string]string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	r.check(json.Unmarshal(r.deployed("grafana-dashboard.json"), &dashboard))
	fill := strings.NewReplacer("$instance", ".+", "$__rate_interval", "1m", "$__range", "6h")
	for _, p := range dashboard.Panels {
		for _, target := range p.Targets {
			panels = append(panels, fill.Replace(target.Expr))
		}
	}
	var rules struct {
		Groups []struct {
			Rules []struct{ Alert, Expr string }
		}
	}
	r.check(yaml.Unmarshal(r.deployed("alerts.yml"), &rules))
	alerts = map[string]string{}
	for _, g := range rules.Groups {
		for _, rule := range g.Rules {
			alerts[rule.Alert] = rule.Expr
		}
	}
	return panels, alerts
}

// answers reports whether a query gives a number. It fails the test on an error.
func (r *rig) answers(query string) bool {
	r.t.Helper()
	code, body := r.get(prometheusAddress + "/api/v1/query?query=" + url.QueryEscape(query))
	if code != 200 {
		r.t.Fatalf("%s: %d %s", query, code, body)
	}
	return regexp.MustCompile(`"value":\[[\d.]+,"\d`).Match(body)
}

// badMinute has what each alert on calls looks for.
func badMinute(minute int) (packets []synth.Packet) {
	for i := range 20 {
		packets = append(packets, synth.Ladder(fmt.Sprintf(`
			%[1]d a -> b INVITE call=slow-%[4]d-%[5]d
			%[2]d b -> a 200
			%[3]d a -> b BYE | Reason: Q.850;cause=41
			%[3]d b -> a 200
			%[3]d a -> b REGISTER call=refused-%[4]d-%[5]d
			%[3]d b -> a 403
			%[3]d a -> b REGISTER call=registered-%[4]d-%[5]d
			%[3]d b -> a 200`, minute*60, minute*60+9, minute*60+10, minute, i))...)
	}
	return synth.Merge(packets, refusedCalls(minute, 20))
}

func TestPeerPrometheus(t *testing.T) {
	r := newRig(t)
	r.write("sla.yaml", "objectives: [{metric: ser, min: 90, window: 2s}]")
	p := r.live("live", "--hep", "9060", "--listen", "9641", "--by", "to-domain", "--by", "src,prefix:3", "--sla", "sla.yaml", "--max-open", "100")
	r.write("prometheus.yml", fmt.Sprintf(`
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: [%q]
scrape_configs: [{job_name: sipmetrics, static_configs: [{targets: [%q]}]}]`, r.source("../../deploy/alerts.yml"), metricsAddress))
	prometheus := r.start("prometheus", "ready to receive", "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb", "--web.listen-address="+prometheusAddress)
	panels, alerts := r.queries()
	if len(panels) == 0 || len(alerts) == 0 {
		t.Fatal("no queries were found")
	}
	fires := func(alert string) {
		t.Helper()
		r.check(prometheus.Until(alert, func() bool { return r.answers(`ALERTS{alertname="` + alert + `"}`) }))
		delete(alerts, alert)
	}
	fires("SipmetricsSeesNoSIP")
	for alert, query := range alerts {
		if r.answers(query) && alert != "SipmetricsDown" { // a busy machine may miss a scrape
			t.Errorf("%s fires before any traffic", alert)
		}
	}

	agent, minute := r.dial("tcp", hepAddress), 0
	for _, query := range panels {
		r.check(prometheus.Until("an answer to "+query, func() bool {
			minute++
			r.send(agent, heptest.Agent{}, badMinute(minute))
			return r.answers(query)
		}))
	}
	for _, alert := range []string{"SIPCallsNotReachingCallees", "SIPIneffectiveAttempts", "SIPCallsCutOff", "SIPSlowSetup", "SIPRegistrationsFailing", "SIPObjectiveMissed"} {
		minute++
		r.send(agent, heptest.Agent{}, badMinute(minute))
		fires(alert)
	}
	r.send(agent, heptest.Agent{}, refusedCalls(minute+1, 200))
	fires("SipmetricsLosingData")

	_, page := r.get(metricsAddress + "/metrics")
	lint := r.Command("promtool", "check", "metrics")
	lint.Stdin = bytes.NewReader(page)
	if out, err := lint.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}

	r.stop(p, syscall.SIGTERM)
	fires("SipmetricsDown")
	r.run("ip", "link", "add", "near", "type", "veth", "peer", "name", "far")
	r.live("down", "-i", "near", "--listen", "9641")
	fires("SipmetricsFault")
	for alert := range alerts {
		t.Errorf("nothing here makes %s fire", alert)
	}
}

// No systemd runs in a test, so the unit is verified, and its command is run with its rights.
func TestPeerService(t *testing.T) {
	r := newRig(t)
	unit := string(r.deployed("sipmetrics.service"))
	r.write("sipmetrics.service", strings.ReplaceAll(unit, "/usr/bin/sipmetrics", r.binary))
	if out, err := r.Command("systemd-analyze", "verify", r.path("sipmetrics.service")).CombinedOutput(); err != nil || bytes.Contains(out, []byte("sipmetrics")) {
		t.Errorf("systemd-analyze: %v\n%s", err, out)
	}
	if !strings.Contains(unit, "\nAmbientCapabilities=CAP_NET_RAW\n") || !strings.Contains(unit, "\nDynamicUser=yes\n") {
		t.Fatal("the unit's rights are no longer those tried here")
	}
	state := r.binary + "-state"
	r.run("install", "-d", "-o", "65534", state)
	options := regexp.MustCompile(`(?m)^SIPMETRICS_OPTIONS="(.*)"`).FindSubmatch(r.deployed("sipmetrics.default"))[1]
	p := r.start("service", "listening on", slices.Concat(
		strings.Fields("setpriv --reuid=65534 --regid=65534 --clear-groups --no-new-privs --bounding-set=-all,+net_raw --inh-caps=+net_raw --ambient-caps=+net_raw"),
		[]string{r.binary, "live"}, strings.Fields(strings.ReplaceAll(string(options), "/var/lib/sipmetrics", state)))...)
	r.write("calls.pcap", string(synth.Pcap(refusedCalls(0, 3))))
	r.run("tcpreplay", "--topspeed", "-i", "lo", "calls.pcap")
	r.await(p, "sip_messages_total", 7)
	if r.check(p.Stop(syscall.SIGTERM)); r.rows(state) != 3 {
		t.Errorf("%d calls of 3", r.rows(state))
	}
}
