// Package metrics computes the metrics of RFC 6076 and its draft from attempts.
//
// Each metric is a row of data in one table, so that reports, SLA files, exporters and
// SQL all follow from the same definition. Sums are kept in integers: the result does not
// depend on the order of the attempts, and results can be merged. The package does no I/O.
package metrics

import (
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Metric defines one ratio or one delay. Treat it as read-only.
type Metric struct {
	// Key is the stable name in JSON, SLA files and Prometheus.
	Key string
	// Label is the short name, and Name says in plain words what is measured.
	Label, Name string
	// Source is the section that defines it.
	Source string
	Unit   Unit
	// HigherIsBetter is false for failures and delays. It means nothing for SDT.
	HigherIsBetter bool

	// The metric covers the records of one Kind that are not incomplete, that match Only
	// if that is set, that do not match Except, and whose source tells all it Needs.
	Kind         dialog.Kind
	Only, Except Match
	Needs        dialog.Facts

	// A ratio's numerator is the covered records that match Count or, with Invert, the rest.
	Count  Match
	Invert bool

	// Column is the record's column from which a delay takes its samples.
	Column string

	index int
}

// Unit is the unit in which a metric is reported.
type Unit string

// The units.
const (
	Percent      Unit = "%"
	Seconds      Unit = "s"
	Milliseconds Unit = "ms"
	Hops         Unit = "hops"
)

// scale is the size of the unit in the integers that are summed.
func (u Unit) scale() float64 {
	switch u {
	case Seconds:
		return float64(time.Second)
	case Milliseconds:
		return float64(time.Millisecond)
	}
	return 1
}

// Match matches a record that has any of its values.
type Match struct {
	Outcomes          []dialog.Outcome
	Statuses          []int
	Endings           []dialog.Ending
	DisconnectFailure bool
}

// IsZero reports whether the match names no value, and so matches nothing.
func (m *Match) IsZero() bool {
	return len(m.Outcomes)+len(m.Statuses)+len(m.Endings) == 0 && !m.DisconnectFailure
}

func (m *Match) matches(c class) bool {
	return slices.Contains(m.Outcomes, c.outcome()) || slices.Contains(m.Statuses, c.status()) ||
		slices.Contains(m.Endings, c.ending()) || m.DisconnectFailure && c.disconnectFailure()
}

// IsRatio tells a ratio from a delay.
func (m *Metric) IsRatio() bool { return m.Unit == Percent }

// AtEnd reports whether the metric must wait for the end of a call.
func (m *Metric) AtEnd() bool {
	return m.Needs&(dialog.FactEnding|dialog.FactReason|dialog.FactSDD|dialog.FactSDT) != 0
}

// applies is covers, but for what the source can tell.
func (m *Metric) applies(c class) bool {
	if c.kind() != m.Kind || c.outcome() == dialog.Incomplete {
		return false
	}
	if stage := c.stage(); stage != dialog.Whole && m.AtEnd() != (stage == dialog.EndingOnly) {
		return false
	}
	return (m.Only.IsZero() || m.Only.matches(c)) && !m.Except.matches(c)
}

func (m *Metric) covers(c class) bool { return m.applies(c) && c.unknown()&m.Needs == 0 }

func (m *Metric) unknown(c class) bool {
	if m.applies(c) {
		return c.unknown()&m.Needs != 0
	}
	// An answered call whose ending is not told may have had the one that the metric asks for.
	return len(m.Only.Endings) > 0 && c.kind() == m.Kind && c.outcome() == dialog.Success &&
		c.ending() == 0 && c.unknown()&dialog.FactEnding != 0
}

func (m *Metric) counts(c class) bool { return m.Count.matches(c) != m.Invert }

// Covers reports whether a record is in a ratio's denominator, or may give a delay a sample.
func (m *Metric) Covers(a *dialog.Attempt) bool { return m.covers(classOf(a)) }

// Unknown reports whether a record stays out only because its source cannot tell.
func (m *Metric) Unknown(a *dialog.Attempt) bool { return m.unknown(classOf(a)) }

// Counts reports whether a record is in a ratio's numerator.
func (m *Metric) Counts(a *dialog.Attempt) bool {
	c := classOf(a)
	return m.IsRatio() && m.covers(c) && m.counts(c)
}

// AppendSamples appends the samples that a record gives a delay, in the metric's unit.
func (m *Metric) AppendSamples(list []float64, a *dialog.Attempt) []float64 {
	if m.IsRatio() || !m.Covers(a) {
		return list
	}
	var buffer [4]entry
	for _, e := range m.appendEntries(buffer[:0], a) {
		list = append(list, float64(e.value())/m.Unit.scale())
	}
	return list
}

func (m *Metric) appendEntries(list []entry, a *dialog.Attempt) []entry {
	var d dialog.Delay
	switch m.Needs {
	case dialog.FactRRD:
		d = a.RRD
	case dialog.FactSRD:
		d = a.SRD
	case dialog.FactSDD:
		d = a.SDD
	case dialog.FactSDT:
		d = a.SDT
	case dialog.FactHops:
		d = dialog.Delay{Value: time.Duration(a.Hops.Value), Valid: a.Hops.Valid}
	case dialog.FactDialogs:
		for _, srd := range a.DialogSRDs {
			list = append(list, sampleEntry(m, int64(srd)))
		}
	}
	if d.Valid {
		list = append(list, sampleEntry(m, int64(d.Value)))
	}
	return list
}

// All lists every metric: the ratios, then the delays.
func All() []*Metric { return slices.Concat(ratios, delays) }

// Ratios lists the ratios in the order of a report.
func Ratios() []*Metric { return slices.Clone(ratios) }

// Delays lists the delays, HpR among them, in the order of a report.
func Delays() []*Metric { return slices.Clone(delays) }

// ByKey returns the metric with that key, or nil.
func ByKey(key string) *Metric {
	for _, m := range All() {
		if m.Key == key {
			return m
		}
	}
	return nil
}
