package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/sipmetrics/sipmetrics/internal/document"
)

const formatUsage = "print in this `FORMAT`: "

// formatFlag offers the formats, of which the first is the default. Any other value is
// refused before the command starts, and the command sees the value in lower case.
func formatFlag(formats ...string) cli.Flag {
	return &cli.StringFlag{
		Name: "format", Value: formats[0], Usage: formatUsage + strings.Join(formats, ", "),
		Action: func(c *cli.Context, value string) error {
			if strings.EqualFold(value, "md") && slices.Contains(formats, "markdown") {
				return c.Set("format", "markdown")
			}
			i, err := choice(c, "format", formats...)
			if err != nil {
				return err
			}
			return c.Set("format", formats[i])
		},
	}
}

// formatsOf lists what a formatFlag offers.
func formatsOf(f *cli.StringFlag) []string {
	return strings.Split(strings.TrimPrefix(f.Usage, formatUsage), ", ")
}

// useColor reports whether standard output is a terminal on which colour is welcome.
func useColor(c *cli.Context) bool {
	if runtime.GOOS == "windows" && os.Getenv("WT_SESSION") == "" && os.Getenv("TERM") == "" {
		return false // the old console prints the codes
	}
	f, ok := c.App.Writer.(*os.File)
	return ok && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(f.Fd()))
}

// writeDocument prints a document to standard output as text, markdown or html.
func writeDocument(c *cli.Context, format string, d *document.Document) error {
	switch format {
	case "text":
		return d.WriteText(c.App.Writer, useColor(c))
	case "markdown":
		return d.WriteMarkdown(c.App.Writer)
	case "html":
		return d.WriteHTML(c.App.Writer)
	}
	return fmt.Errorf("%s cannot print %s", c.Command.Name, format)
}
