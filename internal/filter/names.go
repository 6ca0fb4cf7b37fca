package filter

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// A getter gives a value of a record as expr takes it, and nil for null.
type getter func(*dialog.Attempt) any

// userDimensions are the names, besides the columns, for the keys of slices by user.
var userDimensions = map[string]string{"from": "from-user", "to": "to-user"}

// functions each take one constant.
var functions = []string{"prefix", "numerator", "denominator", "sample"}

func variableNames() []string { return append(column.Names(), "from", "to") }

// sampleValues tells expr the type of each name.
func sampleValues() map[string]any {
	values := map[string]any{"from": "", "to": ""}
	for _, c := range column.All {
		values[c.Name] = box(c.Type, column.Value{Valid: true})
	}
	return values
}

func box(t column.Type, v column.Value) any {
	if !v.Valid {
		return nil
	}
	switch t {
	case column.Int:
		return int(v.Int)
	case column.Float:
		return v.Float
	case column.Bool:
		return v.Int != 0
	case column.Time:
		return time.UnixMicro(v.Int).UTC()
	case column.Floats:
		return v.Floats
	}
	return plain.UTF8(v.Text)
}

// variable returns nil for an unknown name.
func variable(name string) getter {
	if c := column.ByName(name); c != nil {
		return func(a *dialog.Attempt) any { return box(c.Type, c.Get(a)) }
	}
	if d, err := metrics.ParseDimension(userDimensions[name]); err == nil {
		return dimensionValue(d)
	}
	return nil
}

func dimensionValue(d metrics.Dimension) getter {
	return func(a *dialog.Attempt) any {
		value := d.Values(a)[0]
		return box(column.Text, column.Value{Valid: value != "", Text: value})
	}
}

// choices lists the values of a column that has only a few.
func choices(name string) []string {
	switch name {
	case "kind":
		return upTo(dialog.Message)
	case "outcome":
		return upTo(dialog.Incomplete)
	case "ending":
		return upTo(dialog.Open)
	case "ended_by":
		return upTo(dialog.Callee)
	case "linked_by":
		return upTo(dialog.ByTiming)
	case "transport":
		return upTo(dissect.WSS)
	}
	return nil
}

func upTo[T interface {
	~uint8
	String() string
}](last T) (list []string) {
	for v := T(1); v <= last; v++ {
		list = append(list, v.String())
	}
	return list
}

// Metric returns the metric with a key, or an error that suggests one.
func Metric(key string) (*metrics.Metric, error) {
	if m := metrics.ByKey(strings.ReplaceAll(strings.ToLower(key), "-", "_")); m != nil {
		return m, nil
	}
	var keys []string
	for _, m := range metrics.All() {
		keys = append(keys, m.Key)
	}
	if known, ok := map[string]string{"asr": "ser", "ner": "seer", "pdd": "srd_success", "acd": "sdt_success"}[strings.ToLower(key)]; ok {
		return nil, fmt.Errorf("unknown metric %q; did you mean %s?", key, known)
	}
	return nil, fmt.Errorf("unknown metric %q%s", key, plain.Suggest(key, keys))
}

// InSlice is the condition that holds for the records in one slice. "" is no value.
func InSlice(d metrics.Dimension, value string) string {
	literal := Quote(value)
	switch {
	case value == "":
		literal = "nil"
	case d.Key() == "status":
		literal = value
	}
	name := d.Key()
	switch name {
	case "user":
		return "from == " + literal + " || to == " + literal
	case "domain":
		return "from_domain == " + literal + " || to_domain == " + literal
	case "from_user", "to_user":
		name = strings.TrimSuffix(name, "_user")
	}
	if length, ok := strings.CutPrefix(name, "prefix:"); ok {
		name = "prefix(" + length + ")"
	}
	return name + " == " + literal
}

// nameList gathers the names in an expression.
type nameList struct{ used, called, declared []string }

func (l *nameList) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.IdentifierNode:
		l.used = append(l.used, n.Value)
	case *ast.VariableDeclaratorNode:
		l.declared = append(l.declared, n.Name)
	case *ast.CallNode:
		l.called = append(l.called, nameOf(n.Callee))
	}
}

func nameOf(node ast.Node) string {
	if n, ok := node.(*ast.IdentifierNode); ok {
		return n.Value
	}
	return ""
}

func (f *Filter) checkNames() error {
	tree, err := parser.Parse(f.source)
	if err != nil {
		return err
	}
	var list nameList
	ast.Walk(&tree.Node, &list)
	known := variableNames()
	for _, name := range list.declared {
		if slices.Contains(known, name) || name == "null" {
			return fmt.Errorf("%s is a column, so let cannot declare it", name)
		}
	}
	for _, name := range list.used {
		switch {
		case slices.Contains(list.called, name):
			if !slices.Contains(functions, name) {
				return fmt.Errorf("unknown function %q%s", name, plain.Suggest(name, functions))
			}
		case name != "null" && !slices.Contains(known, name) && !slices.Contains(list.declared, name):
			return fmt.Errorf("unknown name %q%s", name, f.suggestName(name))
		}
	}
	f.names = list.used
	return nil
}

func (f *Filter) suggestName(name string) string {
	known := variableNames()
	for _, k := range known {
		if dashed := strings.ReplaceAll(k, "_", "-"); dashed != k && strings.Contains(f.source, dashed) && strings.Contains(dashed, name) {
			return "; did you mean " + k + "?"
		}
		if slices.Contains(choices(k), name) {
			return "; a value goes in quotes: " + Quote(name)
		}
	}
	if name == "user" || name == "domain" {
		return fmt.Sprintf("; did you mean from_%s or to_%[1]s?", name)
	}
	if plain.Nearest(name, known) == "" {
		return "; a value goes in quotes, and the names are " + strings.Join(known, ", ")
	}
	return Suggest(name)
}

// Suggest ends a message about an unknown column. One whose unit was left off wins over one
// that is as near in spelling: srd means srd_s, not src.
func Suggest(name string) string {
	known := variableNames()
	if i := slices.IndexFunc(known, func(k string) bool { return k == name+"_s" || k == name+"_ms" }); i >= 0 {
		known = known[i : i+1]
	}
	return plain.Suggest(name, known)
}
