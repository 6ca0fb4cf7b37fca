// Package sample keeps a bounded random sample that does not depend on the order of its items.
//
// Each record draws its lot by a hash of itself, and a set keeps those whose lot is under a
// bar, which it lowers whenever it is full. So a capture and the dataset that was made from
// it, whose records come in another order, give the same sample and the same report.
package sample

import (
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Lot is a record's own random number.
func Lot(a *dialog.Attempt) uint64 {
	const odd = 0x9e3779b97f4a7c15 // spreads small differences over the word
	return Mix(xxh3.HashString(a.CallID) + (a.ID+uint64(a.Leg)*odd)*odd + Mix(uint64(a.Start.UnixMicro())))
}

// Mix scrambles a word, with the finaliser of SplitMix64.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Set is a sample of at most Limit items.
type Set[T any] struct {
	Limit int
	// Offered counts the items that the sample stands for.
	Offered uint64
	// Items are in no particular order.
	Items []Item[T]

	shut uint64 // how far the bar is below the highest lot
}

// Item is one member of a sample.
type Item[T any] struct {
	Lot   uint64
	Value T
}

// Offer counts an item, and reports whether the caller must now make it and Keep it.
func (s *Set[T]) Offer(lot uint64) bool {
	s.Offered++
	return s.Admits(lot)
}

// Admits reports whether an item that was offered with this lot is in the sample.
func (s *Set[T]) Admits(lot uint64) bool { return lot <= math.MaxUint64-s.shut }

// Keep adds an item that Offer wanted.
func (s *Set[T]) Keep(lot uint64, value T) {
	s.Items = append(s.Items, Item[T]{lot, value})
	for len(s.Items) > s.Limit {
		bar := math.MaxUint64 - s.shut
		if bar == 0 { // nothing but one record over and over, with the lowest lot there is
			s.Items = s.Items[:s.Limit]
			return
		}
		bar = bar / 4 * 3
		s.shut = math.MaxUint64 - bar
		s.Items = slices.DeleteFunc(s.Items, func(item Item[T]) bool { return item.Lot > bar })
	}
}

// Weight is the number of items that each one in the sample stands for.
func (s *Set[T]) Weight() float64 { return float64(max(s.Offered, 1)) / float64(max(len(s.Items), 1)) }
