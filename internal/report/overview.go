package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

var kindNouns = [...]string{dialog.Invite: "calls", dialog.Register: "registrations", dialog.Message: "messages"}

// present lists the kinds that have attempts.
func (r *Report) present() []dialog.Kind {
	return slices.DeleteFunc(slices.Clone(kinds), func(k dialog.Kind) bool { return r.Total.Counts(k).Attempts == 0 })
}

// shows leaves out the MESSAGE metrics where there are no messages, as in most inputs.
func (r *Report) shows(m *metrics.Metric) bool {
	return m.Kind != dialog.Message || r.Total.Counts(m.Kind).Attempts > 0
}

func (r *Report) headline() document.Figures {
	var items []document.Figure
	ratio := func(label string, m *metrics.Metric) {
		if v := r.Total.Ratio(m); v.Denominator > 0 {
			items = append(items, document.Figure{Label: label, Value: Percent(v), Detail: Count(v.Numerator) + " of " + Count(v.Denominator) + derivedSuffix(v.Basis)})
		}
	}
	delay := func(label string, m *metrics.Metric) {
		if v := r.Total.Delay(m); v.Count > 0 {
			items = append(items, document.Figure{Label: label, Value: Value(v.P95, m.Unit), Detail: "median " + Value(v.P50, m.Unit) + derivedSuffix(v.Basis)})
		}
	}
	for _, kind := range r.present() {
		counts := r.Total.Counts(kind)
		if kind != dialog.Invite && len(items) > 0 {
			continue
		}
		items = append(items, document.Figure{Label: capital(kindNouns[kind]), Value: Count(counts.Attempts),
			Detail: Count(counts.Outcome(dialog.Incomplete)) + " incomplete"})
	}
	ratio("Answered (SER)", metrics.SER)
	ratio("Reached (SEER)", metrics.SEER)
	ratio("Ineffective (ISA)", metrics.ISA)
	delay("Setup (SRD), p95", metrics.SRDSuccess)
	ratio("Not registered (IRA)", metrics.IRA)
	if len(items) < 4 {
		delay("Registration (RRD), p95", metrics.RRD)
		ratio("Delivered (IM SER)", metrics.IMSER)
	}
	return document.Figures{Items: items}
}

func derivedSuffix(b metrics.Basis) string {
	if b.Derived > 0 {
		return ", derived"
	}
	return ""
}

func capital(s string) string { return strings.ToUpper(s[:1]) + s[1:] }

// view names the records, as --view does.
func (r *Report) view() string {
	if r.Legs {
		return "legs"
	}
	return "attempts"
}

func (r *Report) attemptsSection() []document.Block {
	noun := r.view()
	blocks := []document.Block{document.Heading{Text: capital(noun)}}
	if len(r.present()) == 0 {
		return append(blocks, document.Paragraph{Text: "There are no " + noun + ", so every metric is undefined.", Tone: document.Warning})
	}
	table := document.Table{Columns: []document.Column{{Title: "kind"}, {Title: noun, Numeric: true}}}
	for _, o := range outcomes {
		table.Columns = append(table.Columns, document.Column{Title: o.String(), Numeric: true})
	}
	var incomplete uint64
	for _, kind := range r.present() {
		counts := r.Total.Counts(kind)
		row := []document.Cell{{Text: kind.String()}, CountCell(counts.Attempts)}
		for _, o := range outcomes {
			row = append(row, CountCell(counts.Outcome(o)))
		}
		table.Rows, incomplete = append(table.Rows, row), incomplete+counts.Outcome(dialog.Incomplete)
	}
	if blocks = append(blocks, table); incomplete > 0 {
		blocks = append(blocks, document.Paragraph{Tone: document.Muted,
			Text: "Incomplete " + noun + ", " + Count(incomplete) + " here, are in no metric: the input does not show how they ended."})
	}
	return append(blocks, r.statuses()...)
}

func (r *Report) ratiosSection() []document.Block {
	table := document.Table{Columns: []document.Column{{Title: "metric"}, {Title: "share of"}, {Title: "value", Numeric: true},
		{Title: "counts", Numeric: true}, {Title: ""}}}
	if r.isPage() {
		table.Columns[4].Title = "defined in"
	}
	for _, m := range ratios {
		if !r.shows(m) {
			continue
		}
		v := r.Total.Ratio(m)
		row := []document.Cell{{Text: r.label(m)}, {Text: m.Name}, RatioCell(v), {Text: Fraction(v)}, {Text: basisWords(v.Basis), Tone: document.Muted}}
		if why := whyLeftOut(m, v.Basis, r.Summary.Formats); v.Denominator == 0 && why != "" {
			row = append(row[:3], document.Cell{Text: why, Tone: document.Muted, Span: true})
		} else if r.isPage() {
			row[4].Text = strings.TrimSuffix(m.Source+"; "+row[4].Text, "; ")
		}
		table.Rows = append(table.Rows, row)
	}
	blocks := []document.Block{document.Heading{Text: "Ratios"}, table}
	if least, most := r.Total.SCRRange(); least != most {
		blocks = append(blocks, document.Paragraph{Tone: document.Muted,
			Text: fmt.Sprintf("SCR leaves out %s still open. Once they end, it will be from %s to %s.",
				Plural(most.Numerator-least.Numerator, "call"), Percent(least), Percent(most))})
	}
	return blocks
}

// basisWords marks a figure that not every record supports in full.
func basisWords(b metrics.Basis) string {
	var words []string
	if b.Derived > 0 {
		words = append(words, "derived for "+Count(b.Derived))
	}
	if b.Unknown > 0 {
		words = append(words, "unknown for "+Count(b.Unknown)+" more")
	}
	return strings.Join(words, "; ")
}

func (r *Report) delaysSection() []document.Block {
	table := document.Table{Columns: []document.Column{{Title: "metric"}, {Title: "measures"}, {Title: "unit"}, {Title: "count", Numeric: true}}}
	for _, name := range statistics {
		table.Columns = append(table.Columns, document.Column{Title: name, Numeric: true})
	}
	decimals := 6
	if r.Format == "text" { // what it takes to fit 100 columns
		decimals, table.Columns[0].Title = 4, ""
	}
	var notes []string
	for _, m := range delays {
		if !r.shows(m) {
			continue
		}
		d := r.Total.Delay(m)
		row := []document.Cell{{Text: r.label(m)}, {Text: m.Name}, {Text: string(m.Unit)}, CountCell(d.Count)}
		switch why := whyLeftOut(m, d.Basis, r.Summary.Formats); {
		case d.Count > 0:
			for _, v := range statisticsOf(d) {
				row = append(row, document.Cell{Text: bare(v, m.Unit, decimals), Value: v})
			}
			if words := basisWords(d.Basis); words != "" {
				notes = append(notes, fmt.Sprintf("%s (%s): %s.", m.Label, m.Name, words))
			}
		case why != "":
			row = append(row, document.Cell{Text: Undefined + ": " + why, Tone: document.Muted, Span: true})
		default:
			row = append(row, document.Cell{Text: Undefined, Value: math.NaN(), Tone: document.Muted, Span: true})
		}
		table.Rows = append(table.Rows, row)
	}
	blocks := []document.Block{document.Heading{Text: "Delays"}, table}
	for _, note := range append(notes, r.basisNotes()...) {
		blocks = append(blocks, document.Paragraph{Text: note, Tone: document.Muted})
	}
	return blocks
}

// basisNotes explain the marks that the tables of ratios and delays have.
func (r *Report) basisNotes() (notes []string) {
	var derived, mixed, sketched bool
	note := func(b metrics.Basis, count uint64) {
		derived, mixed = derived || b.Derived > 0 && count > 0, mixed || b.Unknown > 0 && count > 0
	}
	for _, m := range ratios {
		v := r.Total.Ratio(m)
		note(v.Basis, v.Denominator)
	}
	for _, m := range delays {
		const maxExact = 1000 // as metrics.Delay promises
		v := r.Total.Delay(m)
		note(v.Basis, v.Count)
		sketched = sketched || v.Count > maxExact
	}
	if sketched {
		notes = append(notes, "Percentiles of more than 1,000 samples are within 0.5%.")
	}
	if derived {
		notes = append(notes, "* Derived: the source only implies it, as a cause code implies a SIP status.")
	}
	if mixed {
		notes = append(notes, "Unknown: their source cannot tell, so those records stay out of that metric.")
	}
	return notes
}
