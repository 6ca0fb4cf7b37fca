package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

// mayImport holds the rules of docs/architecture.md. The module's own packages are named
// from its root.
func mayImport(from, to string) bool {
	under := func(name, dir string) bool { return name == dir || strings.HasPrefix(name, dir+"/") }
	switch {
	case under(to, "github.com/apache/arrow"), under(to, "github.com/apache/arrow-go"):
		return from == "internal/store"
	case under(to, "github.com/urfave/cli"):
		return under(from, "cmd")
	case under(from, "pkg") && under(to, "internal"):
		return to == "internal/cpu"
	case under(from, "pkg") && under(to, "pkg"):
		layers := []string{"pkg/quality", "pkg/dissect", "pkg/dialog", "pkg/metrics"}
		return slices.Index(layers, to) < slices.Index(layers, from)
	case from == "internal/cpu": // or pkg/ would import through it what it may not
		return !under(to, "internal")
	}
	return true
}

// The files are parsed, not built, so that those of every system are checked.
func TestImportsRunOneWay(t *testing.T) {
	const module = "github.com/sipmetrics/sipmetrics/"
	root := os.DirFS("../..")
	check := func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			if to := strings.TrimPrefix(strings.Trim(spec.Path.Value, `"`), module); !mayImport(path.Dir(name), to) {
				t.Errorf("%s imports %s, against docs/architecture.md", name, to)
			}
		}
		return nil
	}
	for _, dir := range []string{"cmd", "internal", "kit", "pkg"} {
		if err := fs.WalkDir(root, dir, check); err != nil {
			t.Fatal(err)
		}
	}
}
