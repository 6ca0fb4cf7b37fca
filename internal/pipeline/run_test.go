package pipeline

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func asteriskWorkload(t *testing.T) (path string, answers synth.Answers) {
	var rows bytes.Buffer
	answers, _ = smallCarrier.WriteAsterisk(&rows) // a buffer takes it all
	path = filepath.Join(t.TempDir(), "Master.csv")
	if err := os.WriteFile(path, rows.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path, answers
}

func TestTheAsteriskWorkloadGivesItsKnownAnswers(t *testing.T) {
	path, want := asteriskWorkload(t)
	got := runCaptures(t.Context(), t, nil, path).answers()
	if err := want.Check(synth.Answers{Calls: got.Calls, Answered: got.Answered, SDT: got.SDT}); err != nil {
		t.Error(err)
	}
}

func TestTwoKindsOfOnePeriodAreWarnedOf(t *testing.T) {
	path, _ := asteriskWorkload(t)
	for shift, want := range map[time.Duration]bool{0: true, time.Hour: false} {
		packets := synth.Ladder("1 alice -> bob INVITE\n2 bob -> alice 486")
		for i := range packets {
			packets[i].Time = packets[i].Time.Add(shift)
		}
		r := runCaptures(t.Context(), t, bytes.NewReader(synth.Pcap(packets)), "-", path)
		warned := slices.ContainsFunc(r.Warnings, func(w string) bool {
			return strings.HasPrefix(w, "the captures and the call records both cover 2026-03-02 14:00:01 to 2026-03-02 14:00:02 UTC")
		})
		if warned != want || r.Files != 2 || r.Resolution != time.Second || len(r.Formats) != 2 {
			t.Errorf("%v apart: got %+v", shift, r.Summary)
		}
	}
}

func TestProgressCountsTheBytesOfFiles(t *testing.T) {
	path, _ := asteriskWorkload(t)
	reports := make(chan Progress)
	var got Progress
	_, err := Run(t.Context(), &Options{
		Inputs: []string{path},
		OnProgress: func(p Progress) {
			select {
			case reports <- p:
			default:
			}
		},
		OnRecord: func(*dialog.Attempt, []dialog.Leg) error {
			if got.What == "" {
				got = <-reports
			}
			return nil
		},
	})
	if info, _ := os.Stat(path); err != nil || got.What != "call records" || got.Done == 0 || got.Total != info.Size() {
		t.Errorf("got %+v, %v", got, err)
	}
}
