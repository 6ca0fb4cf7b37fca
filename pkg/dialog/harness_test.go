package dialog_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/synth"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// result is all that an engine reported, with the records in order of start.
type result struct {
	attempts, legs []dialog.Attempt
	total          metrics.Tally
	quality        quality.Counts
}

func run(config dialog.Config, packets []synth.Packet) *result {
	r := &result{}
	keep := func(list []dialog.Attempt, a dialog.Attempt) []dialog.Attempt {
		a.DialogSRDs = append(a.DialogSRDs[:0:0], a.DialogSRDs...)
		return append(list, a)
	}
	config.Legs = true
	engine := dialog.NewEngine(config, func(a *dialog.Attempt, legs []dialog.Leg) {
		r.total.Add(a)
		r.attempts = keep(r.attempts, *a)
		for _, leg := range legs {
			r.legs = keep(r.legs, leg)
		}
	})
	var decoder dissect.Decoder
	assembler := dissect.Assembler{OnMessage: engine.Add}
	for i := range packets {
		data := packets[i].AppendUDP(nil)
		frame := dissect.Frame{Time: packets[i].Time.UnixNano(), Data: data, Length: len(data), Link: dissect.LinkEthernet}
		frame.Origin.Number = uint64(i + 1)
		var p dissect.Packet
		if decoder.Decode(&frame, &p) {
			assembler.Add(&p)
		}
		engine.Advance(p.Time)
	}
	engine.Flush()
	r.quality = engine.Quality
	for _, list := range [][]dialog.Attempt{r.attempts, r.legs} {
		slices.SortStableFunc(list, func(a, b dialog.Attempt) int {
			return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.CallID, b.CallID))
		})
	}
	return r
}

func (r *result) count(oddity string) uint64 { return r.quality.Of(quality.Lookup(oddity)).Count }

// describe gives every measured field of a record that is not null.
func describe(a *dialog.Attempt) string {
	words := []string{a.Outcome.String()}
	add := func(there bool, word string) {
		if there {
			words = append(words, word)
		}
	}
	add(a.Status != 0, fmt.Sprint(a.Status))
	add(a.Ending != 0, a.Ending.String())
	add(a.RRD.Valid, "rrd="+a.RRD.Value.String())
	add(a.SRD.Valid, "srd="+a.SRD.Value.String())
	add(a.SDT.Valid, "sdt="+a.SDT.Value.String())
	add(a.SDD.Valid, "sdd="+a.SDD.Value.String())
	add(a.Hops.Valid, fmt.Sprint("hops=", a.Hops.Value))
	add(a.DisconnectFailure.Value, "sdf")
	add(a.Leg == 0 && a.Legs.Value > 1, fmt.Sprint("legs=", a.Legs.Value))
	add(a.LinkedBy != 0, "by="+a.LinkedBy.String())
	return strings.Join(words, " ")
}

func describeAll(records []dialog.Attempt) string {
	var list []string
	for i := range records {
		list = append(list, describe(&records[i]))
	}
	return strings.Join(list, "; ")
}

type ladderTest struct {
	name   string
	config dialog.Config
	ladder string
	// want describes the attempts, and legs, if set, the legs.
	want, legs string
	// ratios is like "ser=1/1 isa=0/1", and counts like "retransmissions=2".
	ratios, counts string
}

func runLadders(t *testing.T, tests []ladderTest) {
	t.Helper()
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			r := run(test.config, synth.Ladder(test.ladder))
			if got := describeAll(r.attempts); got != test.want {
				t.Errorf("attempts:\n got %s\nwant %s", got, test.want)
			}
			if got := describeAll(r.legs); test.legs != "" && got != test.legs {
				t.Errorf("legs:\n got %s\nwant %s", got, test.legs)
			}
			for want := range strings.FieldsSeq(test.ratios) {
				key, _, _ := strings.Cut(want, "=")
				ratio := r.total.Ratio(metrics.ByKey(key))
				if got := fmt.Sprintf("%s=%d/%d", key, ratio.Numerator, ratio.Denominator); got != want {
					t.Errorf("got %s, want %s", got, want)
				}
			}
			for want := range strings.FieldsSeq(test.counts) {
				name, _, _ := strings.Cut(want, "=")
				if got := fmt.Sprintf("%s=%d", name, r.count(name)); got != want {
					t.Errorf("got %s, want %s", got, want)
				}
			}
		})
	}
}
