package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/internal/sample"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

const (
	// maxRanked is the number of users or domains up to which a ranking is exact.
	maxRanked = 25_000
	// maxCandidates names are sampled for a ranking that has more.
	maxCandidates = 8192
	// minSightings is how often a name is expected in that sample before it is ranked, so
	// that one as busy is missed less than once in a hundred.
	minSightings = 7

	sketchRows, sketchWidth = 4, 1 << 14
)

// ranking finds the busiest users or domains in bounded memory. It counts exactly while the
// names are few. Beyond, a count-min sketch estimates the attempts of the names in a sample.
// Neither depends on the order of the records, as the usual top-k structures do.
type ranking struct {
	dimension  string
	exact      map[uint64]*entry // by the hash of the name
	sketch     *[sketchRows][sketchWidth]uint64
	candidates sample.Set[string]
	name       []byte
}

// entry is one name, with the counts of rankedRatios.
type entry struct {
	name     string
	attempts uint64
	ratios   [len(rankedRatios)]fraction
}

type fraction struct{ numerator, denominator uint64 }

var rankedRatios = [...]*metrics.Metric{metrics.SER, metrics.ISA, metrics.IRA}

func newRanking(dimension string) *ranking {
	return &ranking{dimension: dimension, exact: map[uint64]*entry{}, candidates: sample.Set[string]{Limit: maxCandidates}}
}

// rank counts a record for both its ends, and once where they are the same, as --by does.
func rank(domains, users *ranking, a *dialog.Attempt) {
	var counts [len(rankedRatios)]fraction
	for i, m := range rankedRatios {
		if m.Kind == a.Kind && m.Covers(a) {
			if counts[i].denominator = 1; m.Counts(a) {
				counts[i].numerator = 1
			}
		}
	}
	lot := sample.Lot(a)
	domains.add(a.FromDomain, "", lot, &counts)
	users.add(a.FromUser, a.FromDomain, lot, &counts)
	if lot = sample.Mix(lot); a.ToDomain != a.FromDomain {
		domains.add(a.ToDomain, "", lot, &counts)
	}
	if a.ToDomain != a.FromDomain || a.ToUser != a.FromUser {
		users.add(a.ToUser, a.ToDomain, lot, &counts)
	}
}

func (k *ranking) add(name, domain string, lot uint64, counts *[len(rankedRatios)]fraction) {
	if name == "" {
		return
	}
	if k.name = append(k.name[:0], name...); domain != "" {
		k.name = append(append(k.name, '@'), domain...)
	}
	hash := xxh3.Hash(k.name)
	e := k.exact[hash]
	if e == nil && len(k.exact) == maxRanked {
		k.overflow()
	} else if e == nil && k.exact != nil {
		e = &entry{name: string(k.name)}
		k.exact[hash] = e
	}
	if e == nil {
		if k.count(hash, 1); k.candidates.Offer(lot) {
			k.candidates.Keep(lot, string(k.name))
		}
		return
	}
	if e.attempts++; k.candidates.Offer(lot) {
		k.candidates.Keep(lot, e.name)
	}
	for i, c := range counts {
		e.ratios[i].numerator += c.numerator
		e.ratios[i].denominator += c.denominator
	}
}

// overflow leaves the sketch as if it had counted from the start.
func (k *ranking) overflow() {
	k.sketch = new([sketchRows][sketchWidth]uint64)
	for hash, e := range k.exact {
		k.count(hash, e.attempts)
	}
	k.exact = nil
}

// count adds to a name's counters and returns the least, which is never below its true count.
func (k *ranking) count(hash, n uint64) uint64 {
	least := uint64(math.MaxUint64)
	for row := range k.sketch {
		counter := &k.sketch[row][hash>>(16*row)%sketchWidth]
		*counter += n
		least = min(least, *counter)
	}
	return least
}

// floor is the number of attempts below which an estimated ranking cannot see.
func (k *ranking) floor() uint64 { return uint64(math.Ceil(minSightings * k.candidates.Weight())) }

// entries lists the busiest first. Where the ranking is estimated, only attempts is set.
func (k *ranking) entries() (list []*entry) {
	for _, e := range k.exact {
		list = append(list, e)
	}
	if k.sketch != nil {
		// What names that never came get is the noise from the others.
		var probes [101]uint64
		for i := range probes {
			probes[i] = k.count(sample.Mix(uint64(i)+1), 0)
		}
		slices.Sort(probes[:])
		noise, sightings := probes[len(probes)/2], map[string]int{}
		for _, item := range k.candidates.Items {
			if sightings[item.Value]++; sightings[item.Value] != 2 { // one sighting may be a rare name on busy counters
				continue
			}
			if n := k.count(xxh3.HashString(item.Value), 0); n >= noise+k.floor() {
				list = append(list, &entry{name: item.Value, attempts: n - noise})
			}
		}
	}
	slices.SortFunc(list, func(a, b *entry) int {
		if a.attempts != b.attempts {
			return cmp.Compare(b.attempts, a.attempts)
		}
		return cmp.Compare(a.name, b.name)
	})
	return list
}
