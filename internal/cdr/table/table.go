package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// Kind is how a table is written.
type Kind uint8

// The kinds. A Log is never told from its content: a format asks for it.
const (
	Delimited Kind = iota
	Sheet
	JSON
	XML
	Log
)

const (
	// sampleRows are searched for a header, so they bound the title above it.
	sampleRows = 64
	// maxColumns is that of a spreadsheet.
	maxColumns = 16384
)

// Column is the place of a cell in its row.
type Column int

// None is a column that the table lacks. Its cells are empty.
const None Column = -1

// Row is one record. It and its strings are valid until the next call of Next.
type Row struct {
	Line  uint64
	Cells []string
	// Err says why a record could not be split into cells.
	Err error
}

// Get returns a cell without the space around it, and "" for a database's null.
func (r *Row) Get(c Column) string {
	if c < 0 || int(c) >= len(r.Cells) || r.Cells[c] == "" {
		return ""
	}
	s := r.Cells[c]
	if first, last := s[0], s[len(s)-1]; first <= ' ' || last <= ' ' || first >= utf8.RuneSelf || last >= utf8.RuneSelf {
		s = strings.TrimFunc(s, func(r rune) bool { return r == 0 || unicode.IsSpace(r) })
	}
	if s == "NULL" || s == `\N` || s == "null" {
		return ""
	}
	return s
}

// Width counts the cells up to the last that is not empty.
func (r *Row) Width() int {
	n := len(r.Cells)
	for n > 0 && strings.TrimSpace(r.Cells[n-1]) == "" {
		n--
	}
	return n
}

// Clone returns a row that may be kept.
func (r *Row) Clone() Row {
	cells := make([]string, len(r.Cells))
	for i, c := range r.Cells {
		cells[i] = strings.Clone(c)
	}
	return Row{r.Line, cells, r.Err}
}

// isBlank takes in the rules that SQL clients draw.
func (r *Row) isBlank() bool {
	for _, c := range r.Cells {
		for i := range len(c) {
			if b := c[i]; b > ' ' && b != '-' && b != '+' {
				return false
			}
		}
	}
	return r.Err == nil
}

// Table is a stream of rows whose start can be searched before it is read.
type Table struct {
	Kind Kind
	// Name is that of a sheet, and Epoch1904 is true where its dates count from that year.
	Name      string
	Epoch1904 bool

	read   func(*Row) error
	sample []Row
	err    error // what ended the sample
	row    Row

	header []string
	index  map[string]Column // by folded name
	needed int               // the cells that a row must have

	keys *keys // nil where cells have places, not names
}

// sampled reads the first rows of a table whose cells have places.
func sampled(kind Kind, read func(*Row) error) *Table {
	t := &Table{Kind: kind, read: read}
	for size := 0; len(t.sample) < sampleRows && size < maxRecord; {
		if t.err = read(&t.row); t.err != nil {
			break
		}
		if !t.row.isBlank() {
			t.sample = append(t.sample, t.row.Clone())
			for _, c := range t.row.Cells {
				size += len(c)
			}
		}
	}
	return t
}

// Fold gives the form in which names are compared: "Call ID", call_id and callid are one.
func Fold(name string) string { return string(appendFold(nil, Text(name))) }

// Text gives a cell as UTF-8 in one normal form. Bytes that are not UTF-8 are read as Latin-1.
func Text(cell string) string { return norm.NFC.String(plain.UTF8(cell)) }

func appendFold(b []byte, name string) []byte {
	for _, r := range name {
		switch {
		case r >= 'a' && r <= 'z':
			b = append(b, byte(r))
		case r > ' ' && r != '_' && r != '-' && r != '\ufeff' && !unicode.IsSpace(r):
			b = utf8.AppendRune(b, unicode.ToLower(r))
		}
	}
	return b
}

func indexOf(header []string) map[string]Column {
	index := make(map[string]Column, len(header))
	for i, name := range slices.Backward(header) {
		index[Fold(name)] = Column(i)
	}
	delete(index, "")
	return index
}

// Names are the names that one column may have, the likeliest first.
type Names []string

func (n Names) in(index map[string]Column) Column {
	for _, name := range n {
		if c, ok := index[Fold(name)]; ok {
			return c
		}
	}
	return None
}

// FindHeader looks for a header that has all these columns, and starts the table below it.
func (t *Table) FindHeader(columns ...Names) bool {
	hasAll := func(index map[string]Column) bool {
		return !slices.ContainsFunc(columns, func(n Names) bool { return n.in(index) == None })
	}
	if t.keys != nil {
		return hasAll(t.index)
	}
	for i := range t.sample {
		if index := indexOf(t.sample[i].Cells); hasAll(index) {
			t.header, t.index, t.sample = t.sample[i].Cells, index, t.sample[i+1:]
			return true
		}
	}
	return false
}

// FindRow looks for a row that shows the layout of a table with no header. It drops a
// title above that row, and keeps wide rows, which are data however bad.
func (t *Table) FindRow(matches func(*Row) bool) bool {
	for i := range t.sample {
		if r := &t.sample[i]; matches(r) {
			width, first := r.Width(), 0
			for first < i && t.sample[first].Width() <= width/4 && t.sample[first].Err == nil {
				first++
			}
			t.sample = t.sample[first:]
			return true
		}
	}
	return false
}

// Column finds a column by name, after FindHeader.
func (t *Table) Column(names ...string) Column {
	if t.keys != nil {
		return t.keys.want(names)
	}
	c := Names(names).in(t.index)
	t.needed = max(t.needed, int(c)+1)
	return c
}

// Header returns the likeliest names of the columns of a table of no known format.
func (t *Table) Header() []string {
	if i := t.likeliestHeader(); i >= 0 {
		return t.sample[i].Cells
	}
	return t.header
}

// likeliestHeader is the first row that is nearly as full as any, or -1.
func (t *Table) likeliestHeader() int {
	filled := func(r Row) int {
		return len(slices.DeleteFunc(slices.Clone(r.Cells), func(c string) bool { return strings.TrimSpace(c) == "" }))
	}
	most := 0
	for _, r := range t.sample {
		most = max(most, filled(r))
	}
	return slices.IndexFunc(t.sample, func(r Row) bool { return filled(r)*4 > most*3 })
}

// Preview returns Header and the first rows below it. Nothing can be read after it.
func (t *Table) Preview() (header []string, rows []Row) {
	if t.keys == nil {
		return t.Header(), t.sample[t.likeliestHeader()+1:]
	}
	t.keys.wanted, t.keys.width = t.index, len(t.header)
	for range len(t.keys.sample) {
		if r, err := t.Next(); err == nil && r.Err == nil {
			rows = append(rows, r.Clone())
		}
	}
	return t.header, rows
}

// Next returns the next row, or io.EOF. It passes over blank rows and repeats of the header.
func (t *Table) Next() (*Row, error) {
	r := &t.row
	for {
		switch {
		case t.keys != nil:
			return r, t.keys.next(r)
		case len(t.sample) > 0:
			*r, t.sample = t.sample[0], t.sample[1:]
		case t.err != nil:
			return nil, t.err
		default:
			if t.err = t.read(r); t.err != nil || r.isBlank() {
				continue
			}
		}
		switch {
		case t.header == nil || r.Err != nil:
		case slices.EqualFunc(r.Cells, t.header, strings.EqualFold):
			continue
		case t.Kind == Sheet: // its cells cannot slip into another column
		case len(r.Cells) > len(t.header) && r.Width() > len(t.header), len(r.Cells) < t.needed:
			r.Err = fmt.Errorf("the row has %d columns and the header %d", len(r.Cells), len(t.header))
		}
		return r, nil
	}
}

// failure is the error that cut a sample short, if it left nothing to go on.
func failure(err error, rows int) error {
	if rows > 1 || errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// HasPlaces reports whether cells are known by their place, so that a table needs no header.
func (t *Table) HasPlaces() bool { return t.keys == nil }
