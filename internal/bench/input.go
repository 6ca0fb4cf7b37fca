package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// An input is a file to time commands on.
type input struct {
	path    string
	answers synth.Answers
	// told picks the answers that this kind of input can give.
	told func(synth.Answers) synth.Answers
	// proven is true once a command has been given the full check.
	proven bool
}

func everything(a synth.Answers) synth.Answers { return a }

func (b *bench) scaled(n int) int { return max(100, int(float64(n)*b.scale)) }

func (b *bench) write(name string, content func(io.Writer) (synth.Answers, error)) (*input, error) {
	in := &input{path: filepath.Join(b.dir, name), told: everything}
	f, err := os.Create(in.path)
	if err != nil {
		return nil, err
	}
	in.answers, err = content(f)
	// Sync keeps the writing from going on while something is timed.
	return in, errors.Join(err, f.Sync(), f.Close())
}

// captures writes a file for each workload.
func (b *bench) captures(workloads ...synth.Workload) ([]*input, error) {
	var inputs []*input
	for i, w := range workloads {
		w.Seed = b.seed
		in, err := b.write(fmt.Sprintf("%d.pcap", i), w.WritePcap)
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, in)
	}
	return inputs, nil
}

// real takes a capture whose answers nobody knows. Runs are held to those of a first one.
func (b *bench) real(path string) (*input, error) {
	cmd := exec.CommandContext(b.ctx, b.binary, "analyze", "--format", "json", path)
	cmd.Stderr = os.Stderr
	report, err := cmd.Output()
	if err != nil {
		return nil, err
	}
	a, err := answersIn(report)
	fmt.Fprintf(b.out, "  %s: %d of %d calls answered, %d of %d registrations failed\n", path, a.Answered, a.Calls, a.Unregistrable, a.Registrations)
	return &input{path: path, answers: a, proven: true}, err
}

// analyze is a run of sipmetrics as a user makes it, with the text report, which does more than
// JSON. Each run must show the right SER, and a first one with JSON must have every answer.
func (b *bench) analyze(label string, in *input, flags ...string) *command {
	ser := fmt.Sprintf("%d/%d", in.answers.Answered, in.answers.Calls)
	c := &command{
		label: label, items: in.answers.Messages, argv: slices.Concat([]string{b.binary, "analyze"}, flags, []string{in.path}),
		check: func(report []byte) error {
			if !regexp.MustCompile(`(?m)^\s*SER\b.*\b` + ser + `\b`).Match(bytes.ReplaceAll(report, []byte(","), nil)) {
				return fmt.Errorf("wrong result: the report does not show an SER of %s", ser)
			}
			return nil
		},
	}
	if !in.proven {
		in.proven = true
		c.proof = &command{argv: []string{b.binary, "analyze", "--format", "json", in.path}, check: func(report []byte) error {
			found, err := answersIn(report)
			if err != nil {
				return err
			}
			return in.told(in.answers).Check(in.told(found))
		}}
	}
	return c
}

func answersIn(report []byte) (synth.Answers, error) {
	type counts struct{ Attempts, Success, Failed, Cancelled int }
	type metric struct {
		Numerator   int
		Count, Mean float64
	}
	var r struct {
		Quality struct {
			Packets  int
			Messages int `json:"sip_messages"`
		}
		Total struct {
			Counts  struct{ Invite, Register counts }
			Metrics struct {
				SEER, ISA metric
				SRD       metric `json:"srd_success"`
				SDT       metric `json:"sdt_success"`
			}
		}
	}
	err := json.Unmarshal(report, &r)
	calls, registrations, metrics := r.Total.Counts.Invite, r.Total.Counts.Register, r.Total.Metrics
	sum := func(m metric) time.Duration { return time.Duration(m.Count * m.Mean * float64(time.Second)) }
	return synth.Answers{
		Packets: r.Quality.Packets, Messages: r.Quality.Messages,
		Calls: calls.Attempts, Answered: calls.Success, Cancelled: calls.Cancelled,
		Registrations: registrations.Attempts, Unregistrable: registrations.Failed,
		Effective: metrics.SEER.Numerator, Ineffective: metrics.ISA.Numerator, SRD: sum(metrics.SRD), SDT: sum(metrics.SDT),
	}, err
}
