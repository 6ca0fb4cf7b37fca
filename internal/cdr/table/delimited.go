package table

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

// maxCellLines bounds the lines of a quoted cell, and so what an open quote can swallow.
const maxCellLines = 32

var (
	errOpenQuote = errors.New("a quote is never closed, so the row was cut short")
	errTooWide   = errors.New("the row has more columns than any spreadsheet")
)

func (s *Source) delimited() (*Table, error) {
	separator, ok := s.separator()
	t := sampled(Delimited, func(r *Row) error { return s.readRow(r, separator) })
	if err := failure(t.err, len(t.sample)); err != nil {
		return nil, err
	}
	if !ok {
		return nil, ErrNoTable
	}
	return t, nil
}

// separator picks the one that puts the most cells in rows of one width.
func (s *Source) separator() (best byte, ok bool) {
	lines := bytes.SplitN(s.head, []byte{s.eol}, sampleRows+1)
	lines = lines[:min(len(lines), sampleRows)]
	best, most := ',', 0
	var cells []string
	for _, separator := range []byte(",;\t|") {
		rows := map[int]int{}
		for _, line := range lines {
			cells, _ = split(cells[:0], strings.TrimSuffix(string(line), "\r"), separator)
			rows[len(cells)]++
			if score := rows[len(cells)] * (len(cells) - 1); score > most {
				best, most = separator, score
			}
		}
	}
	return best, most > 0
}

// Tabs reads a Log whose lines are cells with tabs between them and no quoting.
func (s *Source) Tabs() *Table {
	return sampled(Log, func(r *Row) error {
		line, err := s.readLogLine()
		*r = Row{Line: s.line, Cells: strings.SplitN(line, "\t", maxColumns)}
		return err
	})
}

func (s *Source) readRow(r *Row, separator byte) error {
	line, err := s.readLine()
	if err != nil {
		return err
	}
	var state quoting
	r.Line, r.Err = s.line, nil
	r.Cells, state = split(r.Cells[:0], line, separator)
	switch {
	case len(r.Cells) > maxColumns:
		r.Err = errTooWide
	case state&open != 0 && (state&loose != 0 || !s.continueRow(r, line, separator)):
		r.Err = errOpenQuote
	}
	return nil
}

// continueRow joins the lines of a quoted cell. Where they do not close it by the rules,
// they are rows of their own that follow a broken one, and are given back.
func (s *Source) continueRow(r *Row, text string, separator byte) bool {
	var taken []string
	text, r.Cells = strings.Clone(text), r.Clone().Cells
	for len(taken) < maxCellLines && len(text) < headSize {
		line, err := s.readLine()
		if err != nil {
			s.failed = err
			break
		}
		taken, text = append(taken, strings.Clone(line)), text+"\n"+line
		cells, state := split(nil, text, separator)
		if state == 0 {
			r.Cells = cells
			return true
		}
		if state&loose != 0 {
			break
		}
	}
	for _, line := range slices.Backward(taken) {
		s.unreadLine(line)
	}
	return false
}

// quoting says how a line departs from RFC 4180.
type quoting uint8

const (
	open  quoting = 1 << iota // it ends inside quotes
	loose                     // it has a quote that is not escaped
)

func split(cells []string, line string, separator byte) (_ []string, state quoting) {
	for len(cells) <= maxColumns {
		for len(line) > 0 && line[0] == ' ' {
			line = line[1:]
		}
		var cell string
		var end int
		if len(line) > 0 && line[0] == '"' {
			var q quoting
			cell, end, q = quoted(line, separator)
			state |= q
		} else {
			if end = strings.IndexByte(line, separator); end < 0 {
				end = len(line)
			}
			cell = line[:end]
		}
		if cells = append(cells, cell); end == len(line) {
			break
		}
		line = line[end+1:]
	}
	return cells, state
}

// quoted reads a cell that starts with a quote, up to the separator at end.
func quoted(line string, separator byte) (cell string, end int, state quoting) {
	escaped := false
	for i := 1; ; i += 2 {
		n := strings.IndexByte(line[i:], '"')
		if n < 0 {
			return line[1:], len(line), open
		}
		i += n
		for end = i + 1; end < len(line) && line[end] == ' '; {
			end++
		}
		switch {
		case end == len(line) || line[end] == separator:
			if cell = line[1:i]; escaped {
				cell = strings.ReplaceAll(cell, `""`, `"`)
			}
			return cell, end, 0
		case line[i+1] != '"':
			return unescaped(line, separator)
		}
		escaped = true
	}
}

// unescaped reads a cell whose writer did not double its quotes. It is either a text in
// quotes of its own, as in ""Ann, Sales" <113>", or a bare one, as in "Ann" <113>.
func unescaped(line string, separator byte) (cell string, end int, state quoting) {
	wrapped, quotes, bare := strings.HasPrefix(line, `""`), 1, 0
	for end = 1; end <= len(line); end++ {
		switch {
		case end < len(line) && line[end] == '"':
			quotes++
		case end < len(line) && line[end] != separator || quotes == 1:
		case line[end-1] == '"':
			return line[1 : end-1], end, loose
		case quotes%2 != 0 || wrapped:
		case line[end-1] == '>':
			return line[:end], end, loose
		case bare == 0:
			bare = end
		}
	}
	if bare != 0 {
		return line[:bare], bare, loose
	}
	return line[1:], len(line), loose | open
}
