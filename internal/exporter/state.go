package exporter

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// State is all that is exported besides the records. Its counts run from the start.
type State struct {
	Time                       time.Time
	Quality                    *quality.Counts
	Open, CallsUp, Connections int
	// Faults say what does not work just now. Any makes the run unhealthy.
	Faults     []string
	Objectives []Objective
}

// Objective is how one objective of an SLA has fared.
type Objective struct {
	// Name must be that of no other.
	Name string
	// Met and Missed count the slices judged, and Missing those missed in the last window.
	Met, Missed, Missing int
}

// Update replaces the state, which must not change afterwards.
func (e *Exporter) Update(s *State) {
	e.state.Store(s)
	if e.slices != nil {
		e.slices.expire(s.Time)
	}
}

type stateCollector struct{ atomic.Pointer[State] }

// Describe says nothing, which leaves the names to be checked as they are collected.
func (*stateCollector) Describe(chan<- *prometheus.Desc) {}

func (c *stateCollector) Collect(out chan<- prometheus.Metric) {
	s := c.Load()
	if s == nil {
		return
	}
	send := func(name, help string, kind prometheus.ValueType, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc(namespace+"_"+name, help, nil, labels), kind, value)
	}
	const counter, gauge = prometheus.CounterValue, prometheus.GaugeValue
	send("packets_total", "Packets read.", counter, float64(s.Quality.Packets), nil)
	send("sip_messages_total", "SIP messages decoded, duplicates and retransmissions too.", counter, float64(s.Quality.Messages), nil)
	for _, o := range quality.Oddities() {
		send("quality_total", "What was dropped, set aside or cut off by a limit, under its name in the report's quality.",
			counter, float64(s.Quality.Of(o).Count), prometheus.Labels{"reason": o.Name})
	}
	send("calls_up", "Calls that are answered and have no BYE yet.", gauge, float64(s.CallsUp), nil)
	send("open_call_ids", "Call-IDs being followed.", gauge, float64(s.Open), nil)
	send("hep_connections", "TCP connections to the HEP port.", gauge, float64(s.Connections), nil)
	send("faults", "Things that do not work just now; /healthz names them.", gauge, float64(len(s.faults())), nil)
	for _, o := range s.Objectives {
		const help = "Slices of closed windows that were judged, by objective and verdict."
		send("sla_verdicts_total", help, counter, float64(o.Met), prometheus.Labels{"objective": o.Name, "verdict": "met"})
		send("sla_verdicts_total", help, counter, float64(o.Missed), prometheus.Labels{"objective": o.Name, "verdict": "missed"})
		send("sla_missing", "Slices that missed the objective in its last closed window.", gauge, float64(o.Missing), prometheus.Labels{"objective": o.Name})
	}
}

// maxAge is many ticks, so that a busy host does not pass for a stuck one.
const maxAge = 30 * time.Second

func (s *State) faults() []string {
	switch {
	case s == nil:
		return []string{"capture has not started"}
	case time.Since(s.Time) > maxAge:
		return []string{"nothing has been processed since " + s.Time.UTC().Format(time.RFC3339) + "; is standard output being read?"}
	}
	return s.Faults
}
