package cdr

import (
	"slices"

	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A format is one kind of call record.
type format struct {
	// name is the records' Format, and aliases are further values of --input-format.
	name    string
	aliases []string
	// tells lists the facts that the format has, and derives those of them that it only implies.
	tells, derives dialog.Facts
	// limits is a sentence for the report on why metrics are missing.
	limits string
	// failureHint says what makes the writer log failed calls.
	failureHint string

	// sniff and open, if set, claim a file that is no ordinary table by its first bytes,
	// and more readily where the user has named the format.
	sniff func(head []byte, named bool) bool
	open  func(*table.Source) (*table.Table, error)
	// bind finds the format's columns. It returns nil for a table of another format, and
	// an error for one that it knows to be of no use.
	bind func(*file, *table.Table) (parser, error)

	// judge reports the attempts of the rows of one call, which are in order of start.
	judge func(*stream, []*row)
	// waits, if set, reports whether more rows of a call are due, however late.
	waits func(first *row) bool
}

// A parser reads one row and adds it to its file. Its error makes the row a bad one.
type parser func(*table.Row) error

var formats []*format

func register(f *format) { formats = append(formats, f) }

const allFacts = dialog.FactStatus | dialog.FactEnding | dialog.FactReason | dialog.FactRRD | dialog.FactSRD |
	dialog.FactDialogs | dialog.FactSDD | dialog.FactSDT | dialog.FactHops

func (f *format) isCalled(name string) bool {
	return f.name == name || slices.Contains(f.aliases, name)
}

// FormatNames lists what Options.Format may be.
func FormatNames() []string {
	var names []string
	for _, f := range formats {
		names = append(append(names, f.name), f.aliases...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
