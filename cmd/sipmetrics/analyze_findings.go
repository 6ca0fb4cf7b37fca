package main

import (
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/findings"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/pseudonym"
)

// findingCommand words the command that lists a finding's cases. Files stand in it as capitals,
// so that a report is the same for a capture and its dataset, and shows no path.
func findingCommand(c *cli.Context, sel *selection) func(*findings.Finding) string {
	return func(f *findings.Finding) string {
		words, group, last := []string{"sipmetrics calls"}, f.Group, "INPUT"
		if sel.legs {
			words = append(words, "--view legs")
		}
		if c.IsSet("peers") && (strings.HasSuffix(f.Dimension, "-peer") || sel.where.Uses("src_peer", "dst_peer")) {
			words = append(words, "--peers FILE")
		}
		if sel.key != nil {
			words = append(words, "--pseudonymize KEYFILE")
			// --where sees the real values, so a stand-in can only be looked for in the output.
			if member := standInMember(f); member != "" {
				group, last = "", "--format json INPUT | grep -F "+plain.ShellWord(member)
			}
		}
		if own := sel.where.String(); sel.key != nil && sel.where.Uses(pseudonym.Columns()...) {
			words = append(words, "--where "+sel.key.Seal(own))
		} else if own != "" {
			words = append(words, "--where "+plain.ShellWord(strings.ReplaceAll(own, "\n", " ")))
		}
		words = append(words, "--where "+plain.ShellWord(filter.And(group, f.Where)))
		period := sel.period.Within(filter.Period{Since: f.Since, Until: f.Until})
		if !period.Since.IsZero() {
			words = append(words, "--since "+period.Since.Format(time.RFC3339Nano))
		}
		if !period.Until.IsZero() {
			words = append(words, "--until "+period.Until.Format(time.RFC3339Nano))
		}
		return strings.Join(append(words, last), " ")
	}
}

// standInMember is how the JSON of calls spells a finding's value, where that may be a stand-in.
func standInMember(f *findings.Finding) string {
	column, value := strings.ReplaceAll(f.Dimension, "-", "_"), f.Value
	switch {
	case strings.HasPrefix(column, "prefix"):
		return `"to_user":"` + value
	case !slices.Contains(pseudonym.Columns(), column):
		return ""
	case strings.HasSuffix(column, "_user"):
		value, _, _ = strings.Cut(value, "@")
	}
	return `"` + column + `":` + string(plain.AppendJSON(nil, value))
}
