package queue

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

type messageType uint8

// The six messages of the paper's call, and the rest of a proxy's work.
const (
	invite messageType = iota
	ringing
	answer
	ack
	bye
	byeAnswer
	otherForwarded
	answeredHere
	types
)

var typeNames = [types]string{"INVITE", "180", "200", "ACK", "BYE", "200 to BYE", "other forwarded", "answered here"}

func typeOf(m *dissect.Message) messageType {
	switch success := m.Status/100 == 2; {
	case m.Method == dissect.INVITE && m.IsRequest() && m.Hash.ToTag == 0:
		return invite
	case m.Method == dissect.INVITE && m.Status/100 == 1:
		return ringing
	case m.Method == dissect.INVITE && success:
		return answer
	case m.Method == dissect.ACK:
		return ack
	case m.Method == dissect.BYE && m.IsRequest():
		return bye
	case m.Method == dissect.BYE && success:
		return byeAnswer
	}
	return otherForwarded
}

// binWidth is how finely the work is kept by time, for the steps that are found later.
const binWidth = int64(100 * time.Millisecond)

// sums are over some messages, in microseconds. Those that came twice have no wait.
type sums struct {
	n, service, squares, waits, wait, transit float64
}

func (s *sums) add(o *sums) {
	*s = sums{s.n + o.n, s.service + o.service, s.squares + o.squares, s.waits + o.waits, s.wait + o.wait, s.transit + o.transit}
}

// proxy is the work of one proxy.
type proxy struct {
	address  netip.AddrPort
	hosts    []netip.Addr
	received int
	// span is from the first message's entering to the last one's.
	span     loadtest.Span
	lastLeft int64
	byType   [types]typeWork
	bins     map[int64]*sums
	// queued counts the messages that entered while another was inside, and overtaken those
	// that left after one that had entered later.
	queued, overtaken int
}

type typeWork struct {
	sums
	transits histogram
	// alone has the service of the messages that found the proxy idle, and behind that of the others.
	alone, behind histogram
}

func (p *proxy) noteHost(a netip.Addr) {
	const maxHosts = 64
	if len(p.hosts) < maxHosts && !slices.Contains(p.hosts, a) {
		p.hosts = append(p.hosts, a)
	}
}

// serve takes messages in order of leaving. One worker turns to a message when it has entered
// and the one before has left.
func (p *proxy) serve(t messageType, entered, leaves int64, isRepeated bool) {
	if len(p.bins) == 0 {
		p.span = loadtest.Span{From: entered, To: entered}
	}
	leaves = max(leaves, entered, p.lastLeft)
	begins := max(entered, p.lastLeft)
	service, wait := float64(leaves-begins)/1e3, float64(begins-entered)/1e3
	p.lastLeft = leaves
	if isRepeated && wait == 0 {
		return // the first copy was dropped, and the proxy stood idle for an unknown part of the time
	}
	work, one := &p.byType[t], sums{n: 1, service: service, squares: service * service}
	if !isRepeated {
		one.waits, one.wait, one.transit = 1, wait, wait+service
		work.transits.add(wait + service)
		if wait == 0 {
			work.alone.add(service)
		} else if work.behind.add(service); t < otherForwarded { // a fork's failure is held on purpose
			if p.queued++; entered < p.span.To {
				p.overtaken++
			}
		}
	}
	work.add(&one)
	bin := p.bins[entered/binWidth]
	if bin == nil {
		bin = &sums{}
		p.bins[entered/binWidth] = bin
	}
	bin.add(&one)
	p.span = loadtest.Span{From: min(p.span.From, entered), To: max(p.span.To, entered)}
}

func (p *proxy) total() (total sums) {
	for i := range p.byType {
		total.add(&p.byType[i].sums)
	}
	return total
}

// during sums up the whole bins of a span, and gives their length in seconds.
func (p *proxy) during(s loadtest.Span) (total sums, seconds float64) {
	from, to := (s.From+binWidth-1)/binWidth, s.To/binWidth
	for i := from; i < to; i++ {
		if bin := p.bins[i]; bin != nil {
			total.add(bin)
		}
	}
	return total, time.Duration((to - from) * binWidth).Seconds()
}

// tooQuick counts the queued messages that left sooner after the one before than half the
// time in which an idle proxy serves the quickest of their type. That is the sign of workers
// whose service times are so even that none overtakes another.
func (p *proxy) tooQuick() (n int) {
	const enough = 10
	for i := range p.byType[:otherForwarded] {
		if work := &p.byType[i]; work.alone.n >= enough {
			n += work.behind.below(work.alone.quantile(0.01) / 2)
		}
	}
	return n
}

// histogram counts microseconds in buckets 2% wide, from 0.1 µs to over a minute.
type histogram struct {
	n       int
	buckets []int
}

const (
	bucketGrowth = 0.02
	leastMicros  = 0.1
	bucketCount  = 1050
)

func bucketOf(micros float64) int {
	return min(int(math.Log(max(micros, leastMicros)/leastMicros)/bucketGrowth), bucketCount-1)
}

func (h *histogram) add(micros float64) {
	if h.n++; h.buckets == nil {
		h.buckets = make([]int, bucketCount)
	}
	h.buckets[bucketOf(micros)]++
}

func (h *histogram) below(micros float64) (n int) {
	for _, count := range h.buckets[:min(len(h.buckets), bucketOf(micros))] {
		n += count
	}
	return n
}

func (h *histogram) quantile(q float64) float64 {
	rank := max(1, int(math.Ceil(q*float64(h.n))))
	for i, count := range h.buckets {
		if rank -= count; rank <= 0 {
			return leastMicros * math.Exp((float64(i)+0.5)*bucketGrowth)
		}
	}
	return math.NaN()
}
