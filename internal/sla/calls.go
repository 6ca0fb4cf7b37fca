package sla

import (
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// Calls is what a command needs to read the same records as the check did.
type Calls struct {
	// Where and Period are the selection that applied to every objective.
	Where  *filter.Filter
	Period filter.Period
	// Arguments are the flags that say how to read, and then the inputs. With none, no
	// command is printed.
	Arguments []string
	// Seal, if set, hides a condition that names any of the Private columns.
	Seal    func(string) string
	Private []string
}

// command is the line of a POSIX shell that lists the offenders of a miss.
func (c *Calls) command(k *Check) string {
	if len(c.Arguments) == 0 {
		return ""
	}
	o, period := k.Objective, c.Period
	conditions := []string{c.Where.String(), o.Where.String()}
	private := c.Where.Uses(c.Private...) || o.Where.Uses(c.Private...)
	for i, d := range o.By {
		conditions = append(conditions, filter.InSlice(d, k.real[i]))
		private = private || k.real[i] != k.Values[i]
	}
	where := filter.And(append(conditions, o.offenders(k.isOver()))...)
	if private && c.Seal != nil {
		where = c.Seal(where)
	}
	words := []string{"sipmetrics", "calls"}
	if o.Legs {
		words = append(words, "--view", "legs")
	}
	words = append(words, "--where", where)
	if o.Window > 0 {
		period = period.Within(filter.Period{Since: k.Window, Until: k.Window.Add(o.Window)})
	}
	if !period.Since.IsZero() {
		words = append(words, "--since", period.Since.Format(time.RFC3339Nano))
	}
	if !period.Until.IsZero() {
		words = append(words, "--until", period.Until.Format(time.RFC3339Nano))
	}
	words = slices.Concat(words, c.Arguments)
	for i := range words {
		words[i] = plain.ShellWord(words[i])
	}
	return strings.Join(words, " ")
}

// condition is an objective's own, as a report may show it.
func (c *Calls) condition(o *Objective) string {
	if o.Where.Uses(c.Private...) {
		return "(withheld)"
	}
	return o.Where.String()
}
