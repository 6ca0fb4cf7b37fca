package findings

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/sample"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// index holds every sampled record of one kind in order of time, with its values numbered.
type index struct {
	points   []point
	distinct [placeCount]int
	// attempts counts those whose legs are among the points.
	attempts int
}

// point is a record with a number for its value in each place, and 0 for none.
type point struct {
	*record
	lot    uint64
	values [placeCount]int32
	// attempt is the number that the legs of one attempt share.
	attempt int32
}

func (c *Collector) index(kind dialog.Kind) *index {
	x := &index{}
	x.gather(c.sampled(kind))
	x.numberAttempts()
	all := make([]int, placeCount)
	for i := range all {
		all[i] = i
	}
	// Each half has lists of its own, since two cores that write to one point slow each other.
	halves := inParallel([][]int{all[:placeCount/2], all[placeCount/2:]}, func(half []int) (lists [][]int32) {
		numbers := make(map[string]int32, len(x.points))
		for _, place := range half {
			lists = append(lists, x.number(place, numbers))
		}
		return lists
	})
	lists := slices.Concat(halves...)
	for i := range x.points {
		for place, values := range lists {
			x.points[i].values[place] = values[i]
		}
	}
	return x
}

// drawn is a sampled record, with what orders it close at hand.
type drawn struct {
	start int64
	sample.Item[*record]
}

// sampled lists each record of a kind that any sample holds, once and in order.
func (c *Collector) sampled(kind dialog.Kind) []drawn {
	attempts := &c.attempts[kind]
	list := make([]drawn, 0, 2*len(attempts.Items))
	for _, item := range attempts.Items {
		list = append(list, drawn{item.Value.start, item})
	}
	for i, s := range symptoms {
		for _, item := range c.cases[i].Items {
			if s.kind == kind && !attempts.Admits(item.Lot) && !c.isEarlierCase(item, i) {
				list = append(list, drawn{item.Value.start, item})
			}
		}
	}
	slices.SortFunc(list, inOrder)
	return list
}

// isEarlierCase reports whether the sample of a symptom before the given one holds a record.
func (c *Collector) isEarlierCase(item sample.Item[*record], symptom int) bool {
	for i := range symptom {
		if item.Value.has>>i&1 != 0 && c.cases[i].Admits(item.Lot) {
			return true
		}
	}
	return false
}

// inOrder is by time, and at random among equal times, as a CDR has many.
func inOrder(a, b drawn) int {
	if a.start != b.start {
		return cmp.Compare(a.start, b.start)
	}
	return cmp.Or(cmp.Compare(a.Lot, b.Lot), cmp.Compare(a.Value.fields.text, b.Value.fields.text), cmp.Compare(a.Value.has, b.Value.has))
}

// gather copies the records and their text into one place each, in order. Every pass over
// them would otherwise wait for memory twice a record.
func (x *index) gather(list []drawn) {
	records, size := make([]record, len(list)), 0
	for i, d := range list {
		records[i] = *d.Value
		size += len(records[i].fields.text)
	}
	var text strings.Builder
	text.Grow(size)
	x.points = make([]point, len(list))
	for i := range records {
		f := &records[i].fields
		text.WriteString(f.text)
		f.text = text.String()[text.Len()-len(f.text):]
		x.points[i].record, x.points[i].lot = &records[i], list[i].Lot
	}
}

// number gives each value in a place a number, and returns that of each point.
func (x *index) number(place int, numbers map[string]int32) []int32 {
	clear(numbers)
	values := make([]int32, len(x.points))
	last := ""
	for j := range x.points {
		switch value := places[place].value(&x.points[j].fields); value {
		case "":
			last = ""
		case last:
			values[j] = values[j-1]
		default:
			if last, values[j] = value, numbers[value]; values[j] == 0 {
				values[j] = int32(len(numbers) + 1)
				numbers[value] = values[j]
			}
		}
	}
	x.distinct[place] = len(numbers)
	return values
}
