// Package yamlfile reads the files of settings that people write: SLAs, peers and mappings.
//
// They are walked as trees and not decoded into structs, so that every error names its line.
// Aliases and merges are expanded here, once, which leaves a reader only maps, lists and values.
package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// Load gives the text of a file to parse, and names the file in any error.
func Load[T any](path string, parse func(text string) (T, error)) (value T, err error) {
	text, err := plain.ReadFile(path)
	if err != nil {
		return value, err
	}
	// A copy from a web page or a chat has no-break spaces and a fence. The lines keep their numbers.
	if value, err = parse(strings.NewReplacer("\u00a0", " ", "```", "#").Replace(string(text))); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return value, err
}

// Parse returns the root of each document that is not empty.
func Parse(text string) (roots []*yaml.Node, err error) {
	// Latin-1 has no letters here, and YAML would take one of them for the end of a line.
	if i := strings.IndexFunc(text, func(r rune) bool { return r >= 0x80 && r < 0xa0 }); i >= 0 {
		return nil, fmt.Errorf("line %d: the text is in a legacy code page; save the file as UTF-8", 1+strings.Count(text[:i], "\n"))
	}
	x := expander{room: len(text) + maxRepeated, bangs: bangs(text)}
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return roots, nil
		} else if err != nil {
			return nil, syntaxError(err, text)
		}
		if err := x.expand(&document, 0); err != nil {
			return nil, err
		}
		if root := document.Content[0]; !IsNull(root) {
			roots = append(roots, root)
		}
	}
}

// syntaxError adds the usual cause, and the line that the parser leaves out where it is the first.
func syntaxError(err error, text string) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	says := func(words ...string) bool {
		return slices.ContainsFunc(words, func(w string) bool { return strings.Contains(message, w) })
	}
	if !strings.HasPrefix(message, "line ") && !says("anchor", "control characters") {
		message = "line 1: " + message
	}
	switch {
	case strings.Contains("\n"+text, "\n\t"):
		message += "; YAML is indented with spaces, not tabs"
	case says("control characters"):
		message += "; save the file as UTF-8"
	case says("cannot start any token", "mapping values", "alphabetic or numeric", "anchor"):
		message += "; check the indentation, and put quotes round a value that starts with % or * or holds a colon"
	}
	return errors.New(message)
}

const (
	// maxDepth is far past any file of settings, and ends an alias that holds itself.
	maxDepth = 32
	// maxRepeated bounds the nodes that aliases add: a hundred for each objective of the largest SLA.
	maxRepeated = 1 << 20
)

type expander struct {
	room  int
	bangs map[[2]int]bool
}

// bangs finds each ! that stands alone, by line and column. Before a value, the parser drops
// it without a trace, which would turn a condition into its opposite.
func bangs(text string) map[[2]int]bool {
	found := map[[2]int]bool{}
	line, column := 1, 0
	for i, r := range text {
		if column++; r == '\n' {
			line, column = line+1, 0
		} else if r == '!' && i+1 < len(text) && text[i+1] <= ' ' {
			found[[2]int{line, column}] = true
		}
	}
	return found
}

// expand replaces the aliases and the "<<" keys below a node.
func (x *expander) expand(n *yaml.Node, depth int) error {
	if x.room--; x.room < 0 || depth > maxDepth {
		return Errorf(n, "this is nested too deeply, or its aliases repeat too much")
	}
	// YAML takes the ! of "!disconnect_failure && ..." for a tag.
	if n.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(n.Tag, "!!") || x.bangs[[2]int{n.Line, n.Column}] {
		return Errorf(n, "a value that starts with ! goes in quotes")
	}
	for i, child := range n.Content {
		if child.Kind == yaml.AliasNode {
			target := *child.Alias
			target.Line, target.Column, n.Content[i] = child.Line, 0, &target
		}
		if err := x.expand(n.Content[i], depth+1); err != nil {
			return err
		}
	}
	if n.Kind != yaml.MappingNode {
		return nil
	}
	return merge(n)
}

// merge puts the members of the maps under "<<" after a map's own, which override them.
func merge(n *yaml.Node) error {
	var own, parents []*yaml.Node
	for pair := range slices.Chunk(n.Content, 2) {
		if pair[0].ShortTag() == "!!merge" {
			parents = append(parents, Items(pair[1])...)
		} else {
			own = append(own, pair...)
		}
	}
	if parents == nil {
		return nil
	}
	has := map[string]bool{}
	for pair := range slices.Chunk(own, 2) {
		has[pair[0].Value] = true
	}
	for _, parent := range parents {
		if parent.Kind != yaml.MappingNode {
			return Errorf(parent, "<< takes a map, or a list of maps")
		}
		for pair := range slices.Chunk(parent.Content, 2) {
			if !has[pair[0].Value] {
				own, has[pair[0].Value] = append(own, pair...), true
			}
		}
	}
	n.Content = own
	return nil
}
