package sample

import (
	"cmp"
	"slices"
	"testing"
)

func TestSetIsBoundedAndTheSameInAnyOrder(t *testing.T) {
	lots := make([]uint64, 10_000)
	for i := range lots {
		lots[i] = Mix(uint64(i))
	}
	fill := func() []Item[bool] {
		s := Set[bool]{Limit: 100}
		for _, lot := range lots {
			if s.Offer(lot) {
				s.Keep(lot, true)
			}
		}
		if len(s.Items) > 100 || len(s.Items) < 60 || s.Weight() != 10_000/float64(len(s.Items)) {
			t.Errorf("%d items of weight %g", len(s.Items), s.Weight())
		}
		return slices.SortedFunc(slices.Values(s.Items), func(a, b Item[bool]) int { return cmp.Compare(a.Lot, b.Lot) })
	}
	first := fill()
	if slices.Sort(lots); !slices.Equal(fill(), first) {
		t.Error("the order changes the sample")
	}
}

func TestOneLotOverAndOverStaysBounded(t *testing.T) {
	for _, lot := range []uint64{0, 7} {
		s := Set[bool]{Limit: 10}
		for range 100 {
			if s.Offer(lot) {
				s.Keep(lot, true)
			}
		}
		if len(s.Items) > 10 {
			t.Errorf("lot %d: %d items", lot, len(s.Items))
		}
	}
}
