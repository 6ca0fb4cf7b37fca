package sadf

import (
	"math"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
)

// Stats is the samples of one file.
type Stats struct {
	// Warnings name the rows that were passed over, and what was assumed.
	Warnings []string

	hosts []*host
}

type host struct {
	name              string
	cpu, core, memory []sample
}

// sample is a mean over the interval that ends at its timestamp.
type sample struct {
	from, to int64
	percent  float64
}

func (s *Stats) host(name string) *host {
	for _, h := range s.hosts {
		if h.name == name {
			return h
		}
	}
	if len(s.hosts) == maxHosts {
		return nil
	}
	s.hosts = append(s.hosts, &host{name: name})
	return s.hosts[len(s.hosts)-1]
}

// addCore keeps the busiest core of each interval, and reports whether the interval is new.
func (h *host) addCore(s sample) bool {
	if last := len(h.core) - 1; last >= 0 && h.core[last].to == s.to {
		h.core[last].percent = max(h.core[last].percent, s.percent)
		return false
	}
	h.core = append(h.core, s)
	return true
}

// Usage is a host's mean use during a step, in percent.
type Usage struct {
	// CPU is 100 less %idle, over all CPUs, and Core that of the busiest one.
	CPU    loadtest.Number `json:"cpu_percent"`
	Core   loadtest.Number `json:"busiest_core_percent"`
	Memory loadtest.Number `json:"memory_percent"`
}

// During gives the use in the middle of a step: of several hosts, the highest. Stats may be nil.
func (s *Stats) During(step loadtest.Span) Usage {
	u := Usage{loadtest.None(), loadtest.None(), loadtest.None()}
	if s == nil {
		return u
	}
	for _, h := range s.hosts {
		raise(&u.CPU, h.cpu, step)
		raise(&u.Core, h.core, step)
		raise(&u.Memory, h.memory, step)
	}
	return u
}

// raise leaves out a sample that lies mostly outside the step, since it tells of other loads.
func raise(highest *loadtest.Number, samples []sample, step loadtest.Span) {
	var sum, weights float64
	for _, s := range samples {
		if span := (loadtest.Span{From: s.from, To: s.to}); 2*span.Overlap(step) >= span.Length() {
			weight := span.Overlap(step.Middle()).Seconds()
			sum, weights = sum+weight*s.percent, weights+weight
		}
	}
	if mean := loadtest.Number(math.Round(100*sum/weights) / 100); mean.Known() && (!highest.Known() || mean > *highest) {
		*highest = mean
	}
}

// Period is the time that the samples cover.
func (s *Stats) Period() (first, last time.Time) {
	from, to := int64(math.MaxInt64), int64(math.MinInt64)
	for _, h := range s.hosts {
		for _, samples := range [][]sample{h.cpu, h.core, h.memory} {
			for _, x := range samples {
				from, to = min(from, x.from), max(to, x.to)
			}
		}
	}
	return time.Unix(0, from), time.Unix(0, to)
}

// Hosts is the number of hosts.
func (s *Stats) Hosts() int { return len(s.hosts) }
