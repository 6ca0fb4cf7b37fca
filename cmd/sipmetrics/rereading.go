package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/findings"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// findingCommand words the command that lists a finding's cases. Files stand in it as capitals,
// so that a report is the same for a capture and its dataset, and shows no path.
func findingCommand(c *cli.Context, sel *selection) func(*findings.Finding) string {
	return func(f *findings.Finding) string {
		words, group := []string{"sipmetrics", "calls"}, f.Group
		if sel.legs {
			words = append(words, "--view", "legs")
		}
		if c.IsSet("peers") && (strings.HasSuffix(f.Dimension, "-peer") || sel.where.Uses("src_peer", "dst_peer")) {
			words = append(words, "--peers", "FILE")
		}
		if sel.rtp != nil && sel.where.Uses(rtpColumns()...) {
			words = append(words, "--rtp")
		}
		if sel.key != nil {
			words, group = slices.Concat(words, []string{"--pseudonymize", "KEYFILE"}, sel.whereDisguisedFlag(group)), ""
		}
		if own := sel.where.String(); sel.isPrivate(sel.where) {
			words = append(words, "--where", sel.key.Seal(own))
		} else if own != "" {
			words = append(words, "--where", strings.ReplaceAll(own, "\n", " "))
		}
		words = append(words, "--where", filter.And(group, f.Where))
		period := sel.period.Within(filter.Period{Since: f.Since, Until: f.Until})
		if !period.Since.IsZero() {
			words = append(words, "--since", period.Since.Format(time.RFC3339Nano))
		}
		if !period.Until.IsZero() {
			words = append(words, "--until", period.Until.Format(time.RFC3339Nano))
		}
		for i := range words {
			words[i] = plain.ShellWord(words[i])
		}
		return strings.Join(words, " ") + " INPUT"
	}
}

// rereading gives the flags and inputs with which another command reads the same records,
// and names them alike. It leaves out --view, --since, --until and the conditions on real values.
func (s *selection) rereading(c *cli.Context, inputs []string) (words []string) {
	names := []string{"peers", "pseudonymize", "rtp"}
	for _, f := range readFlags() {
		names = append(names, f.Names()[0])
	}
	for _, name := range names {
		if !c.IsSet(name) {
			continue
		}
		switch value := c.Value(name).(type) {
		case bool:
			if value {
				words = append(words, "--"+name)
			}
		case cli.StringSlice:
			for _, item := range value.Value() {
				words = append(words, "--"+name, item)
			}
		default:
			words = append(words, "--"+name, fmt.Sprint(value))
		}
	}
	if slices.ContainsFunc(inputs, func(name string) bool { return len(name) > 1 && strings.HasPrefix(name, "-") }) {
		words = append(words, "--")
	}
	words = append(words, inputs...)
	for i := 0; i < len(words) && s.key != nil; i++ {
		words[i] = s.key.Name(words[i])
	}
	return append(s.whereDisguisedFlag(""), words...)
}
