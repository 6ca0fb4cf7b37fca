package main

import (
	"cmp"
	"runtime/debug"
)

// version and commit are set by packaging/build. Other builds fall back on what Go recorded.
var version, commit string

func versionText() string {
	built, revision := "", ""
	if info, ok := debug.ReadBuildInfo(); ok {
		built = info.Main.Version
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" {
				revision = s.Value[:min(len(s.Value), 12)]
			}
		}
	}
	return cmp.Or(version, built, "(devel)") + ", commit " + cmp.Or(commit, revision, "unknown")
}
