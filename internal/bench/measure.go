package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"text/tabwriter"
	"time"
)

// A command is one line of a scenario's table.
type command struct {
	label string
	argv  []string
	// items is how many messages, packets or records it reads.
	items int
	// check, if set, gets the standard output of each run.
	check func(stdout []byte) error
	// proof, if set, runs before the first run and is not timed.
	proof *command
	// fresh is a directory to remove before each run.
	fresh string
	// once is for what takes long and has no target that depends on its time.
	once bool

	samples []sample
}

type sample struct{ Seconds, CPUSeconds, MiB float64 }

// median is NaN for a command that never ran.
func (c *command) median(of func(sample) float64) float64 {
	var values []float64
	for _, s := range c.samples {
		values = append(values, of(s))
	}
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func (c *command) seconds() float64 { return c.median(func(s sample) float64 { return s.Seconds }) }
func (c *command) rate() float64    { return float64(c.items) / c.seconds() }

func (c *command) mib() float64 {
	return cmp.Or(c.median(func(s sample) float64 { return s.MiB }), math.NaN())
}

// time runs the commands in turns, so that a slow minute of the machine hits them all, and
// prints their table. Each is compared with the first.
func (b *bench) time(items string, commands ...*command) error {
	for run := range b.runs {
		for _, c := range commands {
			if _, err := exec.LookPath(c.argv[0]); err != nil && c.argv[0] != b.binary || c.once && run > 0 {
				continue
			}
			if err := b.sample(c); err != nil {
				return fmt.Errorf("%s: %w", c.label, err)
			}
		}
	}
	w := tabwriter.NewWriter(b.out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintf(w, "  %-38s\t%s\truns\tseconds\tCPU\ta second\tcost of one\tpeak MiB\t\n", "", items)
	for _, c := range commands {
		if len(c.samples) == 0 {
			fmt.Fprintf(w, "  %-38s\t-\t0\t-\t-\t-\t-\t-\t not installed\n", c.label)
			continue
		}
		fmt.Fprintf(w, "  %-38s\t%s\t%d\t%.3f\t%.3f\t%s\t%sx\t%.0f\t\n", c.label, number(float64(c.items)), len(c.samples), c.seconds(),
			c.median(func(s sample) float64 { return s.CPUSeconds }), number(c.rate()), number(commands[0].rate()/c.rate()), c.mib())
	}
	return w.Flush()
}

func (b *bench) sample(c *command) error {
	if c.proof != nil && len(c.samples) == 0 {
		if err := b.sample(c.proof); err != nil {
			return err
		}
	}
	if err := os.RemoveAll(c.fresh); err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	result := filepath.Join(b.dir, "sample.json")
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(b.ctx, self, c.argv...)
	cmd.Env, cmd.Stderr = append(os.Environ(), launcherVariable+"="+result), &stderr
	if c.check != nil {
		cmd.Stdout = &stdout
	}
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%w: %s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	text, err := os.ReadFile(result)
	if err != nil {
		return err
	}
	var s sample
	if err := json.Unmarshal(text, &s); err != nil {
		return err
	}
	if c.samples = append(c.samples, s); c.check != nil {
		return c.check(stdout.Bytes())
	}
	return nil
}

// launcherVariable makes this program run its arguments, and write a sample to the file that it
// names. On Linux a child's peak memory starts at its parent's, so the parent must be small.
const launcherVariable = "SIPMETRICS_BENCH_SAMPLE"

func launch(argv []string) (status int) {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	began := time.Now()
	err := cmd.Run()
	if took, state := time.Since(began), cmd.ProcessState; err == nil {
		var text []byte
		if text, err = json.Marshal(sample{took.Seconds(), (state.UserTime() + state.SystemTime()).Seconds(), peakMiB(state)}); err == nil {
			err = os.WriteFile(os.Getenv(launcherVariable), text, 0o600)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}
