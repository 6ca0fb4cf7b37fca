package steps

import (
	"math"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
)

// equalLoad is the share by which two loads may differ and still be compared.
const equalLoad = 0.1

// Rating is the paper's equation 2 for one step: 100 x value / the baseline's at equal load.
type Rating struct {
	BaselineStep    int    `json:"baseline_step"`
	BaselineOffered number `json:"baseline_offered_per_s"`
	SRD             number `json:"srd"`
	RRD             number `json:"rrd"`
	Jitter          number `json:"rtp_jitter"`
	MaxDelta        number `json:"rtp_max_delta"`
	CPU             number `json:"cpu"`
	Memory          number `json:"memory"`
}

// Rate sets the rating of each step for which the baseline has one of equal load.
func (r *Result) Rate(baseline *Result) {
	r.baseline = baseline
	rated := 0
	for _, s := range r.Steps {
		b := r.match(s, baseline.Steps)
		if b == nil {
			continue
		}
		rated++
		factor := func(value func(*Step) number) number { return loadtest.Share(float64(value(s)), float64(value(b))) }
		s.Rating = &Rating{
			b.Number, b.traffic(r.kind).Offered, factor(meanSRD), factor(meanRRD), factor(jitter), factor(maxDelta),
			factor(cpu), factor(func(s *Step) number { return s.Memory }),
		}
	}
	if rated < len(r.Steps) {
		r.Note("The baseline has no load within %.0f%% of %d of the %d steps, and those have no rating factor.", 100*equalLoad, len(r.Steps)-rated, len(r.Steps))
	}
}

// match goes by the offered rate, which overload does not change. A B2BUA's load is its
// simultaneous calls, so those decide first.
func (r *Result) match(s *Step, baseline []*Step) *Step {
	nearest := func(load func(*Step) number) (best *Step) {
		least := equalLoad
		for _, b := range baseline {
			if apart := math.Abs(float64(load(b)/load(s)) - 1); apart <= least {
				best, least = b, apart
			}
		}
		return best
	}
	if r.Server == B2BUA && s.failures == 0 {
		return nearest(func(s *Step) number { return s.Simultaneous })
	}
	return nearest(func(s *Step) number { return s.traffic(r.kind).Offered })
}
