// Command kit runs a load test with SIPp, captures it with tcpdump and has sipmetrics
// analyse it. Unless -target names a server, it tests a Kamailio of its own, inside a
// network namespace that has only a loopback.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

type options struct {
	method, dir, binary, domain, format string
	target                              netip.AddrPort
	local                               netip.Addr
	loads                               []int
	tests, transports                   []string
	step, hold, slow                    time.Duration
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	o, err := parse(os.Args[1:], os.Stderr)
	if err == nil {
		err = run(ctx, o, os.Stdout, os.Stderr)
	}
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "kit:", err)
		os.Exit(2)
	}
}

// defaultLoads take the kit's own Kamailio, at the default -slow, past its limit.
var defaultLoads = map[string]string{
	"steps": "15,30,45,60,90,120", "queue": "40", "sipstone": "30,60,120", "burst": "200,1000,12000",
}

func parse(args []string, stderr io.Writer) (*options, error) {
	o := &options{}
	flags := flag.NewFlagSet("kit", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&o.method, "method", "steps", "steps, sipstone, burst or queue")
	loads := flags.String("loads", "", "the rate of each step, a second, or the size of each burst, with commas between")
	flags.DurationVar(&o.step, "step", 8*time.Second, "how long each step lasts; the papers ask for 15m")
	flags.DurationVar(&o.hold, "hold", time.Second, "how long each call of steps and queue lasts")
	tests := flags.String("tests", "registration,outbound,redirect,proxy480,proxy200", "which SIPstone tests to run")
	transports := flags.String("transports", "", "udp, tcp or udp,tcp (default: both for sipstone, else udp)")
	flags.DurationVar(&o.slow, "slow", 2*time.Millisecond, "what each message costs the kit's own Kamailio")
	flags.TextVar(&o.target, "target", netip.AddrPort{}, "`ADDRESS:PORT` of a server of yours to test instead")
	flags.TextVar(&o.local, "local", netip.Addr{}, "with -target: this machine's `ADDRESS` that the server can reach")
	flags.StringVar(&o.domain, "domain", "example.com", "the users' domain")
	flags.StringVar(&o.dir, "dir", "", "where captures and logs go (default: a new temporary directory)")
	flags.StringVar(&o.binary, "sipmetrics", "", "the sipmetrics to run (default: build it)")
	flags.StringVar(&o.format, "format", "text", "the report's format: text, json, markdown or html")
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	if *loads == "" {
		*loads = defaultLoads[o.method]
	}
	if *transports == "" {
		if *transports = "udp"; o.method == "sipstone" {
			*transports = "udp,tcp"
		}
	}
	o.tests, o.transports = strings.Split(*tests, ","), strings.Split(*transports, ",")
	switch {
	case flags.NArg() > 0:
		return nil, fmt.Errorf("unexpected %q; a server to test is named with -target", flags.Arg(0))
	case defaultLoads[o.method] == "":
		return nil, fmt.Errorf("-method cannot be %q; choose from steps, sipstone, burst, queue", o.method)
	case o.target.IsValid() != o.local.IsValid():
		return nil, errors.New("-target and -local go together")
	case !slices.Contains([]string{"text", "json", "markdown", "html"}, o.format): // or it would fail after the whole run
		return nil, fmt.Errorf("-format cannot be %q; choose from text, json, markdown, html", o.format)
	case o.step < time.Second:
		return nil, errors.New("-step must be at least 1s")
	case slices.ContainsFunc(o.tests, func(name string) bool { return testNamed(name) == nil }):
		return nil, errors.New("-tests takes registration, outbound, redirect, proxy480 and proxy200")
	case slices.ContainsFunc(o.transports, func(name string) bool { return name != "udp" && name != "tcp" }):
		return nil, errors.New("-transports takes udp and tcp")
	}
	for word := range strings.SplitSeq(*loads, ",") {
		n, err := strconv.Atoi(word)
		if err != nil || n < 1 {
			return nil, fmt.Errorf("-loads: %q is no whole number above 0", word)
		}
		o.loads = append(o.loads, n)
	}
	return o, o.checkUse(flags)
}

// checkUse refuses a flag that the run would ignore.
func (o *options) checkUse(flags *flag.FlagSet) (err error) {
	flags.Visit(func(f *flag.Flag) {
		switch {
		case f.Name == "slow" && o.target.IsValid():
			err = errors.New("-slow is for the kit's own Kamailio, and has no effect with -target")
		case f.Name == "tests" && o.method != "sipstone", f.Name == "step" && o.method == "burst",
			f.Name == "hold" && (o.method == "sipstone" || o.method == "burst"):
			err = fmt.Errorf("-%s has no effect with -method %s", f.Name, o.method)
		}
	})
	return err
}
