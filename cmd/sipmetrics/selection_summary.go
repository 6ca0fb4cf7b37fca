package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// newReading follows the flags of a command that reads all its arguments as one input.
func newReading(c *cli.Context) (*selection, *pipeline.Options, error) {
	o, err := readOptions(c, c.Args().Slice())
	if err != nil {
		return nil, nil, err
	}
	sel, err := newSelection(c)
	return sel, o, err
}

// gather is attach and read, with the RTP that --rtp asks for.
func (s *selection) gather(c *cli.Context, o *pipeline.Options, each func(*dialog.Attempt), whole func(*dialog.Attempt, []dialog.Leg) error) (*reading.Summary, error) {
	if s.attach(o, each, whole); c.Bool("rtp") {
		s.rtp = followRTP(o)
	}
	return s.read(c, o)
}

// read runs a reading that the selection is attached to, and prints its warnings. The summary gets
// the period that was selected, says what was left out, and holds nothing that --pseudonymize hides.
func (s *selection) read(c *cli.Context, o *pipeline.Options) (*reading.Summary, error) {
	sum, err := runPipeline(c, o)
	if err != nil {
		if s.key != nil {
			err = errors.New(s.key.Message(err.Error()))
		}
		return nil, err
	}
	if s.rtp != nil {
		sum.Quality.Merge(&s.rtp.Quality)
	}
	if s.key != nil {
		s.scrub(sum)
	}
	sum.Warnings = append(sum.Warnings, s.warnings(sum)...)
	warn(c, sum.Warnings...)
	s.describe(sum)
	return sum, nil
}

func (s *selection) warnings(sum *reading.Summary) (list []string) {
	seen, wantsLegs := s.seen, s.legs || s.watchesLegs
	if wantsLegs && seen.legless > 0 {
		list = append(list, fmt.Sprintf("%d of %d attempts have no legs, since their source does not show them; "+
			"they count only in --view attempts", seen.legless, seen.attempts))
	}
	switch {
	case !s.needsPeers || seen.named > 0 || seen.attempts == 0:
	case s.peers == nil:
		list = append(list, "no record has a peer; name address ranges with --peers FILE")
	default:
		list = append(list, "no address in the input is in a range of --peers")
	}
	if s.needsRTP && s.rtp == nil && seen.withRTP == 0 && seen.attempts > 0 {
		list = append(list, "no record has RTP figures; analyze, calls and check measure them in a capture with --rtp")
	}
	switch {
	case seen.chosen > 0 || s.watch != nil && s.overlaps(sum):
	case !s.overlaps(sum):
		cause := "--since and --until leave nothing"
		if s.isSplit {
			cause = "one side of --split is empty"
		}
		list = append(list, fmt.Sprintf("%s: the input runs from %s to %s",
			cause, sum.First.Format(time.RFC3339), sum.Last.Format(time.RFC3339)))
	case seen.attempts > 0 && (!wantsLegs || seen.legless < seen.attempts):
		list = append(list, fmt.Sprintf("the selection leaves none of the %d attempts", seen.attempts))
	}
	return list
}

func (s *selection) overlaps(sum *reading.Summary) bool {
	since, until := s.period.Since, s.period.Until
	return sum.First.IsZero() || !sum.Last.Before(since) && (until.IsZero() || sum.First.Before(until))
}

func (s *selection) describe(sum *reading.Summary) {
	since, until := s.period.Since, s.period.Until
	var limits []string
	if !s.overlaps(sum) {
		sum.First, sum.Last = time.Time{}, time.Time{}
	}
	if !since.IsZero() {
		if limits = append(limits, "start at or after "+since.Format(time.RFC3339Nano)); !sum.First.IsZero() && sum.First.Before(since) {
			sum.First = since
		}
	}
	if !until.IsZero() {
		if limits = append(limits, "start before "+until.Format(time.RFC3339Nano)); sum.Last.After(until) {
			sum.Last = until
		}
	}
	if s.isPrivate(s.where) || s.whereDisguised != nil {
		limits = append(limits, "meet a condition that is withheld")
	} else if s.where != nil {
		limits = append(limits, "meet "+s.where.String())
	}
	if limits != nil {
		sum.Notes = append(sum.Notes, "Only records that "+strings.Join(limits, " and ")+" are counted.")
	}
	if s.key != nil {
		sum.Notes = append(sum.Notes, "Users, addresses and Call-IDs are stand-ins, not the real ones.")
	}
}

func (s *selection) scrub(sum *reading.Summary) {
	for _, list := range [][]string{sum.Warnings, sum.Notes} {
		for i := range list {
			list[i] = s.key.Message(list[i])
		}
	}
	counts := sum.Quality
	sum.Quality = quality.Counts{Packets: counts.Packets, Messages: counts.Messages}
	for _, o := range quality.Oddities() {
		t := counts.Of(o)
		sum.Quality.Add(o, t.Count, s.key.Origin(t.First))
	}
}
