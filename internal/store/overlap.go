package store

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A newcomer is a run that is written but not yet visible. It takes its place so that each
// attempt is in the dataset once:
//
//   - A run that it repeats or contains is removed. So its summary is not counted twice either.
//   - Of any other attempt that is there already, the record that saw more of it stays.
//   - If that leaves the newcomer with nothing, the dataset stays as it is.
type newcomer struct {
	run      run
	selected bool
	staging  *staging
	files    map[day]pairMoves
	figures  move

	rivals map[string]*rival
	shared int
}

// A rival is an older run with records from the same time.
type rival struct {
	run      *run
	files    []*rivalFile
	replaced bool
}

// A rivalFile is a rival's attempts of one day.
type rivalFile struct {
	*stored
	rival *rival
	// common are its rows that the newcomer has too, ahead those of which it saw more, and
	// behind those of which it saw less.
	common, ahead, behind rowSet
	err                   error
}

func (n *newcomer) plan() (*change, error) {
	n.rivals = map[string]*rival{}
	mine, rivals := map[day]*stored{}, map[day][]*rivalFile{}
	for _, when := range n.run.Days {
		var err error
		if mine[when], err = survey(fileAt(n.files[when].attempts.From)); err != nil {
			return nil, err
		}
		if rivals[when], err = n.findRivals(mine[when]); err != nil {
			return nil, err
		}
		err = match(mine[when], rivals[when], maxMarks, func(m mark, f *rivalFile, theirs mark) {
			f.common.add(theirs.row)
			if lead := n.lead(m, f, theirs); lead > 0 {
				f.behind.add(theirs.row)
			} else if lead < 0 {
				f.ahead.add(theirs.row)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	c := &change{}
	for _, r := range n.rivals {
		if r.replaced = n.replaces(r); r.replaced {
			c.Remove = append(c.Remove, r.run.paths()...)
		}
	}
	rows := 0
	for _, when := range n.run.Days {
		rows += mine[when].rows()
		if err := n.share(mine[when], rivals[when], c); err != nil {
			return nil, err
		}
	}
	if rows > 0 && n.shared == rows {
		return &change{}, nil
	}
	c.Add = append(c.Add, n.figures)
	return c, nil
}

// findRivals passes over what it cannot read, which readers will refuse, and over the
// newcomer's own earlier files, which its renames replace.
func (n *newcomer) findRivals(mine *stored) (files []*rivalFile, err error) {
	root := n.staging.root
	paths, err := list(filepath.Join(root, mine.Day.partition(attemptsTable)))
	for _, path := range paths {
		f := ours(root, path)
		if f == nil || f.Run.ID == n.run.ID ||
			!slices.ContainsFunc(f.Groups, func(g groupInfo) bool { return mine.overlaps(span{g.First, g.Last}) }) {
			continue
		}
		r := n.rivals[f.Run.ID]
		if r == nil {
			r = &rival{run: &f.Run}
			n.rivals[f.Run.ID] = r
		}
		file := &rivalFile{stored: f, rival: r}
		r.files, files = append(r.files, file), append(files, file)
	}
	return files, err
}

// lead is above 0 where the newcomer saw more of an attempt than a rival did.
func (n *newcomer) lead(mine mark, f *rivalFile, theirs mark) int {
	return cmp.Or(cmp.Compare(mine.progress, theirs.progress), n.run.Last.Compare(f.Run.Last))
}

func (n *newcomer) replaces(r *rival) bool {
	var common, ahead int
	for _, f := range r.files {
		if f.err != nil {
			return false
		}
		common, ahead = common+f.common.count, ahead+f.ahead.count
	}
	if common == 0 || n.run.Partial && !r.run.Partial {
		return false
	}
	// Under other rules, such as --link, the same packets make other attempts.
	again := n.run.sameInput(r.run)
	if again && !n.selected && !n.run.isExcerpt() && n.run.Packets > 0 {
		return true
	}
	rows := 0
	for _, when := range r.run.Days {
		path := filepath.Join(n.staging.root, pathOf(attemptsTable, when, r.run.ID))
		if f := ours(n.staging.root, path); f != nil {
			rows += f.rows()
		} else if exists(path) {
			return false
		}
	}
	return common == rows && (ahead == 0 || again)
}

// share settles one day with the rivals that stay, and adds the result to the change.
func (n *newcomer) share(mine *stored, rivals []*rivalFile, c *change) error {
	rivals = slices.DeleteFunc(rivals, func(f *rivalFile) bool { return f.rival.replaced || f.err != nil || f.common.count == 0 })
	var theirs rowSet
	err := match(mine, rivals, maxMarks, func(m mark, f *rivalFile, other mark) {
		if !f.behind.has(other.row) {
			theirs.add(m.row)
		}
	})
	if err != nil {
		return err
	}
	for _, f := range rivals {
		if f.behind.count == 0 {
			continue
		}
		legs := filepath.Join(n.staging.root, pathOf(legsTable, f.Day, f.Run.ID))
		moves, err := n.rewrite(f.stored, legs, &f.behind)
		if err != nil {
			return errors.New("it shares attempts with this run: " + err.Error())
		}
		if c.Replace = append(c.Replace, moves.attempts); exists(legs) {
			c.Replace = append(c.Replace, moves.legs)
		}
	}
	moves := n.files[mine.Day]
	if n.shared += theirs.count; theirs.count > 0 {
		moves, err = n.rewrite(mine, moves.legs.From, &theirs)
	}
	// Legs go first, so that whoever sees the attempts finds their legs.
	c.Add = append(c.Add, moves.legs, moves.attempts)
	return err
}

// rewrite stages a copy of a pair without some attempts and their legs.
func (n *newcomer) rewrite(attempts *stored, legsPath string, without *rowSet) (pairMoves, error) {
	source := part{attempts: attempts}
	if exists(legsPath) {
		var err error
		if source.legs, err = survey(fileAt(legsPath)); err != nil {
			return pairMoves{}, err
		}
	}
	p := newPair(n.staging)
	p.open = newGroups()
	var row uint32
	err := source.read(always, func(a *dialog.Attempt, legs []dialog.Leg) error {
		if row++; without.has(row - 1) {
			return nil
		}
		return p.add(a, legs)
	})
	if err != nil {
		return pairMoves{}, err
	}
	return p.finish(contents{Day: attempts.Day, Run: attempts.Run, Shared: attempts.Shared + without.count})
}

// paths lists a run's files, from the dataset's root.
func (r *run) paths() []string {
	paths := []string{pathOf(metricsTable, 0, r.ID)}
	for _, when := range r.Days {
		paths = append(paths, pathOf(attemptsTable, when, r.ID), pathOf(legsTable, when, r.ID))
	}
	return paths
}
