package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/pseudonym"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// read is read for options that the selection is attached to. The summary gets the period
// that was selected, says what was left out, and holds nothing that --pseudonymize hides.
func (s *selection) read(c *cli.Context, o *pipeline.Options) (*reading.Summary, error) {
	stderr := c.App.ErrWriter
	if s.key != nil {
		c.App.ErrWriter = scrubbed{stderr, s.key}
	}
	sum, err := read(c, o)
	c.App.ErrWriter = stderr
	if err != nil {
		if s.key != nil {
			err = errors.New(s.key.Message(err.Error()))
		}
		return nil, err
	}
	if s.key != nil {
		s.scrub(sum)
	}
	for _, w := range s.warnings(sum) {
		warn(c, w)
		sum.Warnings = append(sum.Warnings, w)
	}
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
		if limits = append(limits, "start at or after "+since.Format(time.RFC3339)); !sum.First.IsZero() && sum.First.Before(since) {
			sum.First = since
		}
	}
	if !until.IsZero() {
		if limits = append(limits, "start before "+until.Format(time.RFC3339)); sum.Last.After(until) {
			sum.Last = until
		}
	}
	if s.key != nil && s.where.Uses(pseudonym.Columns()...) {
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

// scrubbed passes messages on with what they quote withheld.
type scrubbed struct {
	io.Writer
	key *pseudonym.Key
}

func (w scrubbed) Write(b []byte) (int, error) {
	_, err := io.WriteString(w.Writer, w.key.Message(string(b)))
	return len(b), err
}
