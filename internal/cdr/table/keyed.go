package table

import (
	"errors"
	"strings"
)

// maxDepth bounds the nesting of a document. FreeSWITCH's is 8 deep.
const maxDepth = 64

var errTooDeep = errors.New("the document is nested too deeply")

// A record is the text of one document or log line.
type record struct {
	text string
	line uint64
	err  error
}

// A walker visits each field of a record. A nested field's name has dots, as in
// variables.uuid, and is valid only during the visit.
type walker func(text string, visit func(name []byte, value string)) error

// keys makes rows of records that name their fields. A row has the wanted fields only.
type keys struct {
	read   func() (record, error)
	walk   walker
	sample []record
	err    error

	wanted map[string]Column
	width  int
	folded []byte
}

func keyed(kind Kind, read func() (record, error), walk walker) (*Table, error) {
	k := &keys{read: read, walk: walk, wanted: map[string]Column{}}
	t := &Table{Kind: kind, keys: k, index: map[string]Column{}}
	var firstErr error
	for size := 0; len(k.sample) < sampleRows && size < headSize; {
		var r record
		if r, k.err = read(); k.err != nil {
			break
		}
		k.sample, size = append(k.sample, r), size+len(r.text)
		err := walk(r.text, func(name []byte, _ string) {
			k.folded = appendFold(k.folded[:0], string(name))
			if _, known := t.index[string(k.folded)]; !known && len(t.header) < maxColumns && len(name) <= maxName {
				t.index[string(k.folded)], t.header = Column(len(t.header)), append(t.header, string(name))
			}
		})
		if errors.Is(err, errTooDeep) && firstErr == nil {
			firstErr = err
		}
	}
	switch err := failure(k.err, 2*len(t.header)); {
	case err != nil:
		return nil, err
	case len(t.header) == 0 && firstErr != nil:
		return nil, firstErr
	case len(t.header) == 0:
		return nil, ErrNoTable
	}
	return t, nil
}

// maxName bounds a field's name with those of its parents.
const maxName = 256

// want gives the names one column, which takes the first of them that has a value.
func (k *keys) want(names []string) Column {
	if c := Names(names).in(k.wanted); c != None || len(names) == 0 {
		return c
	}
	for _, name := range names {
		k.wanted[Fold(name)] = Column(k.width)
	}
	k.width++
	return Column(k.width - 1)
}

func (k *keys) next(row *Row) error {
	var r record
	if len(k.sample) > 0 {
		r, k.sample = k.sample[0], k.sample[1:]
	} else if k.err != nil {
		return k.err
	} else if r, k.err = k.read(); k.err != nil {
		return k.err
	}
	*row = Row{Line: r.line, Cells: append(row.Cells[:0], make([]string, k.width)...), Err: r.err}
	if r.err == nil {
		row.Err = k.walk(r.text, func(name []byte, value string) {
			if len(name) > maxName {
				return
			}
			k.folded = appendFold(k.folded[:0], string(name))
			if c, ok := k.wanted[string(k.folded)]; ok && row.Cells[c] == "" {
				row.Cells[c] = value
			}
		})
	}
	return nil
}

// Event is the column of a Log that holds the words between the marker and the fields.
const Event = "@event"

// Log reads the lines that hold a marker, then an event, a colon, and name=value fields
// with semicolons between them. It passes over every other line.
func (s *Source) Log(marker string) (*Table, error) {
	read := func() (record, error) {
		for {
			line, err := s.readLogLine()
			if err != nil {
				return record{}, err
			}
			if _, rest, ok := strings.Cut(line, marker); ok {
				return record{text: strings.Clone(rest), line: s.line}, nil
			}
		}
	}
	var name []byte
	return keyed(Log, read, func(text string, visit func([]byte, string)) error {
		event, fields, _ := strings.Cut(text, ":")
		name = append(name[:0], Event...)
		visit(name, event)
		for field := range strings.SplitSeq(fields, ";") {
			if key, value, ok := strings.Cut(field, "="); ok {
				name = append(name[:0], key...)
				visit(name, value)
			}
		}
		return nil
	})
}
