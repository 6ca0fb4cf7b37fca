package filter

import (
	"strconv"

	"github.com/expr-lang/expr/ast"
)

// guard lets null pass through an expression. A comparison with null is false, a sum or a
// function of null is null, and null as a condition is false. ==, != and ?? see null itself.
type guard struct {
	nullable  map[ast.Node]bool
	variables int
}

func newGuard() *guard { return &guard{nullable: map[ast.Node]bool{}} }

func (g *guard) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.IdentifierNode, *ast.NilNode, *ast.VariableDeclaratorNode, *ast.SequenceNode:
		g.nullable[n] = true
	case *ast.CallNode:
		g.nullable[n] = nameOf(n.Callee) == getName
	case *ast.ConditionalNode:
		g.condition(&n.Cond)
		g.nullable[n] = true
	case *ast.UnaryNode:
		if n.Operator == "!" || n.Operator == "not" {
			g.condition(&n.Node)
		} else {
			g.strict(node, &ast.NilNode{}, &n.Node)
		}
	case *ast.BinaryNode:
		g.binary(node, n)
	case *ast.MemberNode:
		if !n.Method { // only start has methods, and it is never null
			g.strict(node, &ast.NilNode{}, &n.Node, &n.Property)
		}
	case *ast.SliceNode:
		g.strict(node, &ast.NilNode{}, &n.Node, &n.From, &n.To)
	case *ast.BuiltinNode:
		var arguments []*ast.Node
		for i := range n.Arguments {
			arguments = append(arguments, &n.Arguments[i])
		}
		g.strict(node, &ast.NilNode{}, arguments...)
	}
}

func (g *guard) binary(node *ast.Node, n *ast.BinaryNode) {
	switch n.Operator {
	case "==", "!=":
	case "??":
		g.nullable[n] = true
	case "&&", "and", "||", "or":
		g.condition(&n.Left)
		g.condition(&n.Right)
	case "in":
		if _, isList := n.Right.(*ast.ArrayNode); !isList { // a list may hold nil
			g.strict(node, &ast.BoolNode{}, &n.Left, &n.Right)
		}
	case "<", "<=", ">", ">=", "contains", "startsWith", "endsWith", "matches":
		g.strict(node, &ast.BoolNode{}, &n.Left, &n.Right)
	default:
		g.strict(node, &ast.NilNode{}, &n.Left, &n.Right)
	}
}

func (g *guard) condition(node *ast.Node) {
	if g.nullable[*node] {
		ast.Patch(node, &ast.BinaryNode{Operator: "==", Left: *node, Right: &ast.BoolNode{Value: true}})
	}
}

// strict makes f(x) into: let v = x; v == nil ? otherwise : f(v).
func (g *guard) strict(node *ast.Node, otherwise ast.Node, operands ...*ast.Node) {
	for _, operand := range operands {
		if !g.nullable[*operand] {
			continue
		}
		g.variables++
		name, value := "operand "+strconv.Itoa(g.variables), *operand
		ast.Patch(operand, &ast.IdentifierNode{Value: name})
		isNull := &ast.BinaryNode{Operator: "==", Left: &ast.IdentifierNode{Value: name}, Right: &ast.NilNode{}}
		ast.Patch(node, &ast.VariableDeclaratorNode{Name: name, Value: value,
			Expr: &ast.ConditionalNode{Ternary: true, Cond: isNull, Exp1: otherwise, Exp2: *node}})
		_, g.nullable[*node] = otherwise.(*ast.NilNode)
	}
}
