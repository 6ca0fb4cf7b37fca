package store

import (
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/cpu"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A field is one column of any table.
type field struct {
	name string
	typ  column.Type
}

func recordFields() []field {
	fields := make([]field, len(column.All))
	for i, c := range column.All {
		fields[i] = field{c.Name, c.Type}
	}
	return fields
}

// schemaOf makes every column optional.
func schemaOf(fields []field) *schema.Schema {
	const noID = -1
	repetition, types := parquet.Repetitions, parquet.Types
	leaf := func(name string, logical schema.LogicalType, physical parquet.Type) schema.Node {
		return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(name, repetition.Optional, logical, physical, -1, noID))
	}
	nodes := make(schema.FieldList, len(fields))
	for i, f := range fields {
		switch f.typ {
		case column.Text:
			nodes[i] = leaf(f.name, schema.StringLogicalType{}, types.ByteArray)
		case column.Int:
			nodes[i] = leaf(f.name, schema.NoLogicalType{}, types.Int64)
		case column.Float:
			nodes[i] = leaf(f.name, schema.NoLogicalType{}, types.Double)
		case column.Bool:
			nodes[i] = leaf(f.name, schema.NoLogicalType{}, types.Boolean)
		case column.Time:
			nodes[i] = leaf(f.name, schema.NewTimestampLogicalType(true, schema.TimeUnitMicros), types.Int64)
		case column.Floats:
			element := schema.NewFloat64Node("element", repetition.Required, noID)
			list := schema.MustGroup(schema.NewGroupNode("list", repetition.Repeated, schema.FieldList{element}, noID))
			nodes[i] = schema.MustGroup(schema.NewGroupNodeLogical(f.name, repetition.Optional, schema.FieldList{list},
				schema.NewListLogicalType(), noID))
		}
	}
	return schema.NewSchema(schema.MustGroup(schema.NewGroupNode("schema", repetition.Required, nodes, noID)))
}

// pendingRows fit in the first-level cache.
const pendingRows = 64

// A group gathers the rows of one row group.
type group struct {
	chunks []chunk
	packer *packer
	rows   int
	// pending are the last rows, until there are enough to encode a column at a time.
	pending column.Copies
	vector  column.Vector
	// first and last bound the records' starts, in Unix microseconds.
	first, last int64
}

func newGroup(fields []field, k *packer) *group {
	g := &group{packer: k}
	for _, f := range fields {
		g.chunks = append(g.chunks, newChunk(f.typ))
	}
	g.reset()
	return g
}

func (g *group) reset() {
	for i := range g.chunks {
		g.chunks[i].reset()
	}
	g.rows, g.first, g.last = 0, math.MaxInt64, math.MinInt64
}

func (g *group) addRecord(a *dialog.Attempt) {
	if g.pending.Keep(a); len(g.pending.Records) == pendingRows {
		g.encodePending()
	}
	g.count(a)
}

func (g *group) addRecords(records []dialog.Attempt) {
	g.encodePending()
	for some := range slices.Chunk(records, pendingRows) {
		cpu.Prefetch(&some[0], len(some))
		for i := range some {
			g.count(&some[i])
		}
		g.encode(some)
	}
}

func (g *group) count(a *dialog.Attempt) {
	start := a.Start.UnixMicro()
	g.rows, g.first, g.last = g.rows+1, min(g.first, start), max(g.last, start)
}

func (g *group) encodePending() {
	if len(g.pending.Records) > 0 {
		g.encode(g.pending.Records)
		g.pending.Reset()
	}
}

func (g *group) encode(records []dialog.Attempt) {
	for i := range g.chunks {
		column.All[i].Gather(records, &g.vector)
		g.chunks[i].add(&g.vector, g.packer)
	}
}

// appendTo appends every chunk to bytes that will lie at base in the file.
func (g *group) appendTo(b []byte, base int64) ([]byte, []chunkInfo) {
	if g.encodePending(); g.rows == 0 {
		return b, nil
	}
	for i := range g.chunks {
		g.chunks[i].seal(g.packer)
	}
	g.packer.busy.Wait()
	size := 0
	for i := range g.chunks {
		for _, p := range g.chunks[i].pages {
			size += maxHeader + len(p.packed)
		}
	}
	b, infos := slices.Grow(b, size), make([]chunkInfo, len(g.chunks))
	for i := range g.chunks {
		b, infos[i] = g.chunks[i].appendTo(b, base)
	}
	return b, infos
}

// size is the bytes of the values, which long strings can make far more than usual.
func (g *group) size() (n int) {
	for i := range g.chunks {
		n += g.chunks[i].sealed + len(g.chunks[i].values)
	}
	return n
}
