// Package column defines the columns of a record, once for JSON, CSV, Parquet and filters.
package column

import "github.com/sipmetrics/sipmetrics/pkg/dialog"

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

// Vector is one column of many records, which costs far less than a Value for each.
type Vector struct {
	// Valid has a 1 or a 0 for each record. The list of the column's type has the values that
	// are not null. A column of Floats has them end to end, and each one's length in Ints.
	Valid  []uint8
	Ints   []int64
	Floats []float64
	Texts  []string

	hosts *hostTexts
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
	// Gather and Scatter are Get and Set for many records. Gather reuses the vector's room.
	Gather  func([]dialog.Attempt, *Vector)
	Scatter func([]dialog.Attempt, *Vector) error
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
