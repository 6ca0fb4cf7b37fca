package cdr

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// foreignError is the error for content that is of no known format.
type foreignError struct {
	cause string
	// help follows the cause on lines of its own, where the file was named.
	help string
	// lost is true where the content may well be calls, which a report then lacks.
	lost bool
}

func (e *foreignError) Error() string { return strings.TrimSpace(e.cause + "\n" + e.help) }

func (r *reader) readInput(ctx context.Context, in Input) error {
	content, err := in.Open()
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }() // it is only read

	read, foreign, err := r.readTables(ctx, in.Name, &watched{ctx: ctx, Reader: content})
	switch {
	case r.err != nil || read == 0 && ctx.Err() != nil:
		return r.err
	case err != nil:
		return fmt.Errorf("%s: %w", in.Name, err)
	case read > 0:
		r.Summary.Files++
	case len(foreign) == 0:
		foreign = append(foreign, &foreignError{cause: "the workbook is empty"})
		fallthrough
	default:
		if !in.Optional {
			// Of several sheets, the one with most columns is the likeliest to be meant.
			return fmt.Errorf("%s: %w", in.Name, slices.MaxFunc(foreign, func(a, b *foreignError) int { return len(a.help) - len(b.help) }))
		}
		// The counter belongs to package capture, which lists the directory.
		if o := quality.Lookup("unreadable_files"); o != nil && slices.ContainsFunc(foreign, func(e *foreignError) bool { return e.lost }) {
			r.Summary.Quality.Note(o, quality.In(in.Name))
		}
	}
	for _, e := range foreign {
		r.Summary.Warn(fmt.Sprintf("%s: %s; passed over", in.Name, e.cause))
	}
	return nil
}

// watched ends with its context, so that a search through a long log does too.
type watched struct {
	ctx context.Context
	io.Reader
	// failed is true once the content could not be read to its end.
	failed bool
}

func (r *watched) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := r.Reader.Read(p)
	r.failed = r.failed || err != nil && !errors.Is(err, io.EOF)
	return n, err
}

// readTables reads the tables of known formats, and lists why the others are not.
func (r *reader) readTables(ctx context.Context, name string, content *watched) (read int, foreign []*foreignError, fatal error) {
	readTable := func(t *table.Table, candidates []*format) error {
		f := &file{reader: r, name: name, origin: quality.In(name)}
		f.clock = cell.Clock{Zone: r.Zone, Order: r.DateOrder, Epoch1904: t.Epoch1904}
		parse, refusal := f.bind(t, candidates)
		if refusal != nil {
			if t.Name != "" {
				refusal.cause = fmt.Sprintf("sheet %q: %s", t.Name, refusal.cause)
			}
			foreign = append(foreign, refusal)
			return nil
		}
		read, fatal = read+1, f.readRows(ctx, t, parse)
		return fatal
	}
	err := r.source.Reset(content, r.CodePage)
	if err == nil {
		err = r.openTables(readTable)
	}
	switch {
	case fatal != nil:
	case err != nil && read > 0:
		fatal = err
	case err != nil:
		foreign = append(foreign, &foreignError{cause: err.Error(), lost: errors.As(err, new(table.WorkbookError))})
	}
	for _, e := range foreign {
		e.lost = e.lost || content.failed
	}
	return read, foreign, fatal
}

// openTables gives each table of the source with the formats that it may have.
func (r *reader) openTables(read func(*table.Table, []*format) error) error {
	candidates := slices.DeleteFunc(slices.Clone(formats), func(f *format) bool { return r.Format != "" && !f.isCalled(r.Format) })
	for _, f := range candidates {
		if f.sniff == nil || !f.sniff(r.source.Head(), r.Format != "") {
			continue
		}
		t, err := f.open(&r.source)
		if errors.Is(err, table.ErrNoTable) {
			return fmt.Errorf("no line is a record of the format %s", f.name)
		} else if err != nil {
			return err
		}
		return read(t, []*format{f})
	}
	if r.ordering && r.source.Head() == nil {
		return nil // a workbook is too slow to open twice
	}
	return r.source.Tables(func(t *table.Table) error { return read(t, candidates) })
}

// bind picks the format of a table.
func (f *file) bind(t *table.Table, candidates []*format) (parser, *foreignError) {
	var unfit error
	if f.Mapping != nil {
		candidates = slices.Concat([]*format{f.Mapping.format}, candidates)
	}
	for i, candidate := range candidates {
		parse, err := candidate.bind(f, t)
		switch {
		case err != nil && i == 0 && f.Mapping != nil:
			unfit = err
		case err != nil:
			return nil, &foreignError{cause: err.Error()}
		case parse != nil:
			if f.stream = f.streamOf(candidate, f.name); unfit != nil && f.stream.files == 1 {
				f.Summary.Warn(fmt.Sprintf("%s: read as %s, since %v", f.name, candidate.name, unfit))
			}
			return parse, nil
		}
	}
	return nil, unknownTable(t, f.Format, unfit)
}
