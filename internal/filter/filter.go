// Package filter chooses records, by an expression over their columns or by time.
//
// The language is that of expr-lang/expr, which has no null that passes through operators.
// So an expression is compiled twice: against the columns' types, to refuse mistakes before
// any input is read, and then with a guard at each operator that a null could reach.
package filter

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/vm"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Filter is a compiled expression. It is not safe for concurrent use.
type Filter struct {
	source  string
	program *vm.Program
	machine vm.VM
	record  *dialog.Attempt
	names   []string
	peers   []string
}

// Compile checks an expression's names, types and constants.
func Compile(source string) (*Filter, error) {
	if strings.TrimSpace(source) == "" {
		return nil, errors.New("the expression is empty")
	}
	if strings.Contains(source, "//") && strings.Contains(quotedText.ReplaceAllString(source, ""), "//") {
		return nil, errors.New("a comment with // would swallow the conditions that are joined to it; write /* ... */")
	}
	// Reports and commands show an expression on one line.
	source = lineBreak.ReplaceAllString(strings.TrimSpace(source), " ")
	f := &Filter{source: source}
	if err := f.checkNames(); err != nil {
		return nil, f.explain(err)
	}
	first := &resolver{filter: f}
	_, err := expr.Compile(source, expr.Env(sampleValues()), expr.Patch(first), first.function(), expr.Optimize(false))
	if first.err != nil {
		return nil, f.explain(first.err)
	} else if err != nil {
		return nil, f.explain(err)
	}
	if _, err = expr.Compile(source, expr.Env(sampleValues()), expr.Patch(first), first.function(), expr.AsBool(), expr.Optimize(false)); err != nil {
		return nil, fmt.Errorf("%s is no condition; write one such as status >= 500", source)
	}
	second := &resolver{filter: f, fetch: true}
	if f.program, err = expr.Compile(source, expr.Patch(second), expr.Patch(newGuard()), second.function()); err != nil {
		return nil, f.explain(err)
	}
	return f, nil
}

// Match reports whether the expression holds for a record. A nil filter matches all.
func (f *Filter) Match(a *dialog.Attempt) (bool, error) {
	if f == nil {
		return true, nil
	}
	f.record = a
	result, err := f.machine.Run(f.program, nil)
	if err != nil {
		return false, f.explain(err)
	}
	holds, ok := result.(bool)
	if !ok && result != nil {
		return false, fmt.Errorf("%s gave neither true nor false", f.source)
	}
	return holds, nil
}

// String is the expression as it was written, and "" for a nil filter.
func (f *Filter) String() string {
	if f == nil {
		return ""
	}
	return f.source
}

// Uses reports whether the expression names any of these columns or functions.
func (f *Filter) Uses(names ...string) bool {
	return f != nil && slices.ContainsFunc(names, func(n string) bool { return slices.Contains(f.names, n) })
}

// Peers lists the names that the expression compares src_peer and dst_peer with.
func (f *Filter) Peers() []string {
	if f == nil {
		return nil
	}
	return f.peers
}

var (
	quotedText   = regexp.MustCompile(`"(\\.|[^"\\])*"|'(\\.|[^'\\])*'`)
	lineBreak    = regexp.MustCompile(`\s*[\n\r]\s*`)
	singleEquals = regexp.MustCompile(`[^=!<>]=[^=~]`)
	sqlWord      = regexp.MustCompile(`\b(AND|OR|NOT|IN|LIKE|like|IS|is)\b|=~|<>`)
	withUnit     = regexp.MustCompile(`\b\d+m?s\b`)
	bareAddress  = regexp.MustCompile(`\d+\.\d+\.\d+`)
)

// explain puts an error of expr on one line, with a hint for the habits of other languages.
func (f *Filter) explain(err error) error {
	var at *file.Error
	if !errors.As(err, &at) {
		return err
	}
	hint, code := "", quotedText.ReplaceAllString(f.source, `""`)
	switch {
	case f.program != nil:
	case strings.Contains(at.Message, "mismatched types"):
		hint = "; text goes in quotes, and numbers do not"
	case singleEquals.MatchString(code):
		hint = "; compare with =="
	case sqlWord.MatchString(code):
		hint = "; the operators are and, or, not, in, !=, contains, startsWith, matches and == nil"
	case withUnit.MatchString(code):
		hint = "; a delay is a plain number, in the unit that ends its column's name"
	case bareAddress.MatchString(code):
		hint = "; an address goes in quotes"
	}
	return fmt.Errorf("%s, at character %d of %s%s", at.Message, at.From+1, f.source, hint)
}

// Quote spells a value as a string of the language, in printable characters alone.
func Quote(value string) string { return strconv.Quote(plain.UTF8(value)) }

// And joins conditions, and passes over empty ones.
func And(conditions ...string) string {
	conditions = slices.DeleteFunc(slices.Clone(conditions), func(c string) bool { return c == "" })
	for i, c := range conditions {
		if len(conditions) > 1 && looserThanAnd.MatchString(c) {
			conditions[i] = "(" + c + ")"
		}
	}
	return strings.Join(conditions, " && ")
}

var looserThanAnd = regexp.MustCompile(`[|?;]|\b(or|if)\b`)
