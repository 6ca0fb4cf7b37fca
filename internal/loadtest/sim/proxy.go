package sim

import (
	"container/heap"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/synth"
)

// Proxy forwards the six messages of each call, in order of arrival.
type Proxy struct {
	Workers int
	// Service is the time for INVITE, 180, 200, ACK, BYE and the 200 to BYE.
	Service [6]time.Duration
	// Spread is the share by which each service time varies, up and down.
	Spread float64
	// Think is the mean of the random time between a message's leaving and the next one's
	// entering. Where it is long, the arrivals are all but Poisson.
	Think  time.Duration
	Random *rand.Rand
}

type arrival struct {
	at          time.Duration
	call, stage int
}

type arrivals []arrival

func (a arrivals) Len() int           { return len(a) }
func (a arrivals) Less(i, j int) bool { return a[i].at < a[j].at }
func (a arrivals) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }
func (a *arrivals) Push(x any)        { *a = append(*a, x.(arrival)) }
func (a *arrivals) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

// Carry returns both sides of calls that start at some times, and the true mean wait.
func (p Proxy) Carry(starts []time.Duration) (packets []synth.Packet, wait time.Duration) {
	var due arrivals
	for call, at := range starts {
		heap.Push(&due, arrival{at, call, 0})
	}
	free := make([]time.Duration, p.Workers)
	for len(due) > 0 {
		a := heap.Pop(&due).(arrival)
		worker := slices.Index(free, slices.Min(free))
		begins := max(a.at, free[worker])
		service := time.Duration(float64(p.Service[a.stage]) * (1 + p.Spread*(2*p.Random.Float64()-1)))
		free[worker], wait = begins+service.Round(time.Microsecond), wait+begins-a.at
		packets = append(packets, a.packets(free[worker])...)
		if a.stage++; a.stage < len(p.Service) {
			a.at = free[worker] + time.Duration(p.Random.ExpFloat64()*float64(p.Think)).Round(time.Microsecond) + time.Microsecond
			heap.Push(&due, a)
		}
	}
	return synth.Merge(packets), wait / time.Duration(len(p.Service)*len(starts))
}

// packets are the message as it enters and as it leaves.
func (a arrival) packets(leaves time.Duration) []synth.Packet {
	id := strconv.Itoa(a.call)
	in := synth.Request{Method: "INVITE", CallID: id, CSeq: 1, From: "sip:load@example.com", To: "sip:" + id + "@example.com", FromTag: id}.On(Caller, Middle, id)
	if method := [...]string{3: "ACK", 4: "BYE", 5: "BYE"}[a.stage]; method != "" {
		in = in.InDialog(method, "t", id+method)
	}
	out := in.Forward(Callee, "p"+in.Vias[0].Branch)
	if status := [...]int{1: 180, 2: 200, 5: 200}[a.stage]; status != 0 {
		response := synth.Response{Status: status, ToTag: "t"}
		return []synth.Packet{out.Answered(a.at, response), in.Answered(leaves, response)}
	}
	return []synth.Packet{in.Sent(a.at), out.Sent(leaves)}
}
