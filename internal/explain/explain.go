// Package explain shows why one attempt counts as it does. It only puts into words and
// lines what the engine recorded while it measured, so it cannot disagree with a report.
package explain

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Case is an attempt with its legs.
type Case struct {
	Attempt dialog.Attempt
	Legs    []dialog.Leg
}

// Search picks the attempts of one Call-ID, or of one attempt_id, out of a reading.
type Search struct {
	ID string
	// Limit bounds Cases to the earliest, since a phone registers for months on one Call-ID.
	// With 0 there is no bound.
	Limit int

	Cases []Case
	Found int
	// Near is a Call-ID that starts with ID, as where a log or a column cut it short.
	Near string
}

var attemptID = column.ByName("attempt_id")

// is reports whether a Call-ID is the one sought, as it was sent or as a report prints it.
func (s *Search) is(callID string) bool {
	return callID == s.ID || len(callID) < len(s.ID) && (plain.UTF8(callID) == s.ID || plain.Text(callID) == s.ID)
}

// Add takes each record of the reading.
func (s *Search) Add(a *dialog.Attempt, legs []dialog.Leg) {
	if !s.is(a.CallID) && !slices.ContainsFunc(legs, func(leg dialog.Leg) bool { return s.is(leg.CallID) }) &&
		!slices.ContainsFunc(joinsOf(a), func(j dialog.Join) bool { return s.is(j.CallID) }) &&
		(len(s.ID) != 16 || attemptID.Get(a).Text != s.ID) {
		if s.Near == "" && s.ID != "" && strings.HasPrefix(a.CallID, s.ID) {
			s.Near = strings.Clone(a.CallID)
		}
		return
	}
	c := Case{*a, slices.Clone(legs)}
	c.Attempt.DialogSRDs = slices.Clone(a.DialogSRDs)
	for i := range c.Legs {
		c.Legs[i].DialogSRDs = slices.Clone(legs[i].DialogSRDs)
	}
	s.Found++
	at := sort.Search(len(s.Cases), func(i int) bool { return s.Cases[i].Attempt.Start.After(a.Start) })
	if s.Cases = slices.Insert(s.Cases, at, c); s.Limit > 0 {
		s.Cases = s.Cases[:min(len(s.Cases), s.Limit)]
	}
}

// Omitted is a sentence on the attempts past Limit, or "".
func (s *Search) Omitted() string {
	if s.Found == len(s.Cases) {
		return ""
	}
	return fmt.Sprintf("The first %d of %d attempts; --limit shows more.", len(s.Cases), s.Found)
}

func joinsOf(a *dialog.Attempt) []dialog.Join {
	if a.Trace == nil {
		return nil
	}
	return a.Trace.Joins
}

func eventsOf(a *dialog.Attempt) []dialog.Event {
	if a.Trace == nil {
		return nil
	}
	return a.Trace.Events
}

// Document tells the cases that were found.
func (s *Search) Document() *document.Document {
	d := &document.Document{Title: "Call-ID " + s.ID, Subtitle: s.Omitted()}
	for i := range s.Cases {
		s.Cases[i].tell(d)
	}
	return d
}

var nouns = [...]string{dialog.Invite: "Call", dialog.Register: "Registration", dialog.Message: "Message"}

func address(user, domain string) string {
	return cmp.Or(strings.Trim(user+"@"+domain, "@"), "unknown")
}

func (c *Case) tell(d *document.Document) {
	a := &c.Attempt
	d.Add(document.Heading{Text: fmt.Sprintf("%s from %s to %s", nouns[a.Kind], address(a.FromUser, a.FromDomain), address(a.ToUser, a.ToDomain))})
	place := "line"
	if a.Format == dialog.FormatCapture {
		place = "packet"
	}
	facts := []document.Paragraph{
		{Text: fmt.Sprintf("Began %s, at %s %d of %s.", a.Start.Format("2006-01-02 15:04:05.000000 MST"), place, a.Origin.Number, a.Origin.File())},
		{Text: outcomeWords(a)},
	}
	if a.Ending != 0 {
		facts = append(facts, document.Paragraph{Text: endingWords(a)})
	}
	if a.Derived != 0 {
		facts = append(facts, document.Paragraph{Tone: document.Warning,
			Text: fmt.Sprintf("Derived, not measured: the %s records only imply the %s.", a.Format, a.Derived)})
	}
	for _, j := range joinsOf(a) {
		facts = append(facts, document.Paragraph{Text: joinWords(j)})
	}
	d.Add(document.List{Items: facts})

	if events := eventsOf(a); len(events) > 0 {
		d.Add(document.Heading{Text: "Messages"}, document.Listing{Lines: slices.Concat(ladder(events, place), legend(events))})
	} else {
		d.Add(document.Paragraph{Text: "This input holds the record and not its messages, so there is no ladder.", Tone: document.Muted})
	}
	d.Add(document.Heading{Text: "What it adds to each metric"}, metricsTable(a))
	if len(c.Legs) > 1 {
		d.Add(document.Heading{Text: "Legs"}, legsTable(c.Legs))
	}
}

func legend(events []dialog.Event) (lines []string) {
	if ids := callIDs(events); len(ids) > 1 {
		for i, id := range ids {
			lines = append(lines, fmt.Sprintf("%s: Call-ID %s", letter(i), id))
		}
	}
	if files := inputs(events); len(files) > 1 {
		for i, file := range files {
			lines = append(lines, fmt.Sprintf("%d: packets of %s", i+1, file))
		}
	}
	if slices.ContainsFunc(events, func(e dialog.Event) bool { return len(e.Packets) > 1 }) {
		lines = append(lines, "+: the first of several packets")
	}
	if len(lines) > 0 {
		lines = slices.Insert(lines, 0, "")
	}
	return lines
}

func row(texts ...string) (cells []document.Cell) {
	for _, text := range texts {
		cells = append(cells, document.Cell{Text: text})
	}
	return cells
}

func metricsTable(a *dialog.Attempt) document.Table {
	t := document.Table{Columns: []document.Column{{Title: "metric"}, {Title: "adds", Numeric: true}, {Title: "why"}}}
	for _, s := range shares(a) {
		t.Rows = append(t.Rows, row(s.Metric, fmt.Sprintf("%d/%d", s.Numerator, s.Denominator), s.Why))
	}
	for _, m := range metrics.Delays() {
		for _, sample := range m.AppendSamples(nil, a) {
			t.Rows = append(t.Rows, row(m.Key, strconv.FormatFloat(sample, 'f', -1, 64)+" "+string(m.Unit), m.Name))
		}
	}
	return t
}

func legsTable(legs []dialog.Leg) document.Table {
	var t document.Table
	names := []string{"leg", "src", "dst", "outcome", "status", "ending", "srd_s", "linked_by"}
	t.Rows = make([][]document.Cell, len(legs))
	for _, name := range names {
		c := column.ByName(name)
		t.Columns = append(t.Columns, document.Column{Title: name, Numeric: c.Type != column.Text})
		for i := range legs {
			t.Rows[i] = append(t.Rows[i], document.Cell{Text: string(c.AppendText(nil, c.Get(&legs[i])))})
		}
	}
	return t
}
