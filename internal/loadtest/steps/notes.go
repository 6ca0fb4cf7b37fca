package steps

import (
	"fmt"
	"strconv"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sadf"
	"github.com/sipmetrics/sipmetrics/internal/report"
)

// noteLeftOut keeps failures from hiding outside the steps.
func (r *Result) noteLeftOut(run *loadtest.Run, spans []loadtest.Span) {
	if run.Messages > 0 {
		r.Note("The method does not cover the %s.", report.Plural(run.Messages, "MESSAGE attempt"))
	}
	outside, ineffective, next := 0, 0, 0
	for _, a := range run.In(loadtest.Always) {
		for next < len(spans) && spans[next].To <= a.Start {
			next++
		}
		if next == len(spans) || a.Start < spans[next].From {
			if outside++; isIneffective(a) {
				ineffective++
			}
		}
	}
	if len(spans) > 0 && (20*outside > run.Len() || 100*ineffective > run.Len()) {
		r.Note("Outside every step lie %s, of which %s were ineffective. --step sets the length of the steps.", report.Plural(outside, "attempt"), report.Count(ineffective))
	}
}

func (r *Result) noteSteps(host *sadf.Stats) {
	note := func(text string, applies func(*Step) bool) {
		var numbers []string
		for _, s := range r.Steps {
			if applies(s) {
				numbers = append(numbers, strconv.Itoa(s.Number))
			}
		}
		const most = 8
		if len(numbers) > most {
			numbers = append(numbers[:most-1], fmt.Sprintf("%d more", len(numbers)-most+1))
		}
		if len(numbers) == 1 {
			r.Note("In step %s, %s.", numbers[0], text)
		} else if len(numbers) > 1 {
			r.Note("In steps %s, %s.", loadtest.Join(numbers), text)
		}
	}
	passed := func(s *Step) bool { return s.Passed != nil && *s.Passed }
	if r.Shape == loadtest.Ramp {
		r.Note("The load is a ramp, so it was cut into equal windows; --step sets their length.")
	}
	note("the capture ended while attempts waited for an answer; their wait so far stands for their delay, which is thus a lower bound",
		func(s *Step) bool { return s.Calls.Waiting+s.Registrations.Waiting > 0 })
	note("ISA leaves out the calls whose records tell no SIP status", func(s *Step) bool { return s.Calls.noStatus > 0 && s.Passed != nil })
	note("there are no "+r.Unit+", so the capacity leaves that time out", func(s *Step) bool { return s.Offered == 0 })
	note("over a tenth of the attempts were refused with a status that ISA and IRA do not count, such as 403, 480 or 486", func(s *Step) bool {
		t := s.traffic(r.kind)
		return passed(s) && 10*t.Succeeded < 9*t.decided()
	})
	note("all passed though a lighter load had failed, so that failure may have had another cause", func(s *Step) bool {
		return passed(s) && r.Capacity.failed != nil && s.Number > r.Capacity.failed.Number && s.Offered > r.Capacity.failed.Offered
	})
	note("calls last over a sixth of the step, so their number had not settled where it is judged", func(s *Step) bool {
		return r.Server == B2BUA && s.held.Millis() > loadtest.Millis(s.span.Length()/6)
	})
	note("one core was at the CPU limit though the host was not, which is the ceiling of a single worker", func(s *Step) bool {
		return s.Core > number(r.limits.CPU) && s.CPU <= number(r.limits.CPU)
	})
	if host != nil {
		note("CPU was not judged: the host statistics, which cover "+report.Period(host.Period())+", have no sample of all CPUs that lies mostly inside the step",
			func(s *Step) bool { return !s.CPU.Known() })
		if host.Hosts() > 1 {
			r.Note("The host statistics have %d hosts, and each step shows the highest use among them.", host.Hosts())
		}
	}
}
