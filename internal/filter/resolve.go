package filter

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"

	"github.com/sipmetrics/sipmetrics/internal/peers"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// getName is the function that reads the record. No expression can spell it.
const getName = "record value"

// resolver checks the constants that a column is compared with, and turns whatever reads the
// record into a call of a getter. So a column is fetched only when it is reached.
type resolver struct {
	filter *Filter
	// fetch is false while types are checked: columns then stay names, and the rest
	// becomes a constant of its type.
	fetch   bool
	getters []getter
	columns map[ast.Node]string // the name behind each call of a column's getter
	err     error
}

func (r *resolver) function() expr.Option {
	return expr.Function(getName, func(args ...any) (any, error) {
		return r.getters[args[0].(int)](r.filter.record), nil
	})
}

func (r *resolver) replace(node *ast.Node, get getter, sample ast.Node) {
	if r.fetch {
		sample = &ast.CallNode{Callee: &ast.IdentifierNode{Value: getName}, Arguments: []ast.Node{&ast.IntegerNode{Value: len(r.getters)}}}
		r.getters = append(r.getters, get)
	}
	ast.Patch(node, sample)
}

func (r *resolver) column(node ast.Node) string {
	if r.fetch {
		return r.columns[node]
	}
	return nameOf(node)
}

func (r *resolver) Visit(node *ast.Node) {
	var err error
	switch n := (*node).(type) {
	case *ast.IdentifierNode:
		if n.Value == "null" {
			ast.Patch(node, &ast.NilNode{})
		} else if get := variable(n.Value); get != nil && r.fetch {
			if r.replace(node, get, nil); r.columns == nil {
				r.columns = map[ast.Node]string{}
			}
			r.columns[*node] = n.Value
		}
	case *ast.CallNode:
		if name := nameOf(n.Callee); slices.Contains(functions, name) {
			err = r.call(node, name, n.Arguments)
		}
	case *ast.BinaryNode:
		if err = r.comparison(node, n.Operator, n.Left, &n.Right); err == nil && n.Operator != "in" {
			err = r.comparison(node, n.Operator, n.Right, &n.Left)
		}
	}
	if r.err == nil {
		r.err = err
	}
}

func (r *resolver) call(node *ast.Node, name string, args []ast.Node) error {
	if name == "prefix" {
		if len(args) != 1 {
			return fmt.Errorf("%s takes a length, as in prefix(4)", name)
		}
		d, err := metrics.ParseDimension("prefix:" + args[0].String())
		r.replace(node, dimensionValue(d), &ast.StringNode{})
		return err
	}
	var key *ast.StringNode
	if len(args) == 1 {
		key, _ = args[0].(*ast.StringNode)
	}
	if key == nil {
		return fmt.Errorf("%s takes the key of a metric, in quotes", name)
	}
	m, err := Metric(key.Value)
	switch {
	case err != nil:
		return err
	case name == "sample" && m.IsRatio():
		return fmt.Errorf("%s is a ratio: write numerator(%[1]q) or denominator(%[1]q)", m.Key)
	case name != "sample" && !m.IsRatio():
		return fmt.Errorf("%s is no ratio: write sample(%[1]q)", m.Key)
	}
	var samples []float64
	r.replace(node, func(a *dialog.Attempt) any {
		switch name {
		case "numerator":
			return m.Counts(a)
		case "denominator":
			return m.Covers(a)
		}
		samples = m.AppendSamples(samples[:0], a)
		return len(samples) > 0
	}, &ast.BoolNode{})
	return nil
}

// comparison looks at one side of an operator where the other is a column.
func (r *resolver) comparison(node *ast.Node, operator string, subject ast.Node, other *ast.Node) error {
	name := r.column(subject)
	if text, ok := (*other).(*ast.StringNode); ok && name == "start" {
		at, err := ParseTime(text.Value, time.Now())
		ast.Patch(other, &ast.ConstantNode{Value: at})
		return err
	}
	if name == "" || operator != "==" && operator != "!=" && operator != "in" {
		return nil
	}
	items := []ast.Node{*other}
	if list, ok := (*other).(*ast.ArrayNode); ok && operator == "in" {
		items = list.Nodes
	}
	_, isText := sampleValues()[name].(string)
	var texts []string
	for _, item := range items {
		switch item := item.(type) {
		case *ast.StringNode:
			if err := r.checkText(name, item, isText); err != nil {
				return err
			}
			texts = append(texts, item.Value)
		case *ast.IntegerNode, *ast.FloatNode:
			if isText {
				return fmt.Errorf("%s is text, so %s goes in quotes", name, item)
			}
		}
	}
	if (name == "src" || name == "dst") && len(texts) > 0 {
		if len(texts) < len(items) {
			return fmt.Errorf("a list for %s holds only addresses and ranges, in quotes", name)
		}
		return r.addresses(node, name, texts, operator == "!=")
	}
	return nil
}

func (r *resolver) checkText(name string, text *ast.StringNode, isText bool) error {
	switch known := choices(name); {
	case !isText:
		return fmt.Errorf("%s is not text, so it cannot be %s; leave the quotes out", name, text)
	case text.Value == "":
		return fmt.Errorf("%s is never empty; write %[1]s == nil for no value", name)
	case known != nil && !slices.Contains(known, text.Value):
		return fmt.Errorf("%s cannot be %s%s", name, text, plain.Suggest(text.Value, known))
	case strings.HasSuffix(name, "_domain"):
		text.Value = strings.Map(lowerASCII, text.Value)
	case strings.HasSuffix(name, "_peer") && r.fetch:
		r.filter.peers = append(r.filter.peers, text.Value)
	}
	return nil
}

func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}

// addresses compares by value, so that neither the spelling of an address nor a range misleads.
func (r *resolver) addresses(node *ast.Node, name string, texts []string, negate bool) error {
	var set peers.Table
	for _, text := range texts {
		if err := set.Add(name, text); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	at := func(a *dialog.Attempt) netip.AddrPort { return a.Dst }
	if name == "src" {
		at = func(a *dialog.Attempt) netip.AddrPort { return a.Src }
	}
	r.replace(node, func(a *dialog.Attempt) any { return (set.Name(at(a)) != "") != negate }, &ast.BoolNode{})
	return nil
}
