// Command sipmetrics reports the SIP performance metrics of RFC 6076.
package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/heap"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// The exit statuses.
const (
	statusMissed      = 1 // check: an objective was missed
	statusError       = 2 // wrong usage, or an input that cannot be read
	statusNoData      = 3 // check: too little data to judge
	statusInterrupted = 130
)

// A second Ctrl-C ends the process at once, unless it comes within signalEcho: timeout(1) sends
// each signal twice, to the process and to its group, and that must not cost the report.
const signalEcho = 500 * time.Millisecond

// exitStatus ends a command that has already said why.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() {
	signal.Ignore(syscall.SIGPIPE) // a closed pipe then ends a command as an error does, and it cleans up
	heap.Tighten()
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, func() { time.AfterFunc(signalEcho, stop) })

	app := newApp()
	app.Reader, app.Writer, app.ErrWriter = stdin, stdout, stderr
	var err error
	if len(args) == 0 { // a script whose variable is unset must not pass
		app.Writer = stderr
		err = cmp.Or(runApp(ctx, app, []string{"help"}), error(exitStatus(statusError)))
	} else if args, err = normalize(app, args); err == nil {
		err = runApp(ctx, app, args)
	}
	var status exitStatus
	switch {
	case err == nil:
		return 0
	case errors.As(err, &status):
		return int(status)
	case isClosedPipe(err):
		return 0 // the reader has what it wanted, as head does
	}
	fmt.Fprintln(stderr, "sipmetrics:", plain.Lines(err.Error()))
	return statusError
}

// runApp takes normalized arguments.
func runApp(ctx context.Context, app *cli.App, args []string) error {
	line := append([]string{app.Name}, args...)
	if args[0] != "help" && args[0] != "--version" {
		return app.RunContext(ctx, line)
	}
	w := bufio.NewWriter(app.Writer) // it keeps the error in writing, which cli drops
	app.Writer = w
	return cmp.Or(app.RunContext(ctx, line), w.Flush())
}

// isClosedPipe reports whether a write failed since its reader has left.
func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // what Windows gives for EPIPE
	return errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}

// commands is filled by each command's file.
var commands []func() *cli.Command

// commandOrder is the order of the help page.
var commandOrder = []string{"analyze", "calls", "explain", "check", "compare", "live", "loadtest", "sql", "completion"}

const appDescription = `An INPUT is a capture, a CDR file, what --out wrote, a directory of those, or - for
standard input. Its kind is told from its content. With no command, sipmetrics analyzes.

Examples:
  sipmetrics capture.pcap
  sipmetrics Master.csv --by prefix:4 --window 1h
  sipmetrics calls capture.pcap --where 'status >= 500'
  sudo sipmetrics live -i eth0

Exit status: 0 done, 1 an objective was missed, 2 wrong usage or an unreadable input,
3 too little data to judge, 130 interrupted.`

func newApp() *cli.App {
	app := &cli.App{
		Name:                      "sipmetrics",
		Usage:                     "SIP performance metrics (RFC 6076) from captures, live traffic and CDRs",
		UsageText:                 "sipmetrics INPUT...\nsipmetrics COMMAND [flags] INPUT...",
		Description:               appDescription,
		Version:                   versionText(),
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
