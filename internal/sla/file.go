package sla

import (
	"errors"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/yamlfile"
)

// maxObjectives is ten for each of a thousand customers. Every record passes by each.
const maxObjectives = 10_000

// Load reads an SLA file. An objective that names no view is on legs where legs is set.
func Load(path string, legs bool) ([]*Objective, error) {
	return yamlfile.Load(path, func(text string) ([]*Objective, error) { return parse(text, legs) })
}

func parse(text string, legs bool) (objectives []*Objective, err error) {
	roots, err := yamlfile.Parse(text)
	if err != nil {
		return nil, err
	}
	for _, root := range roots {
		items, err := objectiveNodes(root)
		if err != nil {
			return nil, err
		}
		for _, item := range items {
			if len(objectives) == maxObjectives {
				return nil, yamlfile.Errorf(item, "a file has at most %d objectives", maxObjectives)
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

func objectiveNodes(root *yaml.Node) ([]*yaml.Node, error) {
	if root.Kind == yaml.MappingNode {
		members, err := membersOf(root, []string{"objectives"})
		if err != nil || members[0] == nil {
			return nil, err
		}
		root = members[0]
	}
	if root.Kind != yaml.SequenceNode && !yamlfile.IsNull(root) {
		return nil, yamlfile.Errorf(root, `objectives are a list, each item with a "- " before it`)
	}
	return root.Content, nil
}

// membersOf returns the value of each known key of a map, or nil where it has none.
func membersOf(n *yaml.Node, known []string) ([]*yaml.Node, error) {
	members := make([]*yaml.Node, len(known))
	return members, yamlfile.Each(n, yamlfile.Name, func(key string, value *yaml.Node) error {
		switch i := slices.Index(known, yamlfile.Name(key)); {
		case i >= 0:
			members[i] = value
			return nil
		case yamlfile.IsNull(value) && n.Style&yaml.FlowStyle != 0:
			return fmt.Errorf("unknown key %q; inside { }, put a colon and a space after a key, and quotes round a value with a comma", key)
		}
		return fmt.Errorf("unknown key %q%s", key, plain.Suggest(key, known))
	})
}
