// Package exporter serves the metrics of a live run to Prometheus.
//
// A ratio is exported as two counters and a delay as a histogram, never as a percentage or a
// percentile, so that a query can choose its own period and add up several hosts. The names
// follow from the table in package metrics.
package exporter

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

const namespace = "sipmetrics"

// Exporter is fed by one goroutine, and may be scraped by any number.
type Exporter struct {
	registry *prometheus.Registry
	state    stateCollector

	attempts, statuses, endings *prometheus.CounterVec
	total                       *series
	slices                      *sliceSeries
	samples                     []float64
}

// New returns an exporter of the total and of up to maxSlices slices of each table, which is
// a list of crossed dimensions.
func New(tables [][]metrics.Dimension, maxSlices int) *Exporter {
	e := &Exporter{registry: prometheus.NewRegistry()}
	e.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), &e.state)
	e.attempts = e.counter("attempts_total", "Attempts, by kind and outcome.", "kind", "outcome")
	e.statuses = e.counter("final_statuses_total", "Attempts, by kind and the final status that decided them.", "kind", "status")
	e.endings = e.counter("endings_total", "Answered calls, by how they ended.", "ending")
	// A counter that starts at 0 lets rate() see its first rise.
	for kind := dialog.Invite; kind.String() != ""; kind++ {
		for outcome := dialog.Success; outcome.String() != ""; outcome++ {
			e.attempts.WithLabelValues(kind.String(), outcome.String())
		}
	}
	for ending := dialog.Completed; ending.String() != ""; ending++ {
		e.endings.WithLabelValues(ending.String())
	}
	e.total = e.newFamily("", metrics.All(), nil).with(nil)
	if len(tables) > 0 {
		e.slices = newSliceSeries(e, tables, maxSlices)
	}
	return e
}

func (e *Exporter) counter(name, help string, labels ...string) *prometheus.CounterVec {
	c := prometheus.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, labels)
	e.registry.MustRegister(c)
	return c
}

// Add counts a record, or the part of it that its Stage says is news.
func (e *Exporter) Add(a *dialog.Attempt) {
	if a.Stage != dialog.EndingOnly {
		e.attempts.WithLabelValues(a.Kind.String(), a.Outcome.String()).Inc()
		if a.Status != 0 {
			e.statuses.WithLabelValues(a.Kind.String(), strconv.Itoa(a.Status)).Inc()
		}
	}
	if a.Stage != dialog.SetupOnly && a.Ending != 0 {
		e.endings.WithLabelValues(a.Ending.String()).Inc()
	}
	e.observe(e.total, a)
	if e.slices != nil {
		e.slices.each(a, func(s *series) { e.observe(s, a) })
	}
}

func (e *Exporter) observe(s *series, a *dialog.Attempt) {
	for _, r := range s.ratios {
		if r.metric.Covers(a) {
			if r.denominator.Inc(); r.metric.Counts(a) {
				r.numerator.Inc()
			}
		}
	}
	for _, d := range s.delays {
		e.samples = d.metric.AppendSamples(e.samples[:0], a)
		for _, v := range e.samples {
			if d.metric.Unit == metrics.Milliseconds {
				v /= 1000
			}
			d.histogram.Observe(v)
		}
	}
}
