package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/burst"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/queue"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sipstone"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/steps"
	"github.com/sipmetrics/sipmetrics/internal/reading"
)

func init() { commands = append(commands, loadtestCommand) }

func loadtestCommand() *cli.Command {
	return &cli.Command{
		Name: "loadtest", Usage: "post-mortem of a test run: how much it took, and what broke first", ArgsUsage: "INPUT...",
		Description: `Judges the capture of a load test by one of four published methods:
  steps     the capacity, from steps of rising load
  sipstone  the SIPstone benchmark's rates and score
  burst     the largest burst of registrations that passed
  queue     a proxy's service and waiting times, and where it will saturate

Examples:
  sipmetrics loadtest run.pcap
  sipmetrics loadtest --step 15m --host-stats sadf.csv --format html run.pcap > run.html
  sipmetrics loadtest --step file 100cps.pcap 200cps.pcap 300cps.pcap
  sipmetrics loadtest --method sipstone --test outbound-proxy=outbound.pcap captures/
  sipmetrics loadtest --method queue --proxy 192.0.2.10 at-proxy.pcap`,
		Flags:  slices.Concat(loadtestFlags(), readFlags()),
		Action: runLoadtest,
	}
}

// postMortem is one run of the command.
type postMortem struct {
	*cli.Context
	plan loadtest.Plan
	// summary is over all the readings of the inputs.
	summary reading.Summary
}

var loadtestMethods = []string{"steps", "sipstone", "burst", "queue"}

func runLoadtest(c *cli.Context) error {
	method, err := choice(c, "method", loadtestMethods...)
	if err != nil {
		return err
	}
	if err := checkLoadtestFlags(c, loadtestMethods[method]); err != nil {
		return err
	}
	p := &postMortem{Context: c}
	if p.plan, err = stepPlan(c); err != nil {
		return err
	}
	result, err := [...]func() (loadtest.Result, error){p.steps, p.sipstone, p.burst, p.queue}[method]()
	if err != nil {
		return err
	}
	if format := c.String("format"); format == "json" {
		err = loadtest.WriteJSON(c.App.Writer, result, &p.summary)
	} else {
		err = writeDocument(c, format, loadtest.Document(result, &p.summary))
	}
	if err != nil {
		return err
	}
	return finished(&p.summary)
}

// readRun reads some inputs as one run. The meter may be nil.
func (p *postMortem) readRun(inputs []string, meter *queue.Meter, into *reading.Summary) (*loadtest.Run, error) {
	o, err := readOptions(p.Context, inputs)
	if err != nil {
		return nil, err
	}
	sel, err := newSelection(p.Context)
	if err != nil {
		return nil, err
	}
	run := &loadtest.Run{}
	sel.attach(o, run.Add, nil)
	if o.OnMessage = run.Message; meter != nil {
		o.OnMessage = meter.Message
	}
	if strings.EqualFold(p.String("method"), "steps") && p.Bool("rtp") {
		// A packet comes long before its call's record, which alone can meet a condition.
		if sel.rtp = followRTP(o); sel.where == nil {
			sel.rtp.OnSample = run.Media.Add
		}
	}
	sum, err := sel.read(p.Context, o)
	if err != nil {
		return nil, err
	}
	run.Close(sum)
	into.Merge(sum)
	return run, nil
}

// readRuns reads the inputs as one run or, with --step file, each file as its own.
func (p *postMortem) readRuns(inputs []string, into *reading.Summary) ([]*loadtest.Run, error) {
	if !p.plan.Whole || len(inputs) == 0 {
		run, err := p.readRun(inputs, nil, into)
		return []*loadtest.Run{run}, err
	}
	files, err := p.files(inputs)
	if err != nil {
		return nil, err
	}
	var runs []*loadtest.Run
	for _, file := range files {
		run, err := p.readRun([]string{file}, nil, into)
		if err != nil {
			return nil, err
		}
		run.Name, runs = loadtest.Label(file), append(runs, run)
	}
	return runs, nil
}

// files replaces each directory with its captures. One that has none, such as a dataset, stays.
func (p *postMortem) files(inputs []string) (files []string, err error) {
	for _, input := range inputs {
		before := len(files)
		if info, err := os.Stat(input); err == nil && info.IsDir() {
			var listing reading.Summary
			found, err := capture.Find(p.Context.Context, []string{input}, nil, &listing)
			if err != nil {
				return nil, err
			}
			for _, text := range listing.Warnings {
				warn(p.Context, text)
			}
			for _, in := range found {
				if in.IsCapture() {
					files = append(files, in.Path)
				}
			}
		}
		if len(files) == before {
			files = append(files, input)
		}
	}
	return files, nil
}

func (p *postMortem) steps() (loadtest.Result, error) {
	server, err := choice(p.Context, "server", "auto", steps.Proxy, steps.B2BUA)
	if err != nil {
		return nil, err
	}
	o := steps.Options{Plan: p.plan, Limits: stepLimits(p.Context), Server: [...]string{"", steps.Proxy, steps.B2BUA}[server]}
	if o.Host, err = p.hostStats("host-stats"); err != nil {
		return nil, err
	}
	ofBaseline := o
	if p.IsSet("baseline-host-stats") {
		if !p.IsSet("baseline") {
			return nil, errors.New("--baseline-host-stats needs --baseline")
		}
		if ofBaseline.Host, err = p.hostStats("baseline-host-stats"); err != nil {
			return nil, err
		}
	}
	runs, err := p.readRuns(p.Args().Slice(), &p.summary)
	if err != nil {
		return nil, err
	}
	result := steps.Analyze(runs, &o)
	if p.IsSet("baseline") {
		var sum reading.Summary
		if runs, err = p.readRuns(p.StringSlice("baseline"), &sum); err != nil {
			return nil, fmt.Errorf("--baseline: %w", err)
		}
		p.summary.Partial = p.summary.Partial || sum.Partial
		result.Rate(steps.Analyze(runs, &ofBaseline))
	}
	return result, nil
}

func (p *postMortem) sipstone() (loadtest.Result, error) {
	o := sipstone.Options{Plan: p.plan, Limits: sipstoneLimits(p.Context)}
	var err error
	if o.Host, err = p.hostStats("host-stats"); err != nil {
		return nil, err
	}
	groups, err := p.namedTests()
	if err != nil {
		return nil, err
	}
	var inputs []sipstone.Input
	for _, g := range groups {
		runs, err := p.readRuns(g.files, &p.summary)
		if err != nil {
			return nil, err
		}
		for _, run := range runs {
			inputs = append(inputs, sipstone.Input{Run: run, Test: g.test})
		}
	}
	return sipstone.Analyze(inputs, &o), nil
}

// testFiles are inputs that are read together, and their test, if it is named.
type testFiles struct {
	test  sipstone.Test
	files []string
}

// namedTests groups the inputs by --test. A file that it names need not be an input as well.
func (p *postMortem) namedTests() (groups []testFiles, err error) {
	rest := testFiles{files: p.Args().Slice()}
	for _, value := range p.StringSlice("test") {
		name, input, hasFile := strings.Cut(value, "=")
		test, err := sipstone.ParseTest(name)
		if err != nil {
			return nil, fmt.Errorf("--test: %w", err)
		}
		if !hasFile {
			if rest.test != 0 {
				return nil, errors.New("--test can name only one test for all inputs; write TEST=FILE for each")
			}
			rest.test = test
			continue
		}
		named, err := p.files([]string{input})
		if err != nil {
			return nil, err
		}
		if rest.files, err = p.files(rest.files); err != nil {
			return nil, err
		}
		rest.files = slices.DeleteFunc(rest.files, func(file string) bool { return isAmong(file, named) })
		if i := slices.IndexFunc(groups, func(g testFiles) bool { return g.test == test }); i >= 0 {
			groups[i].files = append(groups[i].files, named...)
		} else {
			groups = append(groups, testFiles{test, named})
		}
	}
	if len(rest.files) > 0 || len(groups) == 0 {
		groups = append(groups, rest)
	}
	return groups, nil
}

func isAmong(file string, others []string) bool {
	info, err := os.Stat(file)
	return slices.ContainsFunc(others, func(other string) bool {
		otherInfo, otherErr := os.Stat(other)
		return file == other || err == nil && otherErr == nil && os.SameFile(info, otherInfo)
	})
}

func (p *postMortem) burst() (loadtest.Result, error) {
	runs, err := p.readRuns(p.Args().Slice(), &p.summary)
	if err != nil {
		return nil, err
	}
	return burst.Analyze(runs, burst.Options{Gap: p.Duration("burst-gap"), Timeouts: p.Float64("max-timeouts")}), nil
}

func (p *postMortem) queue() (loadtest.Result, error) {
	o, err := queueOptions(p.Context)
	if err != nil {
		return nil, err
	}
	if o.Plan = p.plan; p.plan.Whole {
		return nil, errors.New("--method queue reads its inputs as one run, so --step cannot be file")
	}
	var meter queue.Meter
	run, err := p.readRun(p.Args().Slice(), &meter, &p.summary)
	if err != nil {
		return nil, err
	}
	p.summary.Quality.Merge(&meter.Quality)
	result, err := meter.Analyze(run, o)
	if err != nil {
		return nil, fmt.Errorf("--proxy %s: %w", p.String("proxy"), err)
	}
	return result, nil
}
