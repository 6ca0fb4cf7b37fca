// Command bench is the project's benchmark. It makes workloads whose right answers are known,
// times sipmetrics on them beside its peers, checks every answer, and says which targets are met.
//
//	go run ./internal/bench
//	go run ./internal/bench -only peers,tcp -runs 5
//	go run ./internal/bench -only peers -capture real.pcap
//
// Its exit status is 1 where a target is missed, and 2 where an answer is wrong or a run fails.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/lab"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// bench is one run of the benchmark.
type bench struct {
	ctx             context.Context
	out             io.Writer
	dir             string
	binary, capture string
	scale           float64
	runs            int
	seed            uint64

	targets []target
}

// A target is met, missed, or not measured for want of a peer.
type target struct{ verdict, what, want, got string }

func main() {
	if os.Getenv(launcherVariable) != "" {
		os.Exit(launch(os.Args[1:]))
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	b := &bench{ctx: ctx, out: os.Stdout}
	only := flag.String("only", "", "run only these `scenarios`, with commas between them")
	parent := flag.String("dir", "", "make the workloads below this `directory`; at full scale the largest takes 7 GB")
	flag.StringVar(&b.binary, "binary", "", "time this `program`, and build none")
	flag.StringVar(&b.capture, "capture", "", "time the peers on this `file`, and not on a workload")
	flag.Float64Var(&b.scale, "scale", 1, "multiply the size of each workload by this `factor`")
	flag.IntVar(&b.runs, "runs", 3, "take the median of this `number` of runs")
	flag.Uint64Var(&b.seed, "seed", 1, "the `seed` of the workloads")
	flag.Usage = usage
	flag.Parse()
	err := b.run(*only, *parent)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	if slices.ContainsFunc(b.targets, func(t target) bool { return t.verdict == missed }) {
		os.Exit(1)
	}
}

func usage() {
	fmt.Fprintln(os.Stderr, "usage: go run ./internal/bench [flags]")
	flag.PrintDefaults()
	fmt.Fprintln(os.Stderr, "scenarios:")
	for _, s := range scenarios {
		fmt.Fprintf(os.Stderr, "  %-9s %s\n", s.name, s.about)
	}
}

func choose(list string) ([]scenario, error) {
	if list == "" {
		return scenarios, nil
	}
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	var chosen []scenario
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, fmt.Errorf("-only: there is no scenario %q%s", name, plain.Suggest(name, names))
		}
		chosen = append(chosen, scenarios[i])
	}
	return chosen, nil
}

func (b *bench) run(only, parent string) (err error) {
	chosen, err := choose(only)
	if err != nil {
		return err
	}
	if b.runs < 1 || b.scale <= 0 || flag.NArg() > 0 {
		return errors.New("-runs and -scale must be above 0, and there are no arguments; see -help")
	}
	root, err := os.MkdirTemp(parent, "sipmetrics-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(root)) }()
	if b.binary == "" {
		if b.binary, err = lab.Build(root); err != nil {
			return err
		}
	}
	fmt.Fprintf(b.out, "%s/%s, %d cores, %s; scale %g, seed %d; medians of runs that take turns\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), b.scale, b.seed)
	began := time.Now()
	var failures error
	for _, s := range chosen {
		fmt.Fprintf(b.out, "\n%s: %s\n", s.name, s.about)
		if b.dir, err = os.MkdirTemp(root, s.name); err != nil {
			return err
		}
		if err := errors.Join(s.run(b), os.RemoveAll(b.dir)); b.ctx.Err() != nil {
			return b.ctx.Err()
		} else if err != nil {
			fmt.Fprintln(b.out, "  failed")
			failures = errors.Join(failures, fmt.Errorf("%s: %w", s.name, err))
		}
	}
	fmt.Fprintf(b.out, "\ntargets, after %v\n", time.Since(began).Round(time.Second))
	if b.scale != 1 {
		fmt.Fprintln(b.out, "  They are set for -scale 1, so take these verdicts as hints.")
	}
	w := tabwriter.NewWriter(b.out, 0, 0, 2, ' ', 0)
	for _, t := range b.targets {
		fmt.Fprintf(w, "  %s\t%s\t%s\t%s\n", t.verdict, t.what, t.got, t.want)
	}
	return errors.Join(failures, w.Flush())
}

const missed = "MISSED"

// judge records a target. A value that is NaN could not be measured.
func (b *bench) judge(what string, got float64, bound string, limit float64, unit string) {
	t := target{missed, what, fmt.Sprintf("%s %s%s", bound, number(limit), unit), number(got) + unit}
	switch {
	case math.IsNaN(got):
		t.verdict, t.got = "not measured", "-"
	case bound == atLeast && got >= limit, bound == atMost && got <= limit:
		t.verdict = "met"
	}
	b.targets = append(b.targets, t)
}

const (
	atLeast = "at least"
	atMost  = "at most"
)

// number prints about three digits, and whole numbers in groups.
func number(v float64) string {
	if v < 100 {
		return strconv.FormatFloat(v, 'g', 3, 64)
	}
	digits := strconv.FormatFloat(v, 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
