package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/document"
)

// cli prints each flag on one line, however long, and sorts the groups by name. It has these
// two hooks for doing otherwise.
func init() {
	describe, printDefault := cli.FlagStringer, cli.HelpPrinter
	cli.FlagStringer = func(f cli.Flag) string {
		name, usage, _ := strings.Cut(describe(f), "\t")
		name, _, repeats := strings.Cut(name, " [ ")
		if usage = strings.TrimSuffix(usage, " (default: false)"); repeats && !strings.Contains(usage, "repeat") {
			usage += " (may be repeated)"
		}
		return name + "\t" + usage
	}
	cli.HelpPrinter = func(w io.Writer, template string, data any) {
		if c, ok := data.(*cli.Command); ok && slices.Contains(commandOrder, c.Name) {
			fmt.Fprint(w, commandHelp(c))
		} else {
			printDefault(w, template, data)
		}
	}
}

const (
	helpWidth = 100
	// usageColumn is where a flag's description starts.
	usageColumn = 31
)

// sharedGroups are the groups of flags that many commands have, the most used first. They
// follow a command's own.
var sharedGroups = []string{"Slices", "Selection", "Counting", "Call records"}

func commandHelp(c *cli.Command) string {
	var b strings.Builder
	fmt.Fprintf(&b, "NAME:\n   sipmetrics %s - %s\n\nUSAGE:\n   %s\n\nDESCRIPTION:\n", c.Name, c.Usage,
		strings.TrimSpace("sipmetrics "+c.Name+" [flags] "+c.ArgsUsage))
	for line := range strings.SplitSeq(c.Description, "\n") {
		fmt.Fprintln(&b, strings.TrimRight("   "+line, " "))
	}
	flags := slices.DeleteFunc(c.VisibleFlags(), func(f cli.Flag) bool { return f == cli.HelpFlag })
	slices.SortStableFunc(flags, func(a, b cli.Flag) int {
		first := func(f cli.Flag) int {
			return slices.IndexFunc(c.Flags, func(other cli.Flag) bool { return flagGroup(other) == flagGroup(f) })
		}
		return cmp.Or(min(len(flagGroup(a)), 1)-min(len(flagGroup(b)), 1),
			slices.Index(sharedGroups, flagGroup(a))-slices.Index(sharedGroups, flagGroup(b)), first(a)-first(b))
	})
	for i, f := range flags {
		if group := flagGroup(f); i == 0 || group != flagGroup(flags[i-1]) {
			fmt.Fprintf(&b, "\n%s:\n", cmp.Or(group, "FLAGS"))
		}
		name, usage, _ := strings.Cut(f.String(), "\t")
		const label, glued = "(default: ", "(default:_" // a default stays beside its label
		for _, line := range document.Wrap(strings.Replace(usage, label, glued, 1), helpWidth-usageColumn) {
			fmt.Fprintf(&b, "   %-*s  %s\n", usageColumn-5, name, strings.Replace(line, glued, label, 1))
			name = ""
		}
	}
	return b.String()
}

func flagGroup(f cli.Flag) string {
	if grouped, ok := f.(cli.CategorizableFlag); ok {
		return grouped.GetCategory()
	}
	return ""
}
