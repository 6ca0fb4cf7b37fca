package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/lab"
)

// bufferMiB is sipmetrics's default, and tcpdump gets as much.
const bufferMiB = 64

type bench struct {
	binary, capture  string
	sender, listener *lab.Lab
	// want is what analyze finds in the file.
	want report
}

// report is the part of a JSON report that shows whether anything was lost.
type report struct {
	Quality struct {
		Packets  int
		Messages int `json:"sip_messages"`
		Drops    int `json:"kernel_drops"`
	}
	Total struct {
		Metrics struct {
			SER struct{ Numerator, Denominator int }
		}
	}
}

func (r report) String() string {
	ser := r.Total.Metrics.SER
	return fmt.Sprintf("%d SIP messages, SER %d/%d", r.Quality.Messages, ser.Numerator, ser.Denominator)
}

// sumOf adds up the reports of several windows.
func sumOf(reports []byte) (sum report, err error) {
	for d := json.NewDecoder(bytes.NewReader(reports)); d.More() && err == nil; {
		var r report
		err = d.Decode(&r)
		sum.Quality.Packets += r.Quality.Packets
		sum.Quality.Messages += r.Quality.Messages
		sum.Quality.Drops += r.Quality.Drops
		sum.Total.Metrics.SER.Numerator += r.Total.Metrics.SER.Numerator
		sum.Total.Metrics.SER.Denominator += r.Total.Metrics.SER.Denominator
	}
	return sum, err
}

func (b *bench) open(dir, capture string) (err error) {
	if b.capture, err = filepath.Abs(capture); err != nil {
		return err
	}
	if b.sender, err = lab.New(dir); err != nil {
		return err
	}
	if b.listener, err = lab.New(dir); err != nil {
		return err
	}
	// A capture from loopback has frames of any size.
	_, made := b.sender.Run(strings.Fields("ip link add name tx mtu 65535 up type veth peer name rx mtu 65535 netns " + b.listener.Name)...)
	_, up := b.listener.Run("ip", "link", "set", "dev", "rx", "up")
	out, read := b.sender.Run(b.binary, "analyze", "--format", "json", b.capture)
	b.want, err = sumOf(out)
	return errors.Join(made, up, read, err)
}

func (b *bench) close() (err error) {
	for _, l := range []*lab.Lab{b.sender, b.listener} {
		if l != nil {
			err = errors.Join(err, l.Close())
		}
	}
	return err
}

// A receiver is a program that captures.
type receiver struct {
	name string
	argv []string
	// linger is how long it must be left to run after the last packet.
	linger time.Duration
	// judge says what the program counted, and whether that is everything.
	judge func(*lab.Process) (counted string, whole bool, err error)
}

func (b *bench) sipmetrics() receiver {
	argv := []string{b.binary, "live", "-i", "rx", "--buffer", strconv.Itoa(bufferMiB), "--format", "json"}
	return receiver{"sipmetrics", argv, 0, func(p *lab.Process) (string, bool, error) {
		lines, readErr := os.ReadFile(p.Stdout)
		got, err := sumOf(lines)
		whole := got.Quality.Drops == 0 && got.Quality.Messages == b.want.Quality.Messages && got.Total == b.want.Total
		return fmt.Sprintf("%d dropped; %s", got.Quality.Drops, got), whole, errors.Join(readErr, err)
	}}
}

// tcpdump parses nothing and writes nothing: it is the bound on what a capture can do here.
func (b *bench) tcpdump() receiver {
	argv := []string{"tcpdump", "-n", "-i", "rx", "-B", strconv.Itoa(bufferMiB << 10), "-Z", "root", "-w", os.DevNull, "port 5060 or port 5061"}
	return receiver{"tcpdump", argv, 1500 * time.Millisecond, func(p *lab.Process) (string, bool, error) {
		captured, err1 := number(p.Output(), `(\d+) packets? captured`)
		drops, err2 := number(p.Output(), `(\d+) packets? dropped by kernel`)
		return fmt.Sprintf("%.0f dropped; %.0f packets", drops, captured), drops == 0 && int(captured) == b.want.Quality.Packets, errors.Join(err1, err2)
	}}
}

func number(text, pattern string) (float64, error) {
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("no %s in:\n%s", pattern, text)
	}
	return strconv.ParseFloat(match[1], 64)
}

type trial struct {
	// rate is that which tcpreplay reached.
	rate  float64
	whole bool
}

// try sends the capture once, at top speed where the rate is 0, and prints the result.
func (b *bench) try(r receiver, rate int) (t trial, err error) {
	p, err := b.listener.Start(r.name, r.argv...)
	if err != nil {
		return t, err
	}
	if err := p.UntilPrinted("listening on"); err != nil {
		return t, err
	}
	speed := "--topspeed"
	if rate > 0 {
		speed = "--pps=" + strconv.Itoa(rate)
	}
	out, err := b.sender.Run("tcpreplay", "--preload-pcap", speed, "-i", "tx", b.capture)
	if err != nil {
		return t, err
	}
	if t.rate, err = number(string(out), `([\d.]+) pps`); err != nil {
		return t, err
	}
	time.Sleep(r.linger)
	if err := p.Stop(os.Interrupt); err != nil {
		return t, fmt.Errorf("%s: %w\n%s", r.name, err, p.Output())
	}
	counted, whole, err := r.judge(p)
	fmt.Printf("  %-10s at %7.0f packets a second: %s\n", r.name, t.rate, counted)
	t.whole = whole
	return t, err
}
