package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"go/types"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
	"golang.org/x/tools/go/packages"

	"github.com/sipmetrics/sipmetrics/internal/exporter"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

var promise = flag.Bool("promise", false, "add what is new to the lists in testdata/promises")

// keepsPromises compares what the product offers with the list of what it has promised. A
// line may be added to that list, and never taken out or changed.
func keepsPromises(t *testing.T, name string, offered []string) {
	path := "testdata/promises/" + name + ".txt"
	promised := strings.FieldsFunc(readPage(t, path), func(r rune) bool { return r == '\n' || r == '\r' })
	if len(offered) == 0 {
		t.Fatal("found nothing to compare")
	}
	for _, line := range promised {
		// A JSON path with no type was null, and a value in its place breaks nothing.
		keeps := func(offer string) bool { return offer == line || name == "json" && strings.HasPrefix(offer, line+" ") }
		if !slices.ContainsFunc(offered, keeps) {
			t.Errorf("a broken promise: %s", line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, offered))))
	if *promise {
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range all {
		if !slices.Contains(promised, line) {
			t.Errorf("new, and for good once released; record it with go test ./cmd/sipmetrics -run Promise -promise: %s", line)
		}
	}
}

func TestPromisedFlags(t *testing.T) {
	var offered []string
	for _, c := range newApp().VisibleCommands() {
		offered = append(offered, c.Name)
		for _, f := range c.VisibleFlags() {
			value := ""
			if f.(cli.DocGenerationFlag).TakesValue() {
				value = " VALUE"
			}
			for _, name := range f.Names() {
				offered = append(offered, c.Name+" --"+name+value)
			}
		}
	}
	keepsPromises(t, "flags", offered)
}

func TestPromisedAPI(t *testing.T) {
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes}, "../../pkg/...")
	if err != nil || packages.PrintErrors(loaded) > 0 {
		t.Fatal("cannot load pkg/: ", err)
	}
	var offered []string
	for _, p := range loaded {
		for _, name := range p.Types.Scope().Names() {
			if object := p.Types.Scope().Lookup(name); object.Exported() {
				offered = append(offered, describeObject(object)...)
			}
		}
	}
	keepsPromises(t, "api", offered)
}

// spell writes a type without the names of parameters, which may change.
func spell(t types.Type) string {
	s, isFunc := t.(*types.Signature)
	if !isFunc {
		return types.TypeString(t, (*types.Package).Name)
	}
	list := func(tuple *types.Tuple) (names []string) {
		for v := range tuple.Variables() {
			names = append(names, spell(v.Type()))
		}
		return names
	}
	return fmt.Sprintf("func%q%q variadic=%v", list(s.Params()), list(s.Results()), s.Variadic())
}

func describeObject(object types.Object) (lines []string) {
	add := func(member, what string) {
		what = strings.NewReplacer(`" "`, ", ", `["`, "(", `"]`, ")", " variadic=false", "").Replace(what)
		lines = append(lines, object.Pkg().Name()+"."+object.Name()+member+" "+strings.Replace(what, "func[]", "func()", 1))
	}
	switch object := object.(type) {
	case *types.Const:
		add("", spell(object.Type())+" = "+object.Val().ExactString())
	case *types.TypeName:
		if _, isStruct := object.Type().Underlying().(*types.Struct); isStruct {
			add("", "struct")
		} else {
			add("", spell(object.Type().Underlying()))
		}
		for _, f := range exportedFields(object.Type()) {
			add("."+f.Name(), spell(f.Type()))
		}
		for m := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
			if m.Obj().Exported() {
				add("."+m.Obj().Name(), spell(m.Type()))
			}
		}
	default:
		add("", spell(object.Type()))
	}
	return lines
}

func exportedFields(t types.Type) (fields []*types.Var) {
	s, isStruct := t.Underlying().(*types.Struct)
	for i := 0; isStruct && i < s.NumFields(); i++ {
		if f := s.Field(i); f.Exported() {
			fields = append(fields, f)
		} else if f.Embedded() {
			fields = append(fields, exportedFields(f.Type())...)
		}
	}
	return fields
}

func TestPromisedPrometheusNames(t *testing.T) {
	domain, err := metrics.ParseDimension("domain")
	if err != nil {
		t.Fatal(err)
	}
	e, page := exporter.New([][]metrics.Dimension{{domain}}, 1), httptest.NewRecorder()
	e.Add(&dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, ToDomain: "example.net"})
	e.Update(&exporter.State{Quality: &quality.Counts{}, Objectives: []exporter.Objective{{}}})
	e.Handler().ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	keepsPromises(t, "prometheus", regexp.MustCompile(`(?m)^# TYPE sipmetrics_.*$`).FindAllString(page.Body.String(), -1))
}

func TestPromisedJSON(t *testing.T) {
	var offered []string
	for _, line := range []string{
		"analyze --by domain --window 10m --sla examples/sla.yaml testdata/pcaps/calls.pcap",
		"analyze testdata/cdr/Master.csv",
		"calls testdata/pcaps/calls.pcap",
		"calls --view legs testdata/pcaps/b2bua.pcap",
		"explain out-102 testdata/pcaps/b2bua.pcap",
		"check --sla examples/sla.yaml testdata/pcaps/calls.pcap",
		"compare --by domain testdata/pcaps/calls.pcap testdata/cdr/Master.csv",
		"loadtest --step 10m testdata/pcaps/calls.pcap",
		"loadtest --method sipstone --step 10m testdata/pcaps/calls.pcap",
		"loadtest --method burst testdata/pcaps/calls.pcap",
		"loadtest --method queue testdata/pcaps/calls.pcap",
	} {
		args := strings.Fields(regexp.MustCompile(`\b(examples|testdata)/`).ReplaceAllString(line, "../../$0") + " --format json")
		var stdout, stderr bytes.Buffer
		if run(args, nil, &stdout, &stderr) == statusError {
			t.Fatalf("%s: %s", line, &stderr)
		}
		for d := json.NewDecoder(&stdout); d.More(); {
			if err := appendPaths(&offered, d, args[0]+" "); err != nil && !errors.Is(err, io.EOF) {
				t.Fatalf("%s: %v", line, err)
			}
		}
	}
	keepsPromises(t, "json", offered)
}

// appendPaths adds the path of each key in the next JSON value, and the type of each value
// that is not null.
func appendPaths(paths *[]string, d *json.Decoder, path string) error {
	token, err := d.Token()
	delimiter, nests := token.(json.Delim)
	if !nests {
		if token != nil {
			path += fmt.Sprintf(" %T", token)
		}
		if !slices.Contains(*paths, path) {
			*paths = append(*paths, path)
		}
		return err
	}
	for d.More() {
		step := "[]"
		if delimiter == '{' {
			key, err := d.Token()
			if err != nil {
				return err
			}
			step = fmt.Sprint(".", key)
		}
		if err := appendPaths(paths, d, path+step); err != nil {
			return err
		}
	}
	_, err = d.Token()
	return err
}
