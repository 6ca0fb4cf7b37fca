package exporter

import (
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

const (
	// DefaultMaxSlices makes some 6,000 series for each table.
	DefaultMaxSlices = 100
	// other is the value of every label in the slice that takes what has no room.
	other = "(other)"
	// maxLabel is the longest domain name.
	maxLabel = 253
	// maxIdle is how long a slice keeps its place with no record: over a night.
	maxIdle = 12 * time.Hour
)

// sliceSeries bounds the labels, which come from the wire: scanners invent users and domains
// without end. They are seldom answered, though, so half the room is kept for slices that have
// a success. Nothing is lost: the rest counts under other.
type sliceSeries struct {
	family *family
	// labels are "by" and the dimensions of all the tables.
	labels   []string
	tables   []*sliceTable
	limit    int
	overflow *prometheus.CounterVec
	now      time.Time
}

type sliceTable struct {
	name string
	by   []metrics.Dimension
	// places has each dimension's index among the labels.
	places []int
	slices map[string]*slice
	// unproven counts the slices that have had no success.
	unproven int
	other    *series
}

type slice struct {
	*series
	values []string
	used   time.Time
	proven bool
}

// sliceDelays are the histograms that slices get. All twelve would treble the series.
var sliceDelays = []*metrics.Metric{metrics.SRDSuccess, metrics.RRD}

func newSliceSeries(e *Exporter, tables [][]metrics.Dimension, limit int) *sliceSeries {
	s := &sliceSeries{labels: []string{"by"}, limit: limit, now: time.Now()}
	s.overflow = e.counter("slice_overflows_total", "Records counted under "+other+" because their slice had no room.", "by")
	for _, by := range tables {
		t := &sliceTable{by: by, slices: map[string]*slice{}}
		var names []string
		for _, d := range by {
			label := strings.ReplaceAll(d.Key(), ":", "_")
			if !slices.Contains(s.labels, label) {
				s.labels = append(s.labels, label)
			}
			names, t.places = append(names, label), append(t.places, slices.Index(s.labels, label))
		}
		t.name = strings.Join(names, ",")
		if !slices.ContainsFunc(s.tables, func(known *sliceTable) bool { return known.name == t.name }) {
			s.tables = append(s.tables, t)
			s.overflow.WithLabelValues(t.name)
		}
	}
	s.family = e.newFamily("slice_", slices.Concat(metrics.Ratios(), sliceDelays), s.labels)
	return s
}

// each yields the series in which a record counts.
func (s *sliceSeries) each(a *dialog.Attempt, yield func(*series)) {
	values := make([]string, len(s.labels))
	for _, t := range s.tables {
		clear(values)
		values[0] = t.name
		overflowed := false
		t.cross(a, values, 0, func() {
			if found := s.find(t, values, a.Outcome == dialog.Success); found != nil {
				yield(found)
			} else {
				overflowed = true
			}
		})
		if overflowed {
			s.overflow.WithLabelValues(t.name).Inc()
			yield(s.otherOf(t, values))
		}
	}
}

func (t *sliceTable) cross(a *dialog.Attempt, values []string, depth int, each func()) {
	if depth == len(t.by) {
		each()
		return
	}
	for _, v := range t.by[depth].Values(a) {
		values[t.places[depth]] = plain.Text(plain.UTF8(v[:min(len(v), maxLabel)]))
		t.cross(a, values, depth+1, each)
	}
}

func (s *sliceSeries) find(t *sliceTable, values []string, success bool) *series {
	key := strings.Join(values, "\n")
	found := t.slices[key]
	if found == nil {
		// A slice that is spelled as other would share its series, and take that along when it expires.
		isOther := !slices.ContainsFunc(t.places, func(place int) bool { return values[place] != other })
		if isOther || len(t.slices) >= s.limit || !success && t.unproven >= (s.limit+1)/2 {
			return nil
		}
		found = &slice{series: s.family.with(values), values: slices.Clone(values)}
		t.slices[key] = found
		t.unproven++
	}
	if found.used = s.now; success && !found.proven {
		found.proven = true
		t.unproven--
	}
	return found.series
}

func (s *sliceSeries) otherOf(t *sliceTable, values []string) *series {
	if t.other == nil {
		for _, place := range t.places {
			values[place] = other
		}
		t.other = s.family.with(values)
	}
	return t.other
}

// expire frees the places of the slices that have been idle for long.
func (s *sliceSeries) expire(now time.Time) {
	s.now = now
	for _, t := range s.tables {
		for key, old := range t.slices {
			if now.Sub(old.used) > maxIdle {
				s.family.remove(old.values)
				if delete(t.slices, key); !old.proven {
					t.unproven--
				}
			}
		}
	}
}
