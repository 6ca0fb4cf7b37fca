// Package listing prints records one a row, in any order.
//
// Records come as their calls end, not as they start, so even the default order needs a sort.
// A row is packed into a key that sorts as bytes and the values of its columns, and rows go to a
// temporary file in sorted runs once they outgrow a fixed amount of memory.
package listing

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Order is one column to sort by. Null comes last either way.
type Order struct {
	Column     column.Column
	Descending bool
}

// Listing gathers rows. Close it when done.
type Listing struct {
	columns []column.Column
	order   []Order
	sorter  sorter
	total   uint64
	row     []byte
}

// New returns a listing that keeps the first limit rows, or all with 0.
func New(columns []column.Column, order []Order, limit int) *Listing {
	order = slices.Clone(order)
	for _, name := range []string{"start", "source_packet", "attempt_id", "leg"} {
		order = append(order, Order{Column: *column.ByName(name)})
	}
	return &Listing{columns: columns, order: order, sorter: sorter{limit: limit, maxBytes: maxBytes}}
}

// Add takes one record. An error in writing the temporary file is kept for the printers.
func (l *Listing) Add(a *dialog.Attempt) {
	l.total++
	row := l.row[:0]
	for i := range l.order {
		row = l.order[i].appendKey(row, a)
	}
	if l.row = row; l.sorter.isPastLimit(row) {
		return
	}
	keyLength := len(row)
	for i := range l.columns {
		row = appendValue(row, l.columns[i].Type, l.columns[i].Get(a))
	}
	l.row = binary.BigEndian.AppendUint32(row, uint32(keyLength))
	l.sorter.add(l.row)
}

// Total counts the records that were added.
func (l *Listing) Total() uint64 { return l.total }

// Len is the number of rows that are printed.
func (l *Listing) Len() uint64 {
	if l.sorter.limit > 0 {
		return min(l.total, uint64(l.sorter.limit))
	}
	return l.total
}

// Close removes the temporary file.
func (l *Listing) Close() error { return l.sorter.close() }

// each visits the rows in order. It may be called again.
func (l *Listing) each(visit func([]column.Value) error) error {
	values := make([]column.Value, len(l.columns))
	return l.sorter.each(func(row []byte) error {
		end := len(row) - 4
		packed := string(row[binary.BigEndian.Uint32(row[end:]):end]) // one allocation for all texts
		for i := range values {
			values[i], packed = cutValue(packed, l.columns[i].Type)
		}
		return visit(values)
	})
}

// appendKey appends bytes that sort as the column does, and are no prefix of another value's.
func (o *Order) appendKey(b []byte, a *dialog.Attempt) []byte {
	v := o.Column.Get(a)
	if !v.Valid {
		return append(b, 1)
	}
	b = append(b, 0)
	start := len(b)
	switch name := o.Column.Name; {
	case name == "src" || name == "dst":
		addr, _ := netip.ParseAddr(v.Text) // the column printed it
		wide := addr.As16()
		b = append(b, wide[:]...)
	case o.Column.Type == column.Text:
		b = append(append(b, strings.ReplaceAll(v.Text, "\x00", "\x00\x01")...), 0, 0)
	case o.Column.Type == column.Floats:
		b = appendSortable(b, slices.Max(v.Floats))
	case o.Column.Type == column.Float:
		b = appendSortable(b, v.Float)
	default:
		b = binary.BigEndian.AppendUint64(b, uint64(v.Int)^1<<63)
	}
	for i := start; o.Descending && i < len(b); i++ {
		b[i] = ^b[i]
	}
	return b
}

func appendSortable(b []byte, v float64) []byte {
	bits := math.Float64bits(v)
	return binary.BigEndian.AppendUint64(b, bits^(uint64(int64(bits)>>63)|1<<63))
}

// appendValue packs a value as a byte for null, and else that byte and words of 8 bytes. Text
// has a length of 4 bytes instead.
func appendValue(b []byte, t column.Type, v column.Value) []byte {
	if !v.Valid {
		return append(b, 0)
	}
	switch b = append(b, 1); t {
	case column.Text:
		return append(binary.BigEndian.AppendUint32(b, uint32(len(v.Text))), v.Text...)
	case column.Float:
		return binary.BigEndian.AppendUint64(b, math.Float64bits(v.Float))
	case column.Floats:
		b = binary.BigEndian.AppendUint64(b, uint64(len(v.Floats)))
		for _, f := range v.Floats {
			b = binary.BigEndian.AppendUint64(b, math.Float64bits(f))
		}
		return b
	}
	return binary.BigEndian.AppendUint64(b, uint64(v.Int))
}

func cutValue(packed string, t column.Type) (v column.Value, rest string) {
	word := func() (w uint64) {
		w, rest = binary.BigEndian.Uint64([]byte(rest[:8])), rest[8:]
		return w
	}
	switch v.Valid, rest = packed[0] == 1, packed[1:]; {
	case !v.Valid:
	case t == column.Text:
		end := 4 + binary.BigEndian.Uint32([]byte(rest[:4]))
		v.Text, rest = rest[4:end], rest[end:]
	case t == column.Float:
		v.Float = math.Float64frombits(word())
	case t == column.Floats:
		for range word() {
			v.Floats = append(v.Floats, math.Float64frombits(word()))
		}
	default:
		v.Int = int64(word())
	}
	return v, rest
}

// lookUp finds a column. Besides the record's there are from and to, as user@domain.
func lookUp(name string) (c column.Column, err error) {
	spelled := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "-", "_")
	if known := column.ByName(spelled); known != nil {
		return *known, nil
	}
	if spelled != "from" && spelled != "to" {
		return c, fmt.Errorf("unknown column %q%s", name, filter.Suggest(spelled))
	}
	d, err := metrics.ParseDimension(spelled + "-user")
	c.Name, c.Type = spelled, column.Text
	c.Get = func(a *dialog.Attempt) column.Value {
		user := d.Values(a)[0]
		return column.Value{Valid: user != "", Text: user}
	}
	return c, err
}

// ParseColumns takes names with commas between them, or "all". A column comes only once.
func ParseColumns(list string) (columns []column.Column, err error) {
	for name := range strings.SplitSeq(list, ",") {
		found := column.All
		if !strings.EqualFold(strings.TrimSpace(name), "all") {
			c, err := lookUp(name)
			if err != nil {
				return nil, err
			}
			found = []column.Column{c}
		}
		for _, c := range found {
			if !slices.ContainsFunc(columns, func(have column.Column) bool { return have.Name == c.Name }) {
				columns = append(columns, c)
			}
		}
	}
	return columns, nil
}

// ParseOrder takes names with commas between them. A "-" before one, or ":desc" after it, puts
// the largest first.
func ParseOrder(list string) (order []Order, err error) {
	for item := range strings.SplitSeq(list, ",") {
		name, direction, _ := strings.Cut(strings.Replace(strings.TrimSpace(item), " ", ":", 1), ":")
		if direction = strings.ToLower(direction); direction != "" && direction != "asc" && direction != "desc" {
			return nil, fmt.Errorf("%q: write %s or -%[2]s", item, name)
		}
		c, err := lookUp(strings.TrimLeft(name, "+-"))
		if err != nil {
			return nil, err
		}
		order = append(order, Order{c, strings.HasPrefix(name, "-") || direction == "desc"})
	}
	return order, nil
}
