package main

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestHelpFitsAndIsWhole(t *testing.T) {
	for _, c := range newApp().VisibleCommands() {
		for _, args := range [][]string{{c.Name, "--help"}, {"help", c.Name}} {
			var out strings.Builder
			if status := run(args, nil, &out, &out); status != 0 || !strings.Contains(out.String(), "Examples:") {
				t.Errorf("%v: status %d, or no examples in:\n%s", args, status, &out)
			}
			for line := range strings.SplitSeq(out.String(), "\n") {
				if utf8.RuneCountInString(line) > helpWidth {
					t.Errorf("%v: too wide: %s", args, line)
				}
			}
			for _, f := range c.VisibleFlags() {
				if !strings.Contains(out.String(), "\n   --"+f.Names()[0]) {
					t.Errorf("%v lacks --%s", args, f.Names()[0])
				}
			}
		}
	}
}
