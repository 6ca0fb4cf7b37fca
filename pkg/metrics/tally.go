package metrics

import "github.com/sipmetrics/sipmetrics/pkg/dialog"

// Tally gathers records. The zero value is ready. It is not safe for concurrent use, even to
// read it, since a percentile sorts the samples.
type Tally struct {
	// Most slices of a table by user hold a call or two. They keep a few words of log, and
	// get counters and distributions only once the log is full.
	log  []entry
	sums *sums
}

// maxLog makes a full log about as large as empty sums.
const maxLog = 192

type sums struct {
	classes []classCount
	delays  []distribution
}

type classCount struct {
	class class
	count uint64
}

// Add takes one record.
func (t *Tally) Add(a *dialog.Attempt) {
	var buffer [16]entry
	t.add(appendRecord(buffer[:0], a))
}

func (t *Tally) add(entries []entry) {
	if t.sums == nil && len(t.log)+len(entries) <= maxLog {
		t.log = append(t.log, entries...)
		return
	}
	t.needSums().add(entries)
}

func (t *Tally) needSums() *sums {
	if t.sums == nil {
		t.sums = &sums{delays: make([]distribution, len(delays))}
		t.sums.add(t.log)
		t.log = nil
	}
	return t.sums
}

// Merge adds all that another tally has gathered.
func (t *Tally) Merge(other *Tally) {
	if other.sums == nil {
		t.add(other.log)
		return
	}
	s := t.needSums()
	for _, c := range other.sums.classes {
		s.count(c.class, c.count)
	}
	for i := range s.delays {
		s.delays[i].merge(&other.sums.delays[i])
	}
}

func (s *sums) add(entries []entry) {
	for _, e := range entries {
		if e.isClass() {
			s.count(class(e), 1)
		} else {
			s.delays[e.delay()].add(e.value())
		}
	}
}

func (s *sums) count(c class, n uint64) {
	for i := range s.classes {
		if s.classes[i].class == c {
			s.classes[i].count += n
			if i > 0 { // common classes drift to the front
				s.classes[i-1], s.classes[i] = s.classes[i], s.classes[i-1]
			}
			return
		}
	}
	s.classes = append(s.classes, classCount{c, n})
}

// classes yields each class with a count. One may come several times.
func (t *Tally) classes(yield func(class, uint64) bool) {
	if t.sums != nil {
		for _, c := range t.sums.classes {
			if !yield(c.class, c.count) {
				return
			}
		}
	}
	for _, e := range t.log {
		if e.isClass() && !yield(class(e), 1) {
			return
		}
	}
}

// distribution returns a delay's samples, in scratch where they are still in the log.
func (t *Tally) distribution(m *Metric, scratch *distribution) *distribution {
	if m.IsRatio() { // its index is one among the ratios
		return scratch
	}
	if t.sums != nil {
		return &t.sums.delays[m.index]
	}
	for _, e := range t.log {
		if e.delay() == m.index {
			scratch.add(e.value())
		}
	}
	return scratch
}
