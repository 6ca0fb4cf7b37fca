package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/listing"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/internal/report"
)

func init() { commands = append(commands, callsCommand) }

// maxDocumentCells bounds Markdown and HTML, which are built in memory: 50,000 rows of 10.
const maxDocumentCells = 500_000

func callsCommand() *cli.Command {
	return &cli.Command{
		Name: "calls", Usage: "list the attempts behind the metrics, one a row", ArgsUsage: "INPUT...",
		Description: `Lists calls, registrations and messages in order of start. JSON has one object a line.

Examples:
  sipmetrics calls --where 'status >= 500' capture.pcap
  sipmetrics calls --numerator isa --view legs capture.pcap
  sipmetrics calls --sort -srd_s --limit 10 capture.pcap
  sipmetrics calls --format csv --columns start,from,to,status,sdt_s capture.pcap

Columns:
` + columnHelp(),
		Flags: slices.Concat([]cli.Flag{
			formatFlag(report.Formats...),
			&cli.StringSliceFlag{Name: "columns", Usage: "print these `COLUMNS`, with commas between, or all"},
			&cli.StringSliceFlag{Name: "sort", Usage: "order by these `COLUMNS`; a - before one puts the largest first"},
			&cli.IntFlag{Name: "limit", Usage: "print only the first `N` rows, or all with 0"},
			&cli.StringFlag{Name: "numerator", Usage: "list the records that a `METRIC` counts, or that give a delay its samples"},
			&cli.StringFlag{Name: "denominator", Usage: "list the records of which a `METRIC` is a share"},
			rtpFlag(),
		}, selectionFlags(), readFlags()),
		Action: calls,
	}
}

func columnHelp() string {
	var lines []string
	for names := range slices.Chunk(append(column.Names(), "from", "to"), 6) {
		lines = append(lines, "  "+strings.Join(names, " "))
	}
	return strings.Join(lines, "\n")
}

// callsRequest is what the flags of calls ask for.
type callsRequest struct {
	format  string
	columns []column.Column
	order   []listing.Order
	limit   int
	// chosen is false where the columns are the defaults. Of those, text may drop the spare.
	chosen bool
	spare  []string
}

func calls(c *cli.Context) (err error) {
	sel, o, err := newReading(c)
	if err != nil {
		return err
	}
	r, err := newCallsRequest(c, sel)
	if err != nil {
		return err
	}
	list := listing.New(r.columns, r.order, r.limit)
	defer func() { err = cmp.Or(err, list.Close()) }()
	sum, err := sel.gather(c, o, list.Add, nil)
	if err != nil {
		return err
	}
	if err := r.print(c, list, sum); err != nil {
		return err
	}
	return finished(sum)
}

func newCallsRequest(c *cli.Context, sel *selection) (r *callsRequest, err error) {
	r = &callsRequest{format: c.String("format"), chosen: c.IsSet("columns")}
	if r.limit, err = rowLimit(c, "limit"); err != nil {
		return nil, err
	}
	asked, err := narrowToMetrics(c, sel)
	if err != nil {
		return nil, err
	}
	if c.IsSet("sort") {
		if r.order, err = listing.ParseOrder(strings.Join(c.StringSlice("sort"), ",")); err != nil {
			return nil, fmt.Errorf("--sort: %w", err)
		}
	}
	for _, o := range r.order {
		asked = append(asked, o.Column.Name)
	}
	if c.Bool("rtp") {
		asked = append(asked, "rtp_lost", "rtp_jitter_ms")
	}
	names := c.StringSlice("columns")
	if !r.chosen {
		names = r.defaultColumns(sel, asked)
	}
	if r.columns, err = listing.ParseColumns(strings.Join(names, ",")); err != nil {
		return nil, fmt.Errorf("--columns: %w", err)
	}
	for _, name := range slices.Concat(names, asked) {
		sel.needsRTP = sel.needsRTP || strings.Contains(name, "rtp_")
	}
	if most := maxDocumentCells / len(r.columns); r.format == "markdown" || r.format == "html" {
		r.limit = min(cmp.Or(r.limit, most), most)
	}
	return r, nil
}

// narrowToMetrics applies --numerator and --denominator, and returns the columns of their delays.
func narrowToMetrics(c *cli.Context, sel *selection) (columns []string, err error) {
	for _, part := range []string{"numerator", "denominator"} {
		if !c.IsSet(part) {
			continue
		}
		m, err := filter.Metric(c.String(part))
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", part, err)
		}
		if !m.IsRatio() {
			part, columns = "sample", append(columns, m.Column)
		}
		if err := sel.narrow(part + "(" + filter.Quote(m.Key) + ")"); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

// defaultColumns are all for programs. People get a few, and those that they asked about.
func (r *callsRequest) defaultColumns(sel *selection, asked []string) []string {
	if r.format == "json" || r.format == "csv" {
		return []string{"all"}
	}
	names := []string{"start", "kind", "outcome", "status", "from_user", "to_user", "srd_s", "sdt_s", "rrd_ms"}
	if r.spare = []string{"rrd_ms", "sdt_s"}; sel.legs {
		names = []string{"start", "kind", "outcome", "status", "from_user", "to_user", "src", "dst", "dst_peer", "srd_s", "rrd_ms"}
		r.spare = []string{"rrd_ms", "from_user", "to_user", "dst_peer"}
	}
	for _, col := range column.All {
		if col.Type == column.Float && sel.where.Uses(col.Name) {
			asked = append(asked, col.Name)
		}
	}
	r.spare = slices.DeleteFunc(r.spare, func(name string) bool { return slices.Contains(asked, name) })
	return slices.Concat(names, asked, []string{"call_id"})
}

func (r *callsRequest) print(c *cli.Context, list *listing.Listing, sum *reading.Summary) error {
	count := report.Plural(list.Total(), "record")
	if list.Len() < list.Total() {
		count = "the first " + report.Count(list.Len()) + " of " + count
	}
	switch r.format {
	case "json":
		return list.WriteJSON(c.App.Writer)
	case "csv":
		return list.WriteCSV(c.App.Writer)
	case "text":
		err := list.WriteText(c.App.Writer, !r.chosen, r.spare)
		if err == nil && (list.Len() < list.Total() || list.Total() == 0) {
			fmt.Fprintln(c.App.ErrWriter, "sipmetrics:", count)
		}
		return err
	}
	if list.Len() < list.Total() && r.limit != c.Int("limit") {
		warn(c, r.format+" has room for "+count+"; text, json and csv have them all")
	}
	table, err := list.Table()
	if err != nil {
		return err
	}
	d := &document.Document{Title: "Calls", Subtitle: report.Period(sum.First, sum.Last) + ": " + count}
	d.Add(report.Partial(sum)...)
	d.Add(table)
	d.Add(report.Quality(sum)...)
	return writeDocument(c, r.format, d)
}
