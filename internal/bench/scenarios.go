package main

import (
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
)

type scenario struct {
	name, about string
	run         func(*bench) error
}

var scenarios = []scenario{
	{"peers", "a carrier's traffic, beside the other tools", (*bench).peers},
	{"tcp", "the same traffic over UDP and over TCP", (*bench).tcp},
	{"rtp", "a capture that is 95% RTP", (*bench).rtp},
	{"long", "ten times as long at the same call rate", (*bench).long},
	{"calls", "a million calls up at once", (*bench).calls},
	{"users", "a million distinct users", (*bench).users},
	{"loadtest", "a load test whose calls all have the same users", (*bench).loadTest},
	{"startup", "a small file", (*bench).startUp},
	{"dataset", "reading back what --out wrote", (*bench).dataset},
	{"cdr", "Asterisk's call records", (*bench).cdr},
}

// carrier is about a million messages. The calls that are up level off after its first third.
func (b *bench) carrier() synth.Workload {
	return synth.Workload{Shape: synth.Carrier, Attempts: b.scaled(55_000), Rate: 100, Users: 50_000, Talk: time.Minute}
}

func (b *bench) trunk(calls int) synth.Workload {
	return synth.Workload{Shape: synth.Trunk, Attempts: b.scaled(calls), Rate: 500, Users: 50_000, Talk: 30 * time.Second}
}

func peer(label string, items int, argv ...string) *command {
	return &command{label: label, items: items, argv: argv}
}

func tcpdump(in *input, items int) *command {
	return peer("tcpdump -w /dev/null", items, "tcpdump", "-r", in.path, "-w", os.DevNull)
}

func (b *bench) peersInput() (*input, error) {
	if b.capture != "" {
		return b.real(b.capture)
	}
	inputs, err := b.captures(b.carrier())
	if err != nil {
		return nil, err
	}
	return inputs[0], nil
}

func (b *bench) peers() error {
	in, err := b.peersInput()
	if err != nil {
		return err
	}
	messages, dir := in.answers.Messages, filepath.Join(b.dir, "out")
	ours := b.analyze("sipmetrics --by domain", in, "--by", "domain")
	withOut := b.analyze("sipmetrics --by domain --out", in, "--by", "domain", "--out", dir)
	withOut.fresh = dir
	sipgrep := peer("sipgrep -G -g -C", messages, "sipgrep", "-I", in.path, "-G", "-g", "-C")
	sngrep := peer("sngrep -N -q", messages, "sngrep", "-I", in.path, "-N", "-q", "-l", "1000000")
	// tshark slows down as it goes, so a short cut flatters it.
	cut := min(in.answers.Packets, b.scaled(50_000))
	tshark := peer("tshark -z sip,stat (first packets)", int(float64(cut)*float64(messages)/float64(max(1, in.answers.Packets))),
		"tshark", "-r", in.path, "-c", strconv.Itoa(cut), "-n", "-q", "-z", "sip,stat")
	sngrep.once, tshark.once = true, true
	if err := b.time("messages", ours, withOut, sipgrep, sngrep, tshark, tcpdump(in, messages)); err != nil {
		return err
	}
	b.judge("--by domain: speed against sipgrep", sipgrep.seconds()/ours.seconds(), atLeast, 20, "x")
	b.judge("--by domain: memory", ours.mib(), atMost, 150, " MiB")
	b.judge("--out: speed against sipgrep", sipgrep.seconds()/withOut.seconds(), atLeast, 15, "x")
	return nil
}

// compare times the carrier's traffic and another workload.
func (b *bench) compare(label string, w synth.Workload) (base, other *command, err error) {
	inputs, err := b.captures(b.carrier(), w)
	if err != nil {
		return nil, nil, err
	}
	base, other = b.analyze("a carrier over UDP", inputs[0], "--by", "domain"), b.analyze(label, inputs[1], "--by", "domain")
	return base, other, b.time("messages", base, other)
}

func (b *bench) tcp() error {
	w := b.carrier()
	w.TCP = true
	udp, tcp, err := b.compare("over TCP", w)
	if err == nil {
		b.judge("TCP: cost of a message against UDP", udp.rate()/tcp.rate(), atMost, 2, "x")
	}
	return err
}

func (b *bench) long() error {
	w := b.carrier()
	w.Attempts *= 10
	short, long, err := b.compare("ten times as long", w)
	if err == nil {
		b.judge("ten times the traffic: time", long.seconds()/short.seconds(), atMost, 12, "x")
		b.judge("ten times the traffic: memory", long.mib()/short.mib(), atMost, 1.25, "x")
	}
	return err
}

// loadTest has no target. It shows whether thousands of like calls that ring at once slow the
// search for a B2BUA's legs.
func (b *bench) loadTest() error {
	_, _, err := b.compare("a load test", synth.Workload{Shape: synth.LoadTest, Attempts: b.scaled(70_000), Rate: 2000, Talk: 5 * time.Second})
	return err
}

// on times the commands that a function makes for one workload.
func (b *bench) on(w synth.Workload, items string, commands func(*input) []*command) ([]*command, error) {
	inputs, err := b.captures(w)
	if err != nil {
		return nil, err
	}
	list := commands(inputs[0])
	return list, b.time(items, list...)
}

func (b *bench) rtp() error {
	w := b.carrier()
	w.Attempts, w.RTP = b.scaled(10_000), 19
	c, err := b.on(w, "packets", func(in *input) []*command {
		ours := b.analyze("sipmetrics", in)
		ours.items = in.answers.Packets
		return []*command{ours, tcpdump(in, ours.items)}
	})
	if err == nil {
		b.judge("95% RTP: time against tcpdump", c[0].seconds()/c[1].seconds(), atMost, 1, "x")
	}
	return err
}

func (b *bench) calls() error {
	w := b.trunk(1_000_000)
	w.Talk = time.Duration(w.Attempts/w.Rate)*time.Second + time.Minute // the last is answered before the first ends
	c, err := b.on(w, "messages", func(in *input) []*command {
		ours := b.analyze(number(float64(w.Attempts))+" calls up", in)
		ours.once = true
		return []*command{ours}
	})
	if err == nil {
		b.judge(c[0].label+": memory", c[0].mib(), atMost, 1024, " MiB")
	}
	return err
}

func (b *bench) users() error {
	w := b.trunk(500_000)
	w.Users = 0
	c, err := b.on(w, "messages", func(in *input) []*command {
		return []*command{b.analyze("sipmetrics", in), b.analyze("sipmetrics --by user", in, "--by", "user")}
	})
	if err == nil {
		what := number(float64(2*w.Attempts)) + " users with --by user: "
		b.judge(what+"memory", c[1].mib(), atMost, 1024, " MiB")
		b.judge(what+"time against none", c[1].seconds()/c[0].seconds(), atMost, 3, "x")
	}
	return err
}

func (b *bench) startUp() error {
	w := b.carrier()
	w.Attempts = 20
	c, err := b.on(w, "messages", func(in *input) []*command { return []*command{b.analyze("sipmetrics", in)} })
	if err == nil {
		b.judge("a small file: time", 1000*c[0].seconds(), atMost, 50, " ms")
	}
	return err
}

func (b *bench) dataset() error {
	inputs, err := b.captures(b.trunk(500_000))
	if err != nil {
		return err
	}
	stored := &input{path: filepath.Join(b.dir, "out"), answers: inputs[0].answers, told: everything}
	write, read := b.analyze("capture to Parquet", inputs[0], "--out", stored.path), b.analyze("Parquet to report", stored)
	write.items, write.once, read.items = stored.answers.Calls, true, stored.answers.Calls
	if err := b.time("records", write, read); err != nil {
		return err
	}
	b.judge("dataset: records read", read.rate(), atLeast, 1e6, " a second")
	return nil
}

func (b *bench) cdr() error {
	var c []*command
	for _, rows := range []int{b.scaled(1_000_000), b.scaled(10_000_000)} {
		w := b.carrier()
		w.Seed, w.Attempts, w.Rate = b.seed, rows, 20
		in, err := b.write(strconv.Itoa(len(c))+".csv", w.WriteAsterisk)
		if err != nil {
			return err
		}
		in.told = func(a synth.Answers) synth.Answers {
			return synth.Answers{Calls: a.Calls, Answered: a.Answered, SDT: a.SDT}
		}
		in.proven = len(c) > 0 // a second reading of the long file would take too long
		ours := b.analyze("Master.csv", in)
		ours.items, ours.once = rows, len(c) > 0
		c = append(c, ours)
	}
	if err := b.time("rows", c...); err != nil {
		return err
	}
	b.judge("Asterisk: rows read", c[0].rate(), atLeast, 300_000, " a second")
	b.judge("Asterisk: memory for "+number(float64(c[1].items))+" rows", c[1].mib(), atMost, 500, " MiB")
	return nil
}
