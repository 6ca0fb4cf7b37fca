package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSettingsInACodePageGetOneWarning(t *testing.T) {
	const capture = "../../testdata/pcaps/b2bua.pcap"
	for name, warnings := range map[string]int{"Süd": 0, "S\xfcd": 1} {
		for text, args := range map[string][]string{
			"# peers\n192.0.2.0/24 " + name:                                {"compare", capture, capture, "--peers"},
			"objectives:\n  - {metric: ser, min: 1, name: " + name + "}\n": {"check", capture, "--sla"},
		} {
			path := filepath.Join(t.TempDir(), "settings")
			if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
			var stdout, stderr strings.Builder
			status := run(append(args, path), nil, &stdout, &stderr)
			if status != 0 || strings.Count(stderr.String(), "line 2 is not UTF-8") != warnings {
				t.Errorf("%s with %q: status %d, and %q", args[0], name, status, &stderr)
			}
		}
	}
}
