package exporter

import (
	"fmt"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// A family is some metrics under one set of labels, and a series is those for one set of values.
type (
	family struct {
		ratios []ratio[*prometheus.CounterVec]
		delays []delay[*prometheus.HistogramVec]
	}
	series struct {
		ratios []ratio[prometheus.Counter]
		delays []delay[prometheus.Observer]
	}
	ratio[T prometheus.Collector] struct {
		metric                 *metrics.Metric
		numerator, denominator T
	}
	delay[T any] struct {
		metric    *metrics.Metric
		histogram T
	}
)

// The bounds of the buckets. Those of signalling reach just past Timer B's 32 s.
var (
	signallingBuckets = []float64{.005, .01, .025, .05, .1, .25, .5, 1, 2, 3, 4, 6, 8, 12, 20, 33}
	durationBuckets   = []float64{1, 3, 6, 15, 30, 35, 60, 120, 180, 300, 600, 1200, 1800, 3600, 7200}
	hopBuckets        = []float64{1, 2, 3, 4, 5, 6, 8, 10, 15, 30}
)

func (e *Exporter) newFamily(prefix string, list []*metrics.Metric, labels []string) *family {
	f := &family{}
	for _, m := range list {
		name, help := prefix+m.Key, fmt.Sprintf("%s: %s (%s).", m.Label, m.Name, m.Source)
		if m.IsRatio() {
			f.ratios = append(f.ratios, ratio[*prometheus.CounterVec]{m,
				e.counter(name+"_numerator_total", "Numerator of "+help, labels...),
				e.counter(name+"_denominator_total", "Denominator of "+help, labels...)})
			continue
		}
		o := prometheus.HistogramOpts{Namespace: namespace, Name: name + "_seconds", Help: help, Buckets: signallingBuckets}
		if m.Unit == metrics.Hops {
			o.Name, o.Buckets = name+"_hops", hopBuckets
		} else if m.Needs == dialog.FactSDT {
			o.Buckets = durationBuckets
		}
		h := prometheus.NewHistogramVec(o, labels)
		e.registry.MustRegister(h)
		f.delays = append(f.delays, delay[*prometheus.HistogramVec]{m, h})
	}
	return f
}

func (f *family) with(values []string) *series {
	s := &series{}
	for _, r := range f.ratios {
		s.ratios = append(s.ratios, ratio[prometheus.Counter]{r.metric, r.numerator.WithLabelValues(values...), r.denominator.WithLabelValues(values...)})
	}
	for _, d := range f.delays {
		s.delays = append(s.delays, delay[prometheus.Observer]{d.metric, d.histogram.WithLabelValues(values...)})
	}
	return s
}

func (f *family) remove(values []string) {
	for _, r := range f.ratios {
		r.numerator.DeleteLabelValues(values...)
		r.denominator.DeleteLabelValues(values...)
	}
	for _, d := range f.delays {
		d.histogram.DeleteLabelValues(values...)
	}
}
