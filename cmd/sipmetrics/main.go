// Command sipmetrics reports the SIP performance metrics of RFC 6076.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// The exit statuses.
const (
	statusMissed      = 1 // check: an objective was missed
	statusError       = 2 // wrong usage, or an input that cannot be read
	statusNoData      = 3 // check: too little data to judge
	statusInterrupted = 130
)

// exitStatus ends a command that has already said why.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once

	app := newApp()
	app.Reader, app.Writer, app.ErrWriter = stdin, stdout, stderr
	args, err := normalize(app, args)
	if err == nil {
		err = app.RunContext(ctx, append([]string{app.Name}, args...))
	}
	var status exitStatus
	switch {
	case err == nil || errors.Is(err, syscall.EPIPE):
		return 0
	case errors.As(err, &status):
		return int(status)
	}
	fmt.Fprintln(stderr, "sipmetrics:", plain.Lines(err.Error()))
	return statusError
}

// commands is filled by each command's file.
var commands []func() *cli.Command

// commandOrder is the order of the help page.
var commandOrder = []string{"analyze", "calls", "explain", "check", "compare", "live", "loadtest", "sql"}

func newApp() *cli.App {
	app := &cli.App{
		Name:                      "sipmetrics",
		Usage:                     "SIP performance metrics (RFC 6076) from captures, live traffic and CDRs",
		UsageText:                 "sipmetrics INPUT...\nsipmetrics COMMAND [flags] INPUT...",
		DisableSliceFlagSeparator: true, // a comma crosses dimensions
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError:              func(_ *cli.Context, err error, _ bool) error { return err },
	}
	for _, command := range commands {
		c := command()
		c.HideHelpCommand, c.OnUsageError = true, app.OnUsageError
		app.Commands = append(app.Commands, c)
	}
	slices.SortFunc(app.Commands, func(a, b *cli.Command) int {
		return slices.Index(commandOrder, a.Name) - slices.Index(commandOrder, b.Name)
	})
	return app
}
