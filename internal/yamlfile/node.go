package yamlfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// located is an error that names its line.
type located struct{ error }

func (e located) Unwrap() error { return e.error }

// At gives an error the line of a node, unless it is nil or has one already.
func At(n *yaml.Node, err error) error {
	if err == nil || errors.As(err, new(located)) {
		return err
	}
	return located{fmt.Errorf("line %d: %w", n.Line, err)}
}

// Errorf is an error at the line of a node.
func Errorf(n *yaml.Node, format string, args ...any) error {
	return At(n, fmt.Errorf(format, args...))
}

// IsNull reports whether a node is a value that was left out.
func IsNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// Items returns those of a list, or else the node itself.
func Items(n *yaml.Node) []*yaml.Node {
	if n.Kind == yaml.SequenceNode && len(n.Content) > 0 {
		return n.Content
	}
	return []*yaml.Node{n}
}

// Value returns the one value that a key must have.
func Value(key string, n *yaml.Node) (string, error) {
	value := strings.TrimSpace(n.Value)
	if n.Kind != yaml.ScalarNode || IsNull(n) || value == "" {
		return "", Errorf(n, "%s needs one value", key)
	}
	return value, nil
}

// Name gives the form in which keys are compared: Min-Samples is min_samples.
func Name(key string) string { return strings.ReplaceAll(strings.ToLower(key), "-", "_") }

// Each visits the members of a map, and gives an error of visit the line of its key. Two keys
// that fold makes equal are an error. A null is an empty map.
func Each(n *yaml.Node, fold func(string) string, visit func(key string, value *yaml.Node) error) error {
	if n.Kind != yaml.MappingNode && !IsNull(n) {
		return Errorf(n, "expected lines of the form key: value")
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := strings.TrimSpace(pair[0].Value)
		if seen[fold(key)] {
			return Errorf(pair[0], "%s is given twice", key)
		}
		seen[fold(key)] = true
		if err := visit(key, pair[1]); err != nil {
			return At(pair[0], err)
		}
	}
	return nil
}
