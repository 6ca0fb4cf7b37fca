package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/media"
	"github.com/sipmetrics/sipmetrics/internal/peers"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/pseudonym"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// selectionFlags say which records count, and how they are named.
func selectionFlags() []cli.Flag {
	const category = "Selection"
	return []cli.Flag{
		&cli.StringFlag{Name: "view", Category: category, Value: "attempts", Usage: "count `RECORDS` of this kind: attempts or legs"},
		&cli.StringSliceFlag{Name: "where", Category: category,
			Usage: "count only the records for which `EXPR` holds, such as 'status >= 500'"},
		&cli.StringFlag{Name: "since", Category: category,
			Usage: "count only the records that start at or after `TIME`: 2026-03-01, '2026-03-01 14:30' (UTC), RFC 3339, or 24h for that long ago"},
		&cli.StringFlag{Name: "until", Category: category, Usage: "count only the records that start before `TIME`"},
		&cli.StringFlag{Name: "peers", Category: category, Usage: "name address ranges as in `FILE`, for src-peer and dst-peer"},
		&cli.StringFlag{Name: "pseudonymize", Category: category,
			Usage: "replace users, addresses and Call-IDs with stand-ins, keyed by `KEYFILE`"},
	}
}

// selection is what selectionFlags ask for.
type selection struct {
	// isSplit is true where --split has narrowed the period to one side.
	isSplit bool

	legs   bool
	where  *filter.Filter
	period filter.Period
	peers  *peers.Table
	key    *pseudonym.Key
	// whereDisguised is met by a record's stand-ins, and where by its real values.
	whereDisguised *filter.Filter
	rtp            *media.Tracker

	// watch, if set, gets every attempt with its peers named, before any is left out or
	// pseudonymized. It gets legs too where watchesLegs is set.
	watch       func(*dialog.Attempt, []dialog.Leg) error
	watchesLegs bool
	// These say that a slice or a condition is by peer, or by an RTP figure.
	needsPeers, needsRTP bool
	seen                 selectionCounts
}

// selectionCounts are what it takes to explain an empty report.
type selectionCounts struct{ attempts, legless, named, withRTP, chosen uint64 }

func newSelection(c *cli.Context) (*selection, error) {
	view, err := choice(c, "view", "attempts", "legs")
	if err != nil {
		return nil, err
	}
	s := &selection{legs: view == 1}
	if s.period, err = selectedPeriod(c); err != nil {
		return nil, err
	}
	if c.IsSet("peers") {
		if s.peers, err = peers.Load(c.String("peers")); err != nil {
			return nil, fmt.Errorf("--peers: %w", err)
		}
		warnOfCodePage(c, "peers")
	}
	if c.IsSet("pseudonymize") {
		if s.key, err = pseudonym.Load(c.String("pseudonymize")); err != nil {
			if cause := (*fs.PathError)(nil); errors.As(err, &cause) { // worded as for every other file
				err = fmt.Errorf("%s: %w", cause.Path, cause.Err)
			}
			return nil, fmt.Errorf("--pseudonymize: %w", err)
		}
		s.key.Watch(c.Args().Slice()...)
	}
	for _, condition := range c.StringSlice("where") {
		if err := s.narrow(condition); err != nil {
			return nil, fmt.Errorf("--where: %w", err)
		}
	}
	return s, s.slicedBy(strings.Join(c.StringSlice("by"), ","))
}

func selectedPeriod(c *cli.Context) (p filter.Period, err error) {
	now := time.Now()
	if c.IsSet("since") {
		if p.Since, err = filter.ParseTime(c.String("since"), now); err != nil {
			return p, fmt.Errorf("--since: %w", err)
		}
	}
	if c.IsSet("until") {
		if p.Until, err = filter.ParseTime(c.String("until"), now); err != nil {
			return p, fmt.Errorf("--until: %w", err)
		}
		if !p.Since.Before(p.Until) {
			return p, errors.New("--since must be before --until, which is the first time that is left out")
		}
	}
	return p, nil
}

// legLag bounds how far a leg's start may be from its attempt's, by which sources prune.
const legLag = 6 * time.Hour

// configure tells the sources what is needed of them.
func (s *selection) configure(o *pipeline.Options) {
	o.Since, o.Until = s.period.Since, s.period.Until
	if s.legs || s.watchesLegs {
		if o.Dialog.Legs = true; !o.Since.IsZero() {
			o.Since = o.Since.Add(-legLag)
		}
	}
}

// attach makes a reading hand each chosen record of the view to each. Where whole is not
// nil, it gets each attempt that has a chosen record, with all its legs. Run the reading
// with s.read.
func (s *selection) attach(o *pipeline.Options, each func(*dialog.Attempt), whole func(*dialog.Attempt, []dialog.Leg) error) {
	s.configure(o)
	o.Dialog.Legs = o.Dialog.Legs || whole != nil
	s.seen = selectionCounts{}
	var chosen []*dialog.Attempt
	o.OnRecord = func(a *dialog.Attempt, legs []dialog.Leg) (err error) {
		s.label(a, legs)
		if s.watch != nil {
			if err := s.watch(a, legs); err != nil {
				return err
			}
		}
		if chosen, err = s.choose(chosen[:0], a, legs); err != nil || len(chosen) == 0 {
			return err
		}
		if s.key != nil {
			s.key.Record(a)
			for i := range legs {
				s.key.Record(&legs[i])
			}
		}
		s.seen.chosen += uint64(len(chosen))
		for _, record := range chosen {
			each(record)
		}
		if whole != nil {
			return whole(a, legs)
		}
		return nil
	}
}

func (s *selection) label(a *dialog.Attempt, legs []dialog.Leg) {
	name := func(a *dialog.Attempt) {
		if s.peers != nil {
			s.peers.Label(a)
		}
		if a.SrcPeer != "" || a.DstPeer != "" {
			s.seen.named++
		}
	}
	if name(a); a.Media.Valid {
		s.seen.withRTP++
	}
	for i := range legs {
		name(&legs[i])
	}
	if s.seen.attempts++; len(legs) == 0 && s.period.Holds(a.Start) {
		s.seen.legless++
	}
}

func (s *selection) choose(chosen []*dialog.Attempt, a *dialog.Attempt, legs []dialog.Leg) ([]*dialog.Attempt, error) {
	if !s.legs {
		return s.appendIfKept(chosen, a)
	}
	var err error
	for i := 0; i < len(legs) && err == nil; i++ {
		chosen, err = s.appendIfKept(chosen, &legs[i])
	}
	return chosen, err
}

func (s *selection) appendIfKept(list []*dialog.Attempt, a *dialog.Attempt) ([]*dialog.Attempt, error) {
	kept, err := s.keeps(a)
	if kept {
		list = append(list, a)
	}
	return list, err
}
