package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/urfave/cli/v2"
	"golang.org/x/term"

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

// runPipeline reads with a progress bar. The caller prints the summary's warnings.
func runPipeline(c *cli.Context, o *pipeline.Options) (*reading.Summary, error) {
	var bar progress
	if f, ok := c.App.ErrWriter.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		bar = progress{terminal: f, began: time.Now()}
		o.OnProgress = bar.show
	}
	sum, err := pipeline.Run(c.Context, o)
	switch bar.clear(); { // a list of rows has no other place for the mark
	case err != nil || !sum.Partial:
	case c.Err() != nil:
		warn(c, "interrupted, so only part of the input was read")
	default:
		warn(c, "the dataset holds a run that was interrupted, and so only part of its input; repeat that run to replace it")
	}
	return sum, err
}

// progress is a bar that appears once a reading has lasted long enough to wonder about. Its
// errors are ignored, since it is no part of the result.
type progress struct {
	terminal io.Writer
	began    time.Time
	bar      *progressbar.ProgressBar
	what     string
}

const progressDelay = time.Second

func (p *progress) show(now pipeline.Progress) {
	if now.Total > 0 {
		now.Done = min(now.Done, now.Total-1) // a file may grow, and a full bar is drawn no more
	}
	if now.What != p.what {
		p.clear()
		// The bar runs unseen at first, so that its rate and forecast cover the whole reading.
		p.what, p.bar = now.What, progressbar.NewOptions64(cmp.Or(now.Total, -1),
			progressbar.OptionSetWriter(p), progressbar.OptionSetDescription(now.What), progressbar.OptionSetWidth(20),
			progressbar.OptionShowBytes(!now.InRecords), progressbar.OptionShowCount(), progressbar.OptionShowTotalBytes(now.Total > 0),
			progressbar.OptionSetSpinnerChangeInterval(0))
	}
	_ = p.bar.Set64(now.Done)
}

func (p *progress) Write(b []byte) (int, error) {
	if time.Since(p.began) < progressDelay {
		return len(b), nil
	}
	return p.terminal.Write(b)
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}

func warn(c *cli.Context, texts ...string) {
	for _, text := range texts {
		fmt.Fprintln(c.App.ErrWriter, "sipmetrics: warning:", plain.Text(text))
	}
}

// warnOfCodePage warns where the file of settings that a flag names is not Unicode. It does so
// once, although a command may load the file for each of its readings.
func warnOfCodePage(c *cli.Context, flag string) {
	key := "warned of --" + flag
	if line := plain.FirstLatin1(c.String(flag)); line > 0 && c.App.Metadata[key] == nil {
		c.App.Metadata[key] = true
		warn(c, fmt.Sprintf("%s: line %d is not UTF-8 and was read as Latin-1, so names may be garbled or match nothing; save the file as UTF-8",
			c.String(flag), line))
	}
}

// finished is how a command ends once it has printed what it read.
func finished(sum *reading.Summary) error {
	if sum.Partial {
		return exitStatus(statusInterrupted)
	}
	return nil
}
