package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/explain"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
)

func init() { commands = append(commands, explainCommand) }

func explainCommand() *cli.Command {
	return &cli.Command{
		Name: "explain", Usage: "show one attempt as a ladder, and why it counts as it does", ArgsUsage: "CALL-ID INPUT...",
		Description: `CALL-ID is that of any leg, or an attempt_id. Put -- before one that starts with a dash.

Examples:
  sipmetrics explain a84b4c76@example.com capture.pcap
  sipmetrics explain a84b4c76@example.com captures/ --pcap ticket.pcap`,
		Flags: slices.Concat([]cli.Flag{
			formatFlag("text", "json", "markdown", "html"),
			&cli.StringFlag{Name: "pcap", TakesFile: true, Usage: "also write the attempt's original packets to `FILE`"},
			&cli.IntFlag{Name: "limit", Value: 10, Usage: "show the first `N` attempts that have the Call-ID, or all with 0"},
		}, readFlags()),
		Action: explainAttempt,
	}
}

func explainAttempt(c *cli.Context) (err error) {
	if c.NArg() < 2 {
		return errors.New("explain needs a Call-ID and an input; sipmetrics calls lists the Call-IDs")
	}
	if first, last := c.Args().First(), c.Args().Get(c.NArg()-1); exists(first) && last != "-" && !exists(last) {
		return fmt.Errorf("%s is a file and %s is not; the Call-ID comes first: sipmetrics explain CALL-ID INPUT", first, last)
	}
	search := &explain.Search{ID: c.Args().First()}
	if search.Limit, err = rowLimit(c, "limit"); err != nil {
		return err
	}
	if c.String("pcap") == "-" {
		return errors.New("--pcap needs the name of a file, since the ladder goes to standard output")
	}
	o, err := readOptions(c, c.Args().Tail())
	if err != nil {
		return err
	}
	var copyOfStdin *os.File
	if c.IsSet("pcap") && slices.Contains(o.Inputs, "-") {
		if copyOfStdin, err = os.CreateTemp("", "sipmetrics-"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, copyOfStdin.Close(), os.Remove(copyOfStdin.Name())) }()
		o.Stdin = io.TeeReader(o.Stdin, copyOfStdin)
	}
	sum, err := findAttempts(c, o, search)
	if err != nil {
		return err
	}
	if c.IsSet("pcap") && sum.Partial {
		warn(c, "--pcap writes nothing after an interruption")
	} else if c.IsSet("pcap") {
		if err := writeExtract(c, search, sum, copyOfStdin); err != nil {
			return fmt.Errorf("--pcap: %w", err)
		}
	}
	if format := c.String("format"); format == "json" {
		if err = search.WriteJSON(c.App.Writer); err == nil && search.Omitted() != "" {
			warn(c, search.Omitted())
		}
	} else {
		d := search.Document()
		d.Blocks = append(report.Partial(sum), d.Blocks...)
		err = writeDocument(c, format, d)
	}
	if err != nil {
		return err
	}
	return finished(sum)
}

func findAttempts(c *cli.Context, o *pipeline.Options, search *explain.Search) (*reading.Summary, error) {
	messages := 0
	o.Dialog.Legs, o.Dialog.Trace = true, true
	o.OnMessage = func(m *dissect.Message) {
		if string(m.CallID()) == search.ID {
			messages++
		}
	}
	o.OnRecord = func(a *dialog.Attempt, legs []dialog.Leg) error {
		search.Add(a, legs)
		return nil
	}
	sum, err := runPipeline(c, o)
	if err != nil {
		return nil, err
	}
	switch warn(c, sum.Warnings...); {
	case search.Found > 0:
		return sum, nil
	case sum.Partial:
		return nil, finished(sum)
	case messages > 0:
		return nil, fmt.Errorf("the Call-ID %q is in %s but in no attempt: the input lacks its first INVITE, REGISTER or MESSAGE",
			search.ID, report.Plural(messages, "message"))
	case search.Near != "":
		return nil, fmt.Errorf("the Call-ID %q is not in the input; did you mean %s?", search.ID, plain.Text(search.Near))
	}
	return nil, fmt.Errorf("the Call-ID %q is not in the input; sipmetrics calls lists those that are", search.ID)
}

func writeExtract(c *cli.Context, search *explain.Search, sum *reading.Summary, copyOfStdin *os.File) error {
	path := c.String("pcap")
	target, _ := os.Stat(path) // nil for a new file
	isInput := func(name string) bool {
		info, err := os.Stat(name)
		return err == nil && target != nil && os.SameFile(info, target)
	}
	clobbers := slices.ContainsFunc(c.Args().Tail(), isInput)
	extract, err := search.Extract(c.Context, func(name string) string {
		if copyOfStdin != nil && name == "standard input" {
			return copyOfStdin.Name()
		}
		clobbers = clobbers || isInput(name)
		return name
	}, sum.Last)
	switch {
	case err != nil:
		return err
	case clobbers:
		return fmt.Errorf("%s is an input; choose another name", path)
	case target != nil && !target.Mode().IsRegular():
		return fmt.Errorf("%s is not a plain file", path)
	}
	if err := writeWhole(path, extract.Write); err != nil {
		return err
	}
	fmt.Fprintf(c.App.ErrWriter, "sipmetrics: wrote %s to %s\n", report.Plural(extract.Len(), "packet"), plain.Text(path))
	return nil
}

// writeWhole makes a file appear whole or not at all. Only its owner may read it, since
// packets hold credentials.
func writeWhole(path string, write func(io.Writer) error) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".sipmetrics-")
	if err != nil {
		return fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	if err = errors.Join(write(f), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}
