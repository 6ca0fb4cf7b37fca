package synth

import (
	"bufio"
	"io"
	"math/rand/v2"
	"strconv"
	"time"
)

// WriteAsterisk writes Attempts rows of Asterisk's Master.csv, with all 21 columns, in order of
// their ends. One call in five rings two phones, and so has two rows. Of the answers, such rows
// can give only Calls, Answered and SDT.
func (w Workload) WriteAsterisk(out io.Writer) (Answers, error) {
	var answers Answers
	buffered, random := bufio.NewWriterSize(out, 1<<20), rand.New(rand.NewPCG(w.Seed, 0))
	for n := 0; n < w.Attempts; n++ {
		c := asteriskRow{call: answers.Calls, end: Epoch.Add(w.start(n)).Truncate(time.Second), ring: 1 + random.IntN(15)}
		c.caller, c.callee = w.parties(n, random)
		answers.Calls++
		disposition := "NO ANSWER"
		switch w.outcome(random) {
		case 200:
			seconds := max(1, int(w.Talk/time.Second))
			disposition, c.talk = "ANSWERED", seconds+random.IntN(seconds)
			answers.Answered++
			answers.SDT += time.Duration(c.talk) * time.Second
		case 486:
			disposition = "BUSY"
		case 404, 503:
			disposition = "FAILED"
		}
		if n+1 < w.Attempts && random.IntN(5) == 0 {
			loser := c
			loser.end, loser.talk = c.end.Add(-time.Duration(c.talk)*time.Second), 0
			buffered.Write(loser.append(buffered.AvailableBuffer(), "NO ANSWER", n))
			n++
		}
		buffered.Write(c.append(buffered.AvailableBuffer(), disposition, n))
	}
	return answers, buffered.Flush()
}

type asteriskRow struct {
	call           int
	caller, callee party
	end            time.Time
	// ring and talk are in seconds.
	ring, talk int
}

func (c asteriskRow) append(b []byte, disposition string, sequence int) []byte {
	from, to, call, row := c.caller.user(), c.callee.user(), strconv.Itoa(c.call), strconv.Itoa(sequence)
	answer := c.end.Add(-time.Duration(c.talk) * time.Second)
	start := answer.Add(-time.Duration(c.ring) * time.Second)
	b = appendAll(b, `"","`, from, `","`, to, `","from-internal","""Example"" <`, from, `>","PJSIP/`, from, "-", call,
		`","PJSIP/`, to, "-", row, `","Dial","PJSIP/`, to, `,30","`)
	b = append(start.AppendFormat(b, time.DateTime), `",`...)
	if c.talk > 0 {
		b = append(answer.AppendFormat(append(b, '"'), time.DateTime), '"')
	}
	id := strconv.FormatInt(start.Unix(), 10) + "." + call
	return appendAll(c.end.AppendFormat(append(b, `,"`...), time.DateTime), `",`, strconv.Itoa(c.ring+c.talk), ",", strconv.Itoa(c.talk),
		`,"`, disposition, `","DOCUMENTATION","`, id, `","","","`, id, `","`, row, "\"\n")
}
