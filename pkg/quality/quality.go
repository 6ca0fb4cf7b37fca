// Package quality counts what a reading set aside or found odd.
//
// An empty or wrong result with no error is the worst thing a measuring tool can
// give, so no stage drops anything without naming an Oddity. Each stage defines its
// own beside the code that meets it; reports list them all.
package quality

import (
	"cmp"
	"slices"
	"unique"
)

// Origin locates a packet, or a row of a table.
type Origin struct {
	file unique.Handle[string] // one word, since every open transaction holds one
	// Number counts packets or lines from 1, as Wireshark and editors do.
	Number uint64
}

// In returns the origin before the first packet of a file.
func In(file string) Origin { return Origin{file: unique.Make(file)} }

// At returns the origin of another packet of the same file.
func (o Origin) At(number uint64) Origin { return Origin{o.file, number} }

// File is the name of the input, or "" where it is unknown.
func (o Origin) File() string {
	if o.file == (unique.Handle[string]{}) {
		return ""
	}
	return o.file.Value()
}

// An Oddity is one reason to set input aside or to doubt it.
type Oddity struct {
	// Name is the stable key in JSON and Prometheus.
	Name string
	// Text says what is counted, as a plural noun phrase.
	Text string
	// Doubt is a sentence on how the metrics suffer, or "" where they do not.
	Doubt string

	index int
}

var oddities []*Oddity

// Define adds an oddity. Call it only to initialise a package-level variable.
func Define(name, text, doubt string) *Oddity {
	if Lookup(name) != nil {
		panic("quality: " + name + " is defined twice")
	}
	o := &Oddity{Name: name, Text: text, Doubt: doubt, index: len(oddities)}
	oddities = append(oddities, o)
	return o
}

// Lookup returns the oddity of that name, or nil.
func Lookup(name string) *Oddity {
	for _, o := range oddities {
		if o.Name == name {
			return o
		}
	}
	return nil
}

// Oddities lists every oddity, by name.
func Oddities() []*Oddity {
	return slices.SortedFunc(slices.Values(oddities), func(a, b *Oddity) int { return cmp.Compare(a.Name, b.Name) })
}

// A Tally is how often an oddity occurred, and where first.
type Tally struct {
	Count uint64
	First Origin
}

// Counts is the quality of one reading. The zero value is ready, and it is not safe
// for concurrent use: give each goroutine its own and Merge them.
type Counts struct {
	Packets uint64
	// Messages counts every SIP message decoded, duplicates and retransmissions too.
	Messages uint64

	tallies []Tally
}

// Note counts one occurrence.
func (c *Counts) Note(o *Oddity, at Origin) { c.Add(o, 1, at) }

// Add counts n occurrences, the first of them at the given place.
func (c *Counts) Add(o *Oddity, n uint64, at Origin) {
	if n == 0 {
		return
	}
	if o.index >= len(c.tallies) {
		c.tallies = append(c.tallies, make([]Tally, len(oddities)-len(c.tallies))...)
	}
	t := &c.tallies[o.index]
	if t.Count == 0 || at.Number < t.First.Number && at.file == t.First.file {
		t.First = at
	}
	t.Count += n
}

// Of returns the tally of one oddity.
func (c *Counts) Of(o *Oddity) Tally {
	if o.index >= len(c.tallies) {
		return Tally{}
	}
	return c.tallies[o.index]
}

// Merge adds the counts of a later part of the input.
func (c *Counts) Merge(later *Counts) {
	c.Packets += later.Packets
	c.Messages += later.Messages
	for i, t := range later.tallies {
		c.Add(oddities[i], t.Count, t.First)
	}
}

// Reset sets every count to zero and keeps the storage.
func (c *Counts) Reset() {
	clear(c.tallies)
	c.Packets, c.Messages = 0, 0
}
