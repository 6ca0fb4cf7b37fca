package metrics

import (
	"math"
	"math/big"
	"math/bits"
	"slices"

	"github.com/DataDog/sketches-go/ddsketch"
	"github.com/DataDog/sketches-go/ddsketch/mapping"
	"github.com/DataDog/sketches-go/ddsketch/store"
)

const (
	// maxExact is the number of samples up to which percentiles are exact.
	maxExact = 1000
	// sketchError leaves a margin under the promised 0.5%.
	sketchError = 0.004
	// maxWhole is the value up to which a sketch's error is under a half, so that rounding
	// gives a count of hops back exactly.
	maxWhole = 100
)

// The accuracy is a constant inside (0, 1), for which the constructor cannot fail.
var sketchMapping, _ = mapping.NewLogarithmicMapping(sketchError)

// distribution holds the samples of one delay, in nanoseconds or hops.
type distribution struct {
	count        uint64
	min, max     int64
	sum, squares wide
	samples      []int64
	sketch       *ddsketch.DDSketch
}

// wide is an integer of 192 bits, low word first.
type wide [3]uint64

func (w *wide) add(low, middle, high uint64) {
	var carry uint64
	w[0], carry = bits.Add64(w[0], low, 0)
	w[1], carry = bits.Add64(w[1], middle, carry)
	w[2] += high + carry
}

func (w *wide) merge(v *wide) { w.add(v[0], v[1], v[2]) }

func (w wide) big() *big.Int {
	n := new(big.Int)
	for _, word := range slices.Backward(w[:]) {
		n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(word))
	}
	return n
}

func (d *distribution) add(v int64) {
	if d.count == 0 {
		d.min = v
	}
	d.count, d.min, d.max = d.count+1, min(d.min, v), max(d.max, v)
	hi, lo := bits.Mul64(uint64(v), uint64(v))
	d.sum.add(uint64(v), 0, 0)
	d.squares.add(lo, hi, 0)
	if d.count <= maxExact {
		d.samples = append(d.samples, v)
		return
	}
	_ = d.needSketch().Add(float64(v)) // it refuses only values that no int64 reaches
}

func (d *distribution) needSketch() *ddsketch.DDSketch {
	if d.sketch == nil {
		d.sketch = ddsketch.NewDDSketchFromStoreProvider(sketchMapping, store.DenseStoreConstructor)
		for _, v := range d.samples {
			_ = d.sketch.Add(float64(v))
		}
		d.samples = nil
	}
	return d.sketch
}

func (d *distribution) merge(other *distribution) {
	if other.sketch == nil {
		for _, v := range other.samples {
			d.add(v)
		}
		return
	}
	if d.count == 0 {
		d.min = other.min
	}
	d.count, d.min, d.max = d.count+other.count, min(d.min, other.min), max(d.max, other.max)
	d.sum.merge(&other.sum)
	d.squares.merge(&other.squares)
	_ = d.needSketch().MergeWith(other.sketch) // it refuses only another mapping
}

// moments gives the mean and the standard deviation of the samples, taken as a population.
func (d *distribution) moments() (mean, stdDev float64) {
	n := float64(d.count)
	mean = (float64(d.sum[1])*0x1p64 + float64(d.sum[0])) / n
	if d.min == d.max {
		return float64(d.min), 0
	}
	// n²·variance = n·Σx² - (Σx)², which in floats would lose a small spread.
	sum, spread := d.sum.big(), d.squares.big()
	spread.Mul(spread, new(big.Int).SetUint64(d.count)).Sub(spread, sum.Mul(sum, sum))
	f, _ := spread.Float64()
	return mean, math.Sqrt(f) / n
}

// atRank returns the sample that is rank-th smallest, counting from 1.
func (d *distribution) atRank(rank uint64) float64 {
	rank = min(max(rank, 1), d.count)
	if d.sketch == nil {
		slices.Sort(d.samples)
		return float64(d.samples[rank-1])
	}
	// The sketch takes the sample whose index is the whole part of q·(n-1).
	v, _ := d.sketch.GetValueAtQuantile(min(1, (float64(rank)-0.5)/float64(d.count-1)))
	if v <= maxWhole {
		v = math.Round(v)
	}
	return min(max(v, float64(d.min)), float64(d.max))
}

// percentile is by nearest rank.
func (d *distribution) percentile(p float64) float64 {
	const slack = 1e-9 // 99.9% of 1,000 is a hair over 999 in floats
	return d.atRank(uint64(max(0, math.Ceil(float64(d.count)*p/100-slack))))
}
