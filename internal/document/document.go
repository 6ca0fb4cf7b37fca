// Package document is a report before it has a format. Commands say what they found as
// headings, sentences, tables and charts, and this package prints that as text, Markdown
// or HTML. So escaping, width and colour are decided in one place.
package document

// Document is one report. Every string in it is plain text, and may come from the wire.
type Document struct {
	Title, Subtitle string
	Blocks          []Block
}

// Add appends blocks.
func (d *Document) Add(blocks ...Block) { d.Blocks = append(d.Blocks, blocks...) }

// Block is one of the types below.
type Block interface{ block() }

// Tone is how a reader should take something. It becomes colour, and never stands alone.
type Tone uint8

// The tones.
const (
	Neutral Tone = iota
	Good
	Warning
	Bad
	Muted
)

// Heading starts a section.
type Heading struct{ Text string }

// Paragraph is running text.
type Paragraph struct {
	Text string
	Tone Tone
	// Command, if set, is a line to copy that goes with the text. A terminal gets it broken
	// where a POSIX shell allows that.
	Command string
}

// List is short paragraphs with bullets.
type List struct{ Items []Paragraph }

// Command is a line for the reader to copy. It is never wrapped.
type Command struct{ Text string }

// Listing is lines in a fixed font, such as a ladder diagram. They are never wrapped.
type Listing struct{ Lines []string }

// Figures are the headline numbers of a page. Text and Markdown leave them out.
type Figures struct{ Items []Figure }

// Figure is one headline number.
type Figure struct {
	Label, Value, Detail string
	Tone                 Tone
}

// Table has a cell in each row for each column. Those missing at the end are empty.
type Table struct {
	Columns  []Column
	Rows     [][]Cell
	Sortable bool
}

// Column heads a column. Numbers are aligned to the right.
type Column struct {
	Title   string
	Numeric bool
	// Whole keeps text from being shortened in a terminal, for values that get copied.
	Whole bool
	// Key marks the first columns, which say what a row is about. A terminal repeats them in each
	// part of a table that is too wide, and never shortens two values to the same text.
	Key bool
}

// Cell is one cell. Value orders a numeric column, with NaN for undefined.
type Cell struct {
	Text  string
	Value float64
	Tone  Tone
	// Share, from 0 to 1, is drawn as a bar behind the cell on a page.
	Share float64
	// Span lets the last cell of a short row run on under the remaining columns.
	Span bool
}

// Chart is drawn on a page. Text and Markdown leave it out.
type Chart struct {
	Title, XLabel, YLabel string
	// TimeAxis says that X is in Unix seconds.
	TimeAxis bool
	// LogX spreads X by its logarithm, for delays. Every X must be above 0.
	LogX   bool
	Series []Series
	// Limits are lines across at a value of Y, and Marks are upright ones at a value of X.
	Limits, Marks []Rule
}

// Series is a line, or bars. A Y of NaN is a gap. A bar runs from its X to the next, and
// several series of bars with the same X are stacked.
type Series struct {
	Name string
	X, Y []float64
	Bars bool
	// Tone, if set, gives the colour.
	Tone Tone
}

// Rule is a labelled line on a chart.
type Rule struct {
	Label string
	At    float64
}

func (Heading) block()   {}
func (Paragraph) block() {}
func (List) block()      {}
func (Command) block()   {}
func (Listing) block()   {}
func (Figures) block()   {}
func (Table) block()     {}
func (Chart) block()     {}
