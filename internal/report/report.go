// Package report gathers records into the report of analyze, and prints it.
//
// What it prints depends on the set of records alone, never on their order, so a dataset
// gives the same report as the run that wrote it. But for the tables of slices that were
// asked for, it keeps a bounded amount, and says so wherever that makes a figure an estimate.
package report

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/findings"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Formats lists what a report can be printed as.
var Formats = []string{"text", "json", "csv", "markdown", "html"}

// All is the Options.Top that sets no limit.
const All = -1

// Options says what a report is to hold.
type Options struct {
	// Format is one of Formats. Only what it shows is gathered.
	Format string
	// Tables are empty tables for the slices that were asked for.
	Tables []*metrics.Table
	// Top is the number of rows in a table for people. With 0, it suits the table and the format.
	Top int
	// Legs says that the records are legs.
	Legs bool
	// Calls, if set, gives the command that lists a finding's cases.
	Calls func(*findings.Finding) string
}

// Report is the result of analyze. Add the records, set Summary, and print it.
type Report struct {
	Options
	Summary *reading.Summary
	Total   metrics.Tally
	// Verdicts are the blocks of a section on an SLA, and VerdictsJSON is the value of "sla".
	Verdicts     []document.Block
	VerdictsJSON []byte

	media    mediaTotals
	findings *findings.Collector
	found    func() []findings.Finding
	busiest  []*ranking
	timeline *timeline
}

// New returns an empty report.
func New(o Options) *Report {
	r := &Report{Options: o}
	if o.Format != "csv" {
		r.findings = findings.NewCollector()
		r.found = sync.OnceValue(r.findings.Findings)
	}
	if r.isPage() || len(o.Tables) == 0 && o.Format != "csv" && o.Format != "json" {
		r.busiest = []*ranking{newRanking("domain"), newRanking("user")}
	}
	if r.isPage() {
		r.timeline = newTimeline()
	}
	return r
}

func (r *Report) isPage() bool { return r.Format == "html" }

// Add takes one record.
func (r *Report) Add(a *dialog.Attempt) {
	r.Total.Add(a)
	for _, t := range r.Tables {
		t.Add(a)
	}
	if a.Media.Valid {
		r.media.add(a, r.Tables)
	}
	if r.findings != nil {
		r.findings.Add(a)
	}
	if r.busiest != nil {
		rank(r.busiest[0], r.busiest[1], a)
	}
	if r.timeline != nil {
		r.timeline.add(a)
	}
}

// Close says that the last record has been added. The search for findings then runs while
// the caller waits for other things, such as the disk.
func (r *Report) Close() {
	if r.found != nil {
		go r.found()
	}
}

// Dropped has a sentence for each table that met its limit.
func Dropped(tables []*metrics.Table) (warnings []string) {
	for _, t := range tables {
		if t.Dropped() > 0 {
			warnings = append(warnings, fmt.Sprintf("the table by %s is full at %s, and further ones were left out %s; "+
				"those shown and the total are exact, and --max-slices raises the limit",
				strings.Join(keyNames(t), ", "), Plural(t.Len(), "slice"), Plural(t.Dropped(), "time")))
		}
	}
	return warnings
}

// keyNames lists a table's dimensions as flags spell them, after its window.
func keyNames(t *metrics.Table) (names []string) {
	if t.Window > 0 {
		names = append(names, "window")
	}
	for _, d := range t.By {
		names = append(names, d.String())
	}
	return names
}

// Document is the report for people: as text, Markdown or a page.
func (r *Report) Document() *document.Document {
	d := &document.Document{Title: "SIP performance report", Subtitle: Coverage(r.Summary)}
	if r.Legs {
		d.Title += ", by legs"
	}
	d.Add(Partial(r.Summary)...)
	if len(r.Summary.Doubts())+len(r.Summary.Warnings) > 0 && r.Total.Attempts() > 0 {
		d.Add(document.Paragraph{Tone: document.Warning,
			Text: "Read the warnings under " + qualityHeading(r.Summary) + " before you rely on these figures."})
	}
	d.Add(r.headline())
	d.Blocks = slices.Concat(d.Blocks, r.findingsSection(), r.Verdicts, r.timeline.overTime(), r.attemptsSection(),
		r.ratiosSection(), r.delaysSection(), r.timeline.distributions(&r.Total), r.media.section())
	for _, b := range r.busiest {
		d.Add(b.section(r)...)
	}
	for _, t := range r.Tables {
		d.Add(r.slicesSection(t)...)
	}
	d.Add(Quality(r.Summary)...)
	return d
}

// Coverage says what period was read, and how much.
func Coverage(sum *reading.Summary) string {
	var read []string
	if q := &sum.Quality; slices.Contains(sum.Formats, dialog.FormatCapture) {
		read = append(read, Plural(q.Messages, "SIP message")+" in "+Plural(q.Packets, "packet"))
	}
	if others := recordFormats(sum.Formats); len(others) > 0 {
		read = append(read, and(others)+" records")
	}
	if !sum.First.IsZero() {
		read = slices.Insert(read, 0, Period(sum.First, sum.Last))
	}
	return strings.Join(read, "; ")
}

// Partial is the mark of a report whose reading was interrupted, and else nothing.
func Partial(sum *reading.Summary) []document.Block {
	if !sum.Partial {
		return nil
	}
	return []document.Block{document.Paragraph{Tone: document.Bad,
		Text: "PARTIAL: the reading was interrupted, so this covers only part of the input."}}
}

// top is the number of rows for a table, given the usual one in a terminal and on a page.
func (r *Report) top(terminal, page int) int {
	const maxPageRows = 5000 // more would not fit in a page's few megabytes
	switch {
	case r.isPage() && r.Top == 0:
		return page
	case r.isPage() && (r.Top == All || r.Top > maxPageRows):
		return maxPageRows
	case r.Top == All:
		return 1 << 30
	case r.Top == 0:
		return terminal
	}
	return r.Top
}
