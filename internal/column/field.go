package column

import (
	"unsafe"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

type record = dialog.Attempt

// A spot is where a field lies in a record. Calling a function for it, in each cell, made
// gathering take twice as long.
type spot[T any] uintptr

// spotOf takes a function that gives the address of a field within the record itself.
func spotOf[T any](at func(*record) *T) spot[T] {
	r := new(record)
	offset := uintptr(unsafe.Pointer(at(r))) - uintptr(unsafe.Pointer(r))
	if offset >= unsafe.Sizeof(*r) {
		panic("column: a field lies outside its record")
	}
	return spot[T](offset)
}

func (s spot[T]) in(a *record) *T { return (*T)(unsafe.Add(unsafe.Pointer(a), s)) }

// gathering gives a field a Gather that is quicker than calling its Get.
func (f field) gathering(gather func([]record, *Vector)) field {
	f.Gather = gather
	return f
}

func scatter[T any](records []record, values []T, valid []uint8, set func(*record, T)) {
	for i := 0; len(values) > 0; i++ {
		if valid[i] != 0 {
			set(&records[i], values[0])
			values = values[1:]
		}
	}
}

func ints(typ Type, get func(*record) (int64, bool), set func(*record, int64)) field {
	return field{typ,
		func(a *record) Value { n, ok := get(a); return Value{Valid: ok, Int: n} },
		func(a *record, v Value) error { set(a, v.Int); return nil },
		func(records []record, v *Vector) { v.Ints, v.Valid = gather(records, v.Ints, v.Valid, get) },
		func(records []record, v *Vector) error { scatter(records, v.Ints, v.Valid, set); return nil }}
}

func floats(get func(*record) (float64, bool), set func(*record, float64)) field {
	return field{Float,
		func(a *record) Value { f, ok := get(a); return Value{Valid: ok, Float: f} },
		func(a *record, v Value) error { set(a, v.Float); return nil },
		func(records []record, v *Vector) { v.Floats, v.Valid = gather(records, v.Floats, v.Valid, get) },
		func(records []record, v *Vector) error { scatter(records, v.Floats, v.Valid, set); return nil }}
}

func texts(get func(*record) (string, bool), set func(*record, string) error) field {
	return field{Text,
		func(a *record) Value { s, ok := get(a); return Value{Valid: ok, Text: s} },
		func(a *record, v Value) error { return set(a, v.Text) },
		func(records []record, v *Vector) { v.Texts, v.Valid = gather(records, v.Texts, v.Valid, get) },
		func(records []record, v *Vector) (first error) {
			scatter(records, v.Texts, v.Valid, func(a *record, s string) {
				if err := set(a, s); err != nil && first == nil {
					first = err
				}
			})
			return first
		}}
}

// spelled takes a value whose zero is null, and whose text is costly to make or to read. In
// a vector, a value is converted once for as long as it is among the last few.
func spelled[T comparable](get func(*record) T, set func(*record, T), format func(T) string, parse func(string) (T, error)) field {
	var null T
	f := texts(
		func(a *record) (string, bool) {
			if value := get(a); value != null {
				return format(value), true
			}
			return "", false
		},
		func(a *record, s string) error { value, err := parse(s); set(a, value); return err })
	f.Gather = func(records []record, v *Vector) {
		var last recent[T, string]
		v.Texts, v.Valid = gather(records, v.Texts, v.Valid, func(a *record) (string, bool) {
			if value := get(a); value != null {
				return last.convert(value, format), true
			}
			return "", false
		})
	}
	f.Scatter = func(records []record, v *Vector) (first error) {
		var last recent[string, T]
		read := func(s string) T {
			value, err := parse(s)
			if first == nil {
				first = err
			}
			return value
		}
		scatter(records, v.Texts, v.Valid, func(a *record, s string) { set(a, last.convert(s, read)) })
		return first
	}
	return f
}

// recent remembers as many conversions as a call has hops. The zero key gives the zero value.
type recent[K comparable, V any] struct {
	keys   [4]K
	values [4]V
	next   int
}

func (r *recent[K, V]) convert(key K, convert func(K) V) V {
	for i := range r.keys {
		if r.keys[i] == key {
			return r.values[i]
		}
	}
	r.next = (r.next + 1) % len(r.keys)
	r.keys[r.next], r.values[r.next] = key, convert(key)
	return r.values[r.next]
}
