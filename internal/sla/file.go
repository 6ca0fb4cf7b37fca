package sla

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// maxObjectives is ten for each of a thousand customers. Every record passes by each.
const maxObjectives = 10_000

// Load reads an SLA file. An objective that names no view is on legs where legs is set.
func Load(path string, legs bool) ([]*Objective, error) {
	text, err := plain.ReadFile(path)
	if err != nil {
		return nil, err
	}
	objectives, err := parse(text, legs)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return objectives, nil
}

func errorAt(n *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", n.Line, fmt.Errorf(format, args...))
}

func parse(text []byte, legs bool) ([]*Objective, error) {
	// Text pasted from a page has no-break spaces, which YAML does not take for spaces.
	text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" "))
	var objectives []*Objective
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, syntaxError(err, text)
		}
		items, err := objectiveNodes(document.Content[0])
		if err != nil {
			return nil, err
		}
		for _, item := range items {
			if len(objectives) == maxObjectives {
				return nil, errorAt(item, "a file has at most %d objectives", maxObjectives)
			}
			o, err := parseObjective(item, legs)
			if err != nil {
				return nil, err
			}
			objectives = append(objectives, o)
		}
	}
	if len(objectives) == 0 {
		return nil, errors.New("it has no objectives; write for example: objectives: [{metric: ser, min: 55}]")
	}
	return objectives, nil
}

// syntaxError supplies the line that the parser leaves out where it is the first.
func syntaxError(err error, text []byte) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if bytes.HasPrefix(text, []byte("\t")) || bytes.Contains(text, []byte("\n\t")) {
		message += "; YAML is indented with spaces, not tabs"
	}
	if bytes.HasPrefix(text, []byte("```")) {
		message += "; take out the lines with ```"
	} else if strings.Contains(message, "control characters") {
		message += "; save the file as UTF-8"
	}
	if !strings.HasPrefix(message, "line ") && !strings.Contains(message, "anchor") && !strings.Contains(message, "characters") {
		message = "line 1: " + message
	}
	return errors.New(message)
}

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

func objectiveNodes(root *yaml.Node) ([]*yaml.Node, error) {
	if root.Kind == yaml.MappingNode {
		members, err := membersOf(root, []string{"objectives"}, 0)
		if err != nil || len(members) == 0 {
			return nil, err
		}
		root = members[0].value
	}
	if root.Kind != yaml.SequenceNode && !isNull(root) {
		return nil, errorAt(root, `objectives are a list, each item with a "- " before it`)
	}
	return root.Content, nil
}

type member struct{ key, value *yaml.Node }

// maxMerges bounds a chain of "<<" keys, which may also be a loop.
const maxMerges = 16

// membersOf lists a map's members, with those that "<<" merges in.
func membersOf(n *yaml.Node, known []string, depth int) (members []member, err error) {
	if n = resolved(n); n.Kind != yaml.MappingNode || depth > maxMerges {
		return nil, errorAt(n, "an objective is a map, such as {metric: ser, min: 55}")
	}
	has := func(key *yaml.Node) bool {
		return slices.ContainsFunc(members, func(m member) bool { return m.key.Value == key.Value })
	}
	var merged *yaml.Node
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := pair[0], resolved(pair[1])
		switch {
		case key.Value == "<<" && merged == nil:
			merged = value
		case has(key):
			return nil, errorAt(key, "%s is given twice", key.Value)
		case slices.Contains(known, key.Value):
			members = append(members, member{key, value})
		case isNull(value) && n.Style&yaml.FlowStyle != 0:
			return nil, errorAt(key, "unknown key %q; inside { }, put a colon and a space after a key, and quotes round a value with a comma", key.Value)
		default:
			return nil, errorAt(key, "unknown key %q%s", key.Value, plain.Suggest(key.Value, known))
		}
	}
	if merged != nil {
		inherited, err := membersOf(merged, known, depth+1)
		if err != nil {
			return nil, err
		}
		members = append(members, slices.DeleteFunc(inherited, func(m member) bool { return has(m.key) })...)
	}
	return members, nil
}
