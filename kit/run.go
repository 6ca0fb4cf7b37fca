package main

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/lab"
)

//go:embed kamailio.cfg scenarios
var files embed.FS

// A test is one scenario, with the users that it calls.
type test struct {
	name string
	// prefix starts the users' names. The kit's Kamailio redirects those that start with R.
	prefix string
	// registered says that the users must register first.
	registered bool
}

var tests = []test{
	{"registration", "A", false}, {"outbound", "B", false}, {"redirect", "R", true}, {"proxy480", "C", false}, {"proxy200", "D", true},
}

func testNamed(name string) *test {
	if i := slices.IndexFunc(tests, func(t test) bool { return t.name == name }); i >= 0 {
		return &tests[i]
	}
	return nil
}

type runner struct {
	*options
	lab      *lab.Lab
	progress io.Writer
	callee   netip.AddrPort
	users    int
	runs     int
}

const calleePort = 5070

func run(ctx context.Context, o *options, stdout, progress io.Writer) (err error) {
	for _, tool := range []string{"sipp", "tcpdump"} {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("%s is missing; on Debian: apt-get install sip-tester kamailio tcpdump iproute2", tool)
		}
	}
	if err := o.prepareDir(); err != nil {
		return err
	}
	if o.method == "queue" && o.target.IsValid() {
		fmt.Fprintln(progress, "warning: the capture is taken here, so unless the server runs here too, its service times include the network's delay")
	}
	captures, err := record(ctx, o, progress)
	if err != nil {
		return fmt.Errorf("%w (logs are in %s)", err, o.dir)
	}
	fmt.Fprintf(progress, "captures and logs are in %s\n\n", o.dir)
	if o.method == "burst" { // an overloaded SIPp starts some users late, and they are no new burst
		captures = append(captures, "--burst-gap", "8s")
	}
	analysis := exec.CommandContext(ctx, o.binary, slices.Concat([]string{"loadtest", "--method", o.method, "--format", o.format}, captures)...)
	analysis.Dir, analysis.Stdout, analysis.Stderr = o.dir, stdout, progress
	return analysis.Run()
}

func (o *options) prepareDir() (err error) {
	if o.dir == "" {
		o.dir, err = os.MkdirTemp("", "sipmetrics-kit-")
	} else {
		o.dir, err = filepath.Abs(o.dir)
	}
	if err != nil {
		return err
	}
	if err := os.CopyFS(o.dir, files); errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s holds an earlier run; choose another -dir", o.dir)
	} else if err != nil {
		return err
	}
	if o.binary == "" {
		o.binary, err = lab.Build(o.dir)
	} else if o.binary, err = exec.LookPath(o.binary); err == nil {
		o.binary, err = filepath.Abs(o.binary)
	}
	return err
}

// record runs the load, and returns the arguments that name its captures.
func record(ctx context.Context, o *options, progress io.Writer) (captures []string, err error) {
	r := &runner{options: o, progress: progress, lab: &lab.Lab{Dir: o.dir}}
	ownServer := !o.target.IsValid()
	if ownServer {
		r.lab, err = lab.New(o.dir)
	} else {
		err = checkLocal(o.local)
	}
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.lab.Close()) }()
	r.callee = netip.AddrPortFrom(o.local, calleePort)
	if ownServer {
		if err := r.startKamailio(); err != nil {
			return nil, err
		}
	}

	names := []string{"outbound"}
	switch o.method {
	case "sipstone":
		names, o.hold = o.tests, 0
	case "burst":
		names = []string{"registration"}
	}
	for _, transport := range o.transports {
		for _, name := range names {
			capture, err := r.runTest(ctx, testNamed(name), transport)
			if err != nil {
				return nil, err
			}
			if o.method == "sipstone" && name == "outbound" { // from the outside it looks like proxy 200
				captures = append(captures, "--test", "outbound-proxy="+capture)
			}
			captures = append(captures, capture)
		}
	}
	return captures, nil
}

// checkLocal says in a line what SIPp would say below a screen of statistics.
func checkLocal(address netip.Addr) error {
	c, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, calleePort)))
	if err != nil {
		return fmt.Errorf("-local must be an address of this machine, with port %d free: %w", calleePort, err)
	}
	return c.Close()
}

func (r *runner) startKamailio() error {
	r.target, r.local = netip.MustParseAddrPort("127.0.0.20:5060"), netip.MustParseAddr("127.0.0.10")
	r.callee = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.30"), calleePort)
	server, err := r.lab.Start("kamailio", "kamailio", "-f", "kamailio.cfg", "-DD", "-E", "-Y", r.dir, "-m", "512", "-b", "8388608",
		"-l", "udp:"+r.target.String(), "-l", "tcp:"+r.target.String(), "-A", fmt.Sprint("SLOW=", r.slow.Microseconds()))
	if err != nil {
		return err
	}
	return r.lab.UntilListening(server, r.target.String())
}

func (r *runner) steps() (steps []step, total int) {
	for _, load := range r.loads {
		s := step{int(float64(load) * r.step.Seconds()), r.step}
		if r.method == "burst" {
			s = step{load, time.Second}
		}
		steps, total = append(steps, s), total+s.count
	}
	return steps, total
}

// rest parts two steps, and lets the server drain. Bursts need more to be told apart.
func (r *runner) rest() time.Duration {
	if r.method == "burst" {
		return 10 * time.Second
	}
	return time.Second
}

func (r *runner) runTest(ctx context.Context, t *test, transport string) (capture string, err error) {
	name := t.name + "-" + transport
	callee, err := r.lab.Start("callee-"+name, r.sipp("callee", transport, r.callee)...)
	if err != nil {
		return "", err
	}
	defer func() { _ = callee.Stop(os.Kill) }() // it would wait for calls that an overload left open
	if err := r.lab.UntilListening(callee, r.callee.String()); err != nil {
		return "", err
	}
	if err := r.call(ctx, "ping", transport, step{1, time.Millisecond}, "P", "setup"); err != nil {
		return "", fmt.Errorf("%s does not answer over %s: %w", r.target, transport, err)
	}
	steps, total := r.steps()
	if t.registered {
		const setupRate = 500
		fmt.Fprintf(r.progress, "%s: registering %d users\n", name, total)
		if err := r.call(ctx, "registration", transport, step{total, time.Second * time.Duration(1+total/setupRate)}, t.prefix, "setup"); err != nil {
			return "", fmt.Errorf("registering the callees: %w", err)
		}
		r.users -= total // the test calls those same users
	}

	capture = name + ".pcap"
	dump, err := r.lab.Start("tcpdump-"+name, "tcpdump", "-i", "any", "-Z", "root", "-B", "65536", "--immediate-mode", "-w", capture, "host", r.target.Addr().String())
	if err != nil {
		return "", err
	}
	if err := dump.UntilPrinted("listening on"); err != nil {
		return "", err
	}
	for _, s := range steps {
		fmt.Fprintf(r.progress, "%s: %d requests in %v\n", name, s.count, s.length)
		if err := r.call(ctx, t.name, transport, s, t.prefix, "test"); err != nil && !errors.Is(err, errCallsFailed) {
			return "", err
		}
		time.Sleep(r.rest())
	}
	// A last packet shows how long the capture went on, so that timeouts count as such.
	if err := r.call(ctx, "ping", transport, step{1, time.Millisecond}, "P", "setup"); err != nil && !errors.Is(err, errCallsFailed) {
		return "", err
	}
	err = dump.Stop(os.Interrupt)
	if lost := drops.FindString(dump.Output()); lost != "" {
		fmt.Fprintf(r.progress, "warning: tcpdump says %s, so %s may show failures that the server did not cause\n", lost, capture)
	}
	return capture, err
}

// drops finds tcpdump's count of what it lost, which a pcap file does not record.
var drops = regexp.MustCompile(`(?m)^[1-9]\d* packets? dropped by kernel`)

func (r *runner) sipp(scenario, transport string, at netip.AddrPort) []string {
	return []string{
		"sipp", "-sf", "scenarios/" + scenario + ".xml", "-nostdin", "-t", transport[:1] + "1",
		"-i", at.Addr().String(), "-p", strconv.Itoa(int(at.Port())), "-ci", "127.0.0.1",
		"-buff_size", "8388608", "-timer_resol", "1",
		// An overloaded server answers late and out of order, which must end no call.
		"-default_behaviors", "none", "-max_invite_retrans", "6", "-max_non_invite_retrans", "10",
	}
}

// from is where the current run of SIPp sends from.
func (r *runner) from() netip.AddrPort { return netip.AddrPortFrom(r.local, uint16(calleePort+r.runs)) }

var errCallsFailed = errors.New("some requests failed")

// call runs one step to its end. The loop is open: no request waits for an earlier one.
func (r *runner) call(ctx context.Context, scenario, transport string, s step, prefix, purpose string) error {
	// Each run has a port of its own, since TCP holds the last one for a while.
	if r.runs++; r.from() == r.target {
		r.runs++
	}
	name := fmt.Sprintf("%03d-%s", r.runs, scenario)
	if err := os.WriteFile(filepath.Join(r.dir, name+".csv"), s.injection(prefix, r.users), 0o600); err != nil {
		return err
	}
	r.users += s.count
	count, ms := strconv.Itoa(s.count), func(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }
	p, err := r.lab.Start(name, append(r.sipp(scenario, transport, r.from()), "-inf", name+".csv",
		"-m", count, "-l", count, "-r", count, "-rp", ms(s.length), "-d", ms(r.hold), "-recv_timeout", "33000",
		"-key", "domain", r.domain, "-key", "callee", r.callee.String(), "-key", "purpose", purpose, r.target.String())...)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = p.Kill() })()
	err = p.Wait()
	var exit *exec.ExitError
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted")
	case errors.As(err, &exit) && exit.ExitCode() == 1:
		return errCallsFailed
	case err != nil:
		return fmt.Errorf("sipp, in %s: %w", p.Stderr, err)
	}
	return nil
}
