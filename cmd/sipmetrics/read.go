package main

import (
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/reading"
)

// readFlags are those of every command that reads inputs.
func readFlags() []cli.Flag { return slices.Concat(cdrFlags(), engineFlags()) }

// readOptions turns readFlags into options for some inputs. The caller adds the callbacks.
func readOptions(c *cli.Context, inputs []string) (*pipeline.Options, error) {
	if len(inputs) == 0 {
		return nil, fmt.Errorf("%s needs an input: a file, a directory, or - for standard input; see sipmetrics %[1]s --help", c.Command.Name)
	}
	o := &pipeline.Options{Inputs: inputs, Stdin: c.App.Reader}
	var err error
	if o.Dialog, err = engineConfig(c); err != nil {
		return nil, err
	}
	o.CDR, err = cdrOptions(c)
	return o, err
}

// read runs the pipeline and prints its warnings.
func read(c *cli.Context, o *pipeline.Options) (*reading.Summary, error) {
	sum, err := pipeline.Run(c.Context, o)
	if err != nil {
		return nil, err
	}
	for _, w := range sum.Warnings {
		warn(c, w)
	}
	return sum, nil
}

func warn(c *cli.Context, text string) {
	fmt.Fprintln(c.App.ErrWriter, "sipmetrics: warning:", plain.Text(text))
}

// finished is how a command ends once it has printed what it read.
func finished(sum *reading.Summary) error {
	if sum.Partial {
		return exitStatus(statusInterrupted)
	}
	return nil
}
