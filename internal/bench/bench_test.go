package main

import (
	"bytes"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
)

func TestVerdicts(t *testing.T) {
	ran := &command{samples: []sample{{Seconds: 9}, {Seconds: 1}, {Seconds: 2}}}
	b := &bench{}
	b.judge("", ran.seconds(), atMost, 2, "")
	b.judge("", ran.seconds(), atMost, 1.9, "")
	b.judge("", ran.seconds(), atLeast, 2.1, "")
	b.judge("", new(command).seconds()/ran.seconds(), atLeast, 20, "")
	b.judge("", ran.mib(), atMost, math.MaxInt, "")
	for i, want := range []string{"met", missed, missed, "not measured", "not measured"} {
		if got := b.targets[i].verdict; got != want {
			t.Errorf("target %d is %s, want %s", i, got, want)
		}
	}
}

func TestAWrongAnswerFailsARun(t *testing.T) {
	b, in := &bench{}, &input{answers: synth.Answers{Calls: 3, Answered: 2, SDT: 5 * time.Second}, told: everything}
	text := b.analyze("", in)
	for c, report := range map[*command]string{
		text.proof: `{"total": {"counts": {"invite": {"attempts": 3, "success": 2}}, "metrics": {"sdt_success": {"count": 2, "mean": 2.5}}}}`,
		text:       "SER  calls answered  66.7%  2/3\n",
	} {
		if err := c.check([]byte(report)); err != nil {
			t.Error(err)
		}
		for _, digit := range []string{"3", "2"} {
			if err := c.check(bytes.ReplaceAll([]byte(report), []byte(digit), []byte("4"))); err == nil || !strings.Contains(err.Error(), "wrong result") {
				t.Errorf("with 4 for %s: got %v", digit, err)
			}
		}
	}
}
