package main

import (
	"bufio"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

func init() { commands = append(commands, manCommand) }

// manCommand prints the man page, for packaging. It is made from the help, so the two agree.
func manCommand() *cli.Command {
	return &cli.Command{Name: "man", Hidden: true, Action: func(c *cli.Context) error {
		w, app := bufio.NewWriter(c.App.Writer), c.App
		fmt.Fprintf(w, ".TH SIPMETRICS 1 \"\" \"sipmetrics %s\"\n.SH NAME\nsipmetrics \\- %s\n", app.Version, roff(app.Usage))
		fmt.Fprintf(w, ".SH SYNOPSIS\n.nf\n%s\n.fi\n.SH DESCRIPTION\n.nf\n%s\n.fi\n.SH COMMANDS\n", roff(app.UsageText), roff(app.Description))
		for _, command := range app.VisibleCommands() {
			fmt.Fprintf(w, ".SS %s\n%s\n.PP\n.nf\n%s\n.fi\n", roff(command.Name+" "+command.ArgsUsage), roff(command.Usage), roff(command.Description))
			for _, f := range command.VisibleFlags() {
				name, usage, _ := strings.Cut(f.String(), "\t")
				fmt.Fprintf(w, ".TP\n\\fB%s\\fR\n%s\n", roff(name), roff(usage))
			}
		}
		fmt.Fprint(w, ".SH SEE ALSO\nThe manual in /usr/share/doc/sipmetrics, RFC 6076, tcpdump(8)\n")
		return w.Flush()
	}}
}

// roff keeps text from being read as markup.
func roff(text string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n", "\n\\&").Replace(text)
}
