// Package column defines the columns of a record, once for JSON, CSV, Parquet and filters.
package column

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Type is the type of a column.
type Type uint8

// The types, and the field of Value that holds each.
const (
	Text   Type = iota + 1 // Text
	Int                    // Int
	Float                  // Float
	Bool                   // Int: 0 or 1
	Time                   // Int: Unix microseconds
	Floats                 // Floats
)

// Value is one cell. The zero value is null.
type Value struct {
	Valid  bool
	Int    int64
	Float  float64
	Text   string
	Floats []float64
}

// Column is one column of the attempts and legs tables.
type Column struct {
	Name string
	Doc  string
	field
}

type field struct {
	Type Type
	Get  func(*dialog.Attempt) Value
	// Set takes a value that is not null, on a record that began as the zero value.
	Set func(*dialog.Attempt, Value) error
}

// ByName returns the column of that name, or nil.
func ByName(name string) *Column {
	for i := range All {
		if All[i].Name == name {
			return &All[i]
		}
	}
	return nil
}

// Names lists the names of the columns.
func Names() []string {
	names := make([]string, len(All))
	for i, c := range All {
		names[i] = c.Name
	}
	return names
}

type record = dialog.Attempt

func textValue(s string) Value { return Value{Valid: s != "", Text: s} }

func text(at func(*record) *string) field {
	return field{Text,
		func(a *record) Value { return textValue(*at(a)) },
		func(a *record, v Value) error { *at(a) = v.Text; return nil }}
}

// enum takes a type whose values run from 1 to last.
func enum[T interface {
	~uint8
	String() string
}](at func(*record) *T, last T) field {
	return field{Text,
		func(a *record) Value { return textValue((*at(a)).String()) },
		func(a *record, v Value) error {
			for e := T(1); e <= last; e++ {
				if e.String() == v.Text {
					*at(a) = e
					return nil
				}
			}
			return fmt.Errorf("unknown value %q", v.Text)
		}}
}

// positive takes an integer whose 0 is null.
func positive[T int | uint64](at func(*record) *T) field {
	return field{Int,
		func(a *record) Value { return Value{Valid: *at(a) != 0, Int: int64(*at(a))} },
		func(a *record, v Value) error { *at(a) = T(v.Int); return nil }}
}

func count(at func(*record) *dialog.Optional[int]) field {
	return field{Int,
		func(a *record) Value { return Value{Valid: at(a).Valid, Int: int64(at(a).Value)} },
		func(a *record, v Value) error { *at(a) = dialog.Some(int(v.Int)); return nil }}
}

func inUnit(d, unit time.Duration) float64 { return float64(d) / float64(unit) }

func fromUnit(v float64, unit time.Duration) time.Duration {
	return time.Duration(math.Round(v * float64(unit)))
}

func delay(at func(*record) *dialog.Delay, unit time.Duration) field {
	return field{Float,
		func(a *record) Value { return Value{Valid: at(a).Valid, Float: inUnit(at(a).Value, unit)} },
		func(a *record, v Value) error { *at(a) = dialog.Some(fromUnit(v.Float, unit)); return nil }}
}

func host(at func(*record) *netip.AddrPort) field {
	return field{Text,
		func(a *record) Value {
			if !at(a).IsValid() {
				return Value{}
			}
			return textValue(at(a).Addr().String())
		},
		func(a *record, v Value) error {
			addr, err := netip.ParseAddr(v.Text)
			*at(a) = netip.AddrPortFrom(addr, at(a).Port())
			return err
		}}
}

func port(at func(*record) *netip.AddrPort) field {
	return field{Int,
		func(a *record) Value { return Value{Valid: at(a).Port() != 0, Int: int64(at(a).Port())} },
		func(a *record, v Value) error {
			*at(a) = netip.AddrPortFrom(at(a).Addr(), uint16(v.Int))
			return nil
		}}
}

func facts(at func(*record) *dialog.Facts) field {
	return field{Text,
		func(a *record) Value { return textValue(at(a).String()) },
		func(a *record, v Value) error {
			var ok bool
			if *at(a), ok = dialog.ParseFacts(v.Text); !ok {
				return errors.New("unknown fact in " + v.Text)
			}
			return nil
		}}
}

func mediaCount[T int | int64](at func(*dialog.Media) *T) field {
	return field{Int,
		func(a *record) Value { return Value{Valid: a.Media.Valid, Int: int64(*at(&a.Media.Value))} },
		func(a *record, v Value) error { a.Media.Valid, *at(&a.Media.Value) = true, T(v.Int); return nil }}
}

func mediaDelay(at func(*dialog.Media) *time.Duration) field {
	return field{Float,
		func(a *record) Value {
			return Value{Valid: a.Media.Valid, Float: inUnit(*at(&a.Media.Value), time.Millisecond)}
		},
		func(a *record, v Value) error {
			a.Media.Valid, *at(&a.Media.Value) = true, fromUnit(v.Float, time.Millisecond)
			return nil
		}}
}
