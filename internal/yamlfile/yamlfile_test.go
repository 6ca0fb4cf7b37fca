package yamlfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// flatten words each value of each document with its key and its line.
func flatten(text string) (string, error) {
	var words []string
	var visit func(key string, n *yaml.Node) error
	visit = func(key string, n *yaml.Node) (err error) {
		if n.Kind == yaml.MappingNode {
			return Each(n, Name, func(inner string, n *yaml.Node) error { return visit(key+"."+inner, n) })
		}
		for _, item := range Items(n) {
			value, err := Value(key, item)
			if err != nil {
				return err
			}
			words = append(words, fmt.Sprintf("%s=%s@%d", key, value, item.Line))
		}
		return nil
	}
	roots, err := Parse(text)
	for i := 0; i < len(roots) && err == nil; i++ {
		err = visit("", roots[i])
	}
	return strings.Join(words, " "), err
}

var files = map[string]string{
	"a: &x 1\nb: *x":             ".a=1@1 .b=1@2",
	"a: [1, 2]\n---\n---\nb: 3":  ".a=1@1 .a=2@1 .b=3@4",
	"```yaml\na:\u00a01\n```\n":  ".a=1@2",
	"\ufeffa: 1\r\n\r\nb: 2\r\n": ".a=1@1 .b=2@3",
	"a: &a {x: 1, y: 2}\nb: &b {y: 3, z: 4}\nc: {<<: [*a, *b], x: 5}": ".c.x=5@3 .c.y=2@1 .c.z=4@2",

	"a: 1\nA: 2":            "f.yaml: line 2: A is given twice",
	"a: 1\nb:":              "f.yaml: line 2: .b needs one value",
	"a: !b c":               "line 1: a value that starts with ! goes in quotes",
	"a: 1\né: ! b":          "line 2: a value that starts with ! goes in quotes",
	"a: '! b'\nc: d && ! e": ".a=! b@1 .c=d && ! e@2",
	"a: %d":                 "line 1: found character that cannot start any token; check the indentation, and put quotes",
	"a:\n\tb: 1":            "not tabs",
	"a: 1\nb: c\x85d":       "line 2: the text is in a legacy code page",
	"a: {<<: 1}":            "line 1: << takes a map",
	"a: &a [*a]":            "line 1: this is nested too deeply",
	"a: &a {<<: *a}":        "line 1: this is nested too deeply",
}

func TestLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f.yaml")
	for text, want := range files {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := Load(path, flatten)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestAliasesCannotMultiplyForEver(t *testing.T) {
	text := "a0: &a0 x\n"
	for i := range 12 {
		text += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 10))
	}
	if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), "repeat too much") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for text := range files {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for nodes, _ := Parse(text); len(nodes) > 0; nodes = append(nodes[1:], nodes[0].Content...) {
			if nodes[0].Kind == yaml.AliasNode {
				t.Fatalf("line %d is still an alias", nodes[0].Line)
			}
		}
	})
}
