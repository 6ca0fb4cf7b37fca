// Command replay measures live capture: it sends a capture by tcpreplay over a veth pair between
// two network namespaces of its own, and finds the highest rate at which sipmetrics loses
// nothing, and the same for tcpdump. It needs root.
//
//	go run ./internal/bench/replay -capture FILE [-rate 50000]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/lab"
)

const (
	// searchTime for each program keeps the whole run under four minutes.
	searchTime = 90 * time.Second
	// precision is how close the search brings its two bounds.
	precision = 0.05
)

func main() {
	capture := flag.String("capture", "", "the pcap `FILE` to send: Ethernet frames of SIP on port 5060")
	rate := flag.Int("rate", 0, "try only this many `PACKETS` a second, and fail if sipmetrics loses any")
	binary := flag.String("binary", "", "the sipmetrics to measure; by default it is built")
	if flag.Parse(); *capture == "" || flag.NArg() > 0 || *rate < 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *capture, *binary, *rate)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "replay:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, capture, binary string, rate int) (err error) {
	dir, err := os.MkdirTemp("", "replay")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if binary == "" {
		binary, err = lab.Build(dir)
	} else {
		binary, err = filepath.Abs(binary)
	}
	if err != nil {
		return err
	}
	b := &bench{binary: binary}
	defer func() { err = errors.Join(err, b.close()) }()
	if err := b.open(dir, capture); err != nil {
		return err
	}
	fmt.Printf("%s: %d packets; %s\n", capture, b.want.Quality.Packets, b.want)
	if rate > 0 {
		return fixed(b, rate)
	}
	for _, program := range []receiver{b.sipmetrics(), b.tcpdump()} {
		if err := search(ctx, b, program); err != nil {
			return err
		}
	}
	return nil
}

func fixed(b *bench, rate int) error {
	ours, err := b.try(b.sipmetrics(), rate)
	if err != nil {
		return err
	}
	if _, err := b.try(b.tcpdump(), rate); err != nil {
		return err
	}
	switch {
	case !ours.whole:
		return errors.New("sipmetrics did not count what the file holds")
	case ours.rate < (1-precision)*float64(rate):
		return errors.New("tcpreplay did not reach the rate")
	}
	return nil
}

// search starts as fast as tcpreplay can send, and halves the range from there.
func search(ctx context.Context, b *bench, program receiver) error {
	deadline := time.Now().Add(searchTime)
	top, err := b.try(program, 0)
	if err != nil {
		return err
	}
	if top.whole {
		fmt.Printf("%s: no loss at %.0f packets a second, the most that tcpreplay sent\n", program.name, top.rate)
		return nil
	}
	best := 0.0
	for low, high := 0.0, top.rate; high-low > precision*high; {
		rate := (low + high) / 2
		if time.Until(deadline).Seconds() < float64(b.want.Quality.Packets)/rate {
			break
		}
		t, err := b.try(program, int(rate))
		switch {
		case err != nil || ctx.Err() != nil:
			return errors.Join(err, ctx.Err())
		case t.whole:
			low, best = rate, max(best, t.rate)
		default:
			high = rate
		}
	}
	if best == 0 {
		fmt.Printf("%s: loss at every rate that there was time to try\n", program.name)
	} else {
		fmt.Printf("%s: no loss at %.0f packets a second\n", program.name, best)
	}
	return nil
}
