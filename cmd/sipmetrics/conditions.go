package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/pseudonym"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// disguisedMark starts the text of a sealed condition on stand-ins. A finding has one, since it
// is made from records that have lost their real values.
const disguisedMark = "disguised:"

// narrow adds a condition that records must meet.
func (s *selection) narrow(condition string) (err error) {
	target := &s.where
	if strings.HasPrefix(condition, pseudonym.SealedPrefix) {
		if s.key == nil {
			return errors.New("a sealed expression needs --pseudonymize, with the key that sealed it")
		}
		if condition, err = s.key.Open(condition); err != nil {
			return err
		}
		if rest, ok := strings.CutPrefix(condition, disguisedMark); ok {
			condition, target = rest, &s.whereDisguised
		}
	}
	f, err := filter.Compile(condition)
	if err == nil && *target != nil {
		f, err = filter.Compile(filter.And((*target).String(), condition))
	}
	if err != nil {
		return err
	}
	*target = f
	return s.filteredBy(s.where)
}

// isPrivate reports whether a condition may quote what --pseudonymize hides.
func (s *selection) isPrivate(f *filter.Filter) bool {
	return s.key != nil && f.Uses(pseudonym.Columns()...)
}

// whereDisguisedFlag gives the words that choose records by a condition on their stand-ins, besides
// the selection's own. With neither, there are none.
func (s *selection) whereDisguisedFlag(condition string) []string {
	if s.whereDisguised == nil && condition == "" {
		return nil
	}
	return []string{"--where", s.key.Seal(disguisedMark + filter.And(s.whereDisguised.String(), condition))}
}

// filteredBy refuses a condition on a peer that the peers file does not have.
func (s *selection) filteredBy(f *filter.Filter) error {
	s.needsPeers = s.needsPeers || f.Uses("src_peer", "dst_peer")
	s.needsRTP = s.needsRTP || f.Uses(rtpColumns()...)
	for _, name := range f.Peers() {
		if s.peers != nil && !slices.Contains(s.peers.Names(), name) {
			return fmt.Errorf("--peers names no %q%s", name, plain.Suggest(name, s.peers.Names()))
		}
	}
	return nil
}

// slicedBy refuses dimensions that the selection would leave with no values.
func (s *selection) slicedBy(dimensions string) error {
	dimensions = strings.ToLower(dimensions)
	s.needsPeers = s.needsPeers || strings.Contains(dimensions, "peer")
	if s.key != nil && strings.Contains(dimensions, "prefix:") {
		return errors.New("a slice by prefix shows part of each number, so it cannot go with --pseudonymize")
	}
	return nil
}

// keeps reports whether a record of either view is in the period and meets the condition.
func (s *selection) keeps(a *dialog.Attempt) (bool, error) {
	if !s.period.Holds(a.Start) {
		return false, nil
	}
	holds, err := s.where.Match(a)
	if holds && err == nil && s.whereDisguised != nil {
		disguised := *a
		s.key.Record(&disguised)
		holds, err = s.whereDisguised.Match(&disguised)
	}
	if err != nil {
		return false, fmt.Errorf("--where: %w", err)
	}
	return holds, nil
}
