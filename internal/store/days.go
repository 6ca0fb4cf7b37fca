package store

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

const (
	// groupRows and groupBytes end a row group of attempts together with that of its legs. A batch
	// may take them a little beyond.
	groupRows  = 1 << 16
	groupBytes = 16 << 20
	// maxOpenDays gather rows at once. Records come in order of their ends, so a capture
	// needs two around midnight.
	maxOpenDays = 3
	// maxDays in one run are over ten years. Each file lists them all.
	maxDays = 4000
)

// A pair is the two files of one run's day.
type pair struct {
	attempts, legs fileWriter
	// open is nil once the day has given its memory to another.
	open  *groups
	spill spill
}

type groups struct{ attempts, legs *group }

func newGroups() *groups {
	k := newPacker()
	return &groups{newGroup(recordFields(), k), newGroup(recordFields(), k)}
}

func newPair(s *staging) *pair {
	fields := recordFields()
	return &pair{
		attempts: fileWriter{path: s.newPath(), fields: fields},
		legs:     fileWriter{path: s.newPath(), fields: fields},
		spill:    spill{path: s.newPath()},
	}
}

func (p *pair) add(a *dialog.Attempt, legs []dialog.Leg) error {
	g := p.open
	g.attempts.addRecord(a)
	for i := range legs {
		g.legs.addRecord(&legs[i])
	}
	if g.attempts.rows+g.legs.rows < groupRows && g.attempts.rows%64 != 0 { // the sum of the sizes costs as much as a row
		return nil
	}
	return p.flushIfFull()
}

func (p *pair) flushIfFull() error {
	if g := p.open; g.attempts.rows+g.legs.rows >= groupRows || g.attempts.size()+g.legs.size() >= groupBytes {
		return p.flush()
	}
	return nil
}

func (p *pair) flush() error {
	if p.open.attempts.rows == 0 && p.attempts.size > 0 {
		return nil
	}
	if err := p.attempts.writeGroup(p.open.attempts); err != nil {
		return err
	}
	return p.legs.writeGroup(p.open.legs)
}

// pairMoves publish a pair.
type pairMoves struct{ legs, attempts move }

func (p *pair) finish(about contents) (pairMoves, error) {
	if err := p.flush(); err != nil {
		return pairMoves{}, err
	}
	about.Table = legsTable
	if err := p.legs.finish(about); err != nil {
		return pairMoves{}, err
	}
	about.Table = attemptsTable
	return pairMoves{
		move{p.legs.path, pathOf(legsTable, about.Day, about.Run.ID)},
		move{p.attempts.path, pathOf(attemptsTable, about.Day, about.Run.ID)},
	}, p.attempts.finish(about)
}

// days sorts records into their days' files. A day that comes back after it was closed is
// spilled until the end: opened each time, unsorted CDRs would make a row group of each row.
type days struct {
	staging *staging
	pairs   map[day]*pair
	// recent are the open days, the last used first.
	recent  []day
	spilled int // bytes in memory
}

// addBatch encodes a batch where it lies if it is all of one open day, as nearly all are.
func (d *days) addBatch(b *batch) error {
	attempts := b.attempts.Records
	isOfDay := len(d.recent) > 0
	for i := 0; i < len(attempts) && isOfDay; i++ {
		isOfDay = dayOf(attempts[i].Start) == d.recent[0]
	}
	if !isOfDay {
		return b.each(d.add)
	}
	p := d.pairs[d.recent[0]]
	p.open.attempts.addRecords(attempts)
	p.open.legs.addRecords(b.legs.Records)
	return p.flushIfFull()
}

func (d *days) add(a *dialog.Attempt, legs []dialog.Leg) error {
	p, err := d.pairOf(dayOf(a.Start))
	switch {
	case err != nil:
		return err
	case p.open != nil:
		return p.add(a, legs)
	}
	if d.spilled += p.spill.add(a, legs); d.spilled < maxSpill {
		return nil
	}
	d.spilled = 0
	for _, p := range d.pairs {
		if err := p.spill.flush(); err != nil {
			return err
		}
	}
	return nil
}

func (d *days) pairOf(when day) (*pair, error) {
	if p := d.pairs[when]; p != nil {
		if i := slices.Index(d.recent, when); i > 0 {
			copy(d.recent[1:], d.recent[:i])
			d.recent[0] = when
		}
		return p, nil
	}
	if len(d.pairs) == maxDays {
		return nil, fmt.Errorf("the records start on more than %d different days; choose some with --since and --until", maxDays)
	}
	p := newPair(d.staging)
	if len(d.recent) < maxOpenDays {
		p.open = newGroups()
	} else {
		oldest := d.pairs[d.recent[maxOpenDays-1]]
		if err := oldest.flush(); err != nil {
			return nil, err
		}
		p.open, oldest.open, d.recent = oldest.open, nil, d.recent[:maxOpenDays-1]
	}
	d.pairs[when], d.recent = p, slices.Insert(d.recent, 0, when)
	return p, nil
}

func (d *days) list() []day { return slices.Sorted(maps.Keys(d.pairs)) }

// finish ends every file, and returns for each day the moves that publish it.
func (d *days) finish(r run) (map[day]pairMoves, error) {
	moves := map[day]pairMoves{}
	spare := newGroups()
	for when, p := range d.pairs {
		if p.open == nil {
			p.open = spare
		}
		err := p.spill.replay(func(a *dialog.Attempt, legs []dialog.Leg) error { return p.add(a, legs) })
		if err != nil {
			return nil, err
		}
		if moves[when], err = p.finish(contents{Day: when, Run: r}); err != nil {
			return nil, err
		}
		spare = p.open
		delete(d.pairs, when)
	}
	return moves, nil
}
