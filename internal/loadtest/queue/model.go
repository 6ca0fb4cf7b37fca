package queue

import "math"

// Model is a proxy with one worker as an M/G/1 queue. Times are in microseconds, and rates in
// messages a second.
type Model struct {
	// Rate is the λ at which the service time's Mean and Variance were measured.
	Rate, Mean, Variance float64
	// SocketTime is the idle time in the socket that cache misses multiply, or 0 to leave
	// them out.
	SocketTime float64
}

// cacheMisses is the paper's α(λ): linear through these points, and flat after the last.
var cacheMisses = [...]struct{ rate, factor float64 }{{0, 1}, {600, 3}, {1200, 5}, {2400, 8}}

func alpha(rate float64) float64 {
	for i, to := range cacheMisses[1:] {
		if from := cacheMisses[i]; rate < to.rate {
			return from.factor + (to.factor-from.factor)*(rate-from.rate)/(to.rate-from.rate)
		}
	}
	return cacheMisses[len(cacheMisses)-1].factor
}

// Service is E[X] at a rate. The measured mean already holds the cache misses of its own rate,
// and cannot hold more of them than it is long.
func (m Model) Service(rate float64) float64 {
	socket := min(m.SocketTime, m.Mean/alpha(m.Rate))
	return m.Mean + (alpha(rate)-alpha(m.Rate))*socket
}

// Utilization is ρ = λE[X].
func (m Model) Utilization(rate float64) float64 { return rate * m.Service(rate) / 1e6 }

// Wait is the Pollaczek-Khinchine mean, λE[X²] / (2(1 - ρ)). It is NaN where ρ reaches 1.
func (m Model) Wait(rate float64) float64 {
	service, rho := m.Service(rate), m.Utilization(rate)
	if rho >= 1 {
		return math.NaN()
	}
	return rate / 1e6 * (m.Variance + service*service) / (2 * (1 - rho))
}

// Saturation is the rate at which ρ reaches 1.
func (m Model) Saturation() float64 {
	low, high := 0.0, 1e6/m.Service(0)
	for range 60 {
		if middle := (low + high) / 2; m.Utilization(middle) < 1 {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
