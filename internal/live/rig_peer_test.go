//go:build peers && linux

package live_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/sipmetrics/sipmetrics/internal/capture/hep/heptest"
	"github.com/sipmetrics/sipmetrics/internal/lab"
	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// These are inside each test's own namespace.
const (
	hepAddress     = "127.0.0.1:9060"
	metricsAddress = "127.0.0.1:9641"
)

var (
	binaryDir string
	build     = sync.OnceValues(func() (path string, err error) {
		if binaryDir, err = os.MkdirTemp("", "sipmetrics"); err == nil {
			err = os.Chmod(binaryDir, 0o755) // other users run it too
		}
		if err != nil {
			return "", err
		}
		return lab.Build(binaryDir)
	})
)

func TestMain(m *testing.M) {
	m.Run()
	_ = os.RemoveAll(binaryDir)
}

// A rig is a lab whose every failure ends the test.
type rig struct {
	*lab.Lab
	t      *testing.T
	binary string
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{t: t}
	var err error
	r.binary, err = build()
	r.check(err)
	r.Lab, err = lab.New(t.TempDir())
	r.check(err)
	t.Cleanup(func() { r.check(r.Close()) })
	return r
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) path(name string) string { return filepath.Join(r.Dir, name) }

// source gives the path of a file, from this package's folder.
func (r *rig) source(name string) string {
	path, err := filepath.Abs(name)
	r.check(err)
	return path
}

func (r *rig) write(name, text string) { r.check(os.WriteFile(r.path(name), []byte(text), 0o600)) }

func (r *rig) run(argv ...string) []byte {
	r.t.Helper()
	out, err := r.Run(argv...)
	if err != nil {
		r.t.Fatalf("%v\n%s", err, out)
	}
	return out
}

func (r *rig) start(name, ready string, argv ...string) *lab.Process {
	r.t.Helper()
	p, err := r.Start(name, argv...)
	r.check(err)
	r.check(p.UntilPrinted(ready))
	return p
}

func (r *rig) live(name string, flags ...string) *lab.Process {
	r.t.Helper()
	if !slices.Contains(flags, "--window") {
		flags = append([]string{"--window", "1s"}, flags...)
	}
	return r.start(name, "listening on", append([]string{r.binary, "live", "--format", "json"}, flags...)...)
}

// inside runs f on a thread that is in the namespace, and ends with it. Sockets stay where they
// were made.
func (r *rig) inside(f func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		fd, err := unix.Open("/run/netns/"+r.Name, unix.O_RDONLY|unix.O_CLOEXEC, 0)
		if err == nil {
			err = unix.Setns(fd, unix.CLONE_NEWNET)
			_ = unix.Close(fd)
		}
		if err == nil {
			err = f()
		}
		done <- err
	}()
	return <-done
}

func (r *rig) dialContext(_ context.Context, network, address string) (c net.Conn, err error) {
	err = r.inside(func() error {
		c, err = net.Dial(network, address)
		return err
	})
	return c, err
}

func (r *rig) dial(network, address string) net.Conn {
	r.t.Helper()
	c, err := r.dialContext(r.t.Context(), network, address)
	r.check(err)
	r.t.Cleanup(func() { _ = c.Close() })
	return c
}

func (r *rig) send(c io.Writer, a heptest.Agent, packets []synth.Packet) {
	r.t.Helper()
	for _, p := range packets {
		_, err := c.Write(a.Wrap(p))
		r.check(err)
	}
}

func (r *rig) get(url string) (int, []byte) {
	r.t.Helper()
	client := http.Client{Transport: &http.Transport{DialContext: r.dialContext, DisableKeepAlives: true}}
	response, err := client.Get("http://" + url)
	r.check(err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	r.check(err)
	return response.StatusCode, body
}

// scrape gives each series under its name and labels.
func (r *rig) scrape() map[string]float64 {
	_, page := r.get(metricsAddress + "/metrics")
	values := map[string]float64{}
	for line := range strings.Lines(string(page)) {
		if i := strings.LastIndexByte(line, ' '); line[0] != '#' {
			values[strings.TrimPrefix(line[:i], "sipmetrics_")], _ = strconv.ParseFloat(strings.TrimSpace(line[i:]), 64)
		}
	}
	return values
}

func (r *rig) await(p *lab.Process, series string, least float64) {
	r.t.Helper()
	r.check(p.Until(fmt.Sprint(series, " to reach ", least), func() bool { return r.scrape()[series] >= least }))
}

func reason(name string) string { return `quality_total{reason="` + name + `"}` }

// counts are the whole numbers of one or more JSON reports, added up, under names such as
// "invite.success", "ser.numerator" and "sip_messages".
type counts map[string]int

func (r *rig) countsOf(reports []byte) counts {
	r.t.Helper()
	sum := counts{}
	for d := json.NewDecoder(bytes.NewReader(reports)); d.More(); {
		var report struct {
			Quality struct {
				Messages   int `json:"sip_messages"`
				Duplicates int
			}
			Total struct {
				Counts  map[string]map[string]int
				Metrics map[string]struct{ Numerator, Denominator, Count int }
			}
		}
		r.check(d.Decode(&report))
		sum["sip_messages"] += report.Quality.Messages
		sum["duplicates"] += report.Quality.Duplicates
		for kind, outcomes := range report.Total.Counts {
			for outcome, n := range outcomes {
				sum[kind+"."+outcome] += n
			}
		}
		for key, m := range report.Total.Metrics {
			sum[key+".numerator"] += m.Numerator
			sum[key+".denominator"] += m.Denominator
			sum[key+".count"] += m.Count
		}
	}
	return sum
}

func (r *rig) analyze(input string) counts {
	r.t.Helper()
	return r.countsOf(r.run(r.binary, "analyze", "--format", "json", input))
}

// stop ends a live run, which must exit with 0, and adds up its windows.
func (r *rig) stop(p *lab.Process, signal syscall.Signal) counts {
	r.t.Helper()
	if err := p.Stop(signal); err != nil {
		r.t.Fatalf("%v\n%s", err, p.Output())
	}
	lines, err := os.ReadFile(p.Stdout)
	r.check(err)
	return r.countsOf(lines)
}

// refusedCalls are n calls, a millisecond apart, and a packet a minute later that ends them.
func refusedCalls(minute, n int) (packets []synth.Packet) {
	at := float64(minute * 60)
	for i := range n {
		at += 0.001
		packets = append(packets, synth.Ladder(fmt.Sprintf("%f a -> b INVITE call=%d-%d\n%[1]f b -> a 503", at, minute, i))...)
	}
	return append(packets, synth.Ladder(fmt.Sprintf("%d a -> b INVITE call=stray-%[1]d lost\n%[1]d b -> a 100", minute*60+59))...)
}
