package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/cdr"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
)

// cdrFlags say how call records are read.
func cdrFlags() []cli.Flag {
	const category = "Call records"
	return []cli.Flag{
		&cli.StringFlag{Name: "input-format", Category: category,
			Usage: "read call records as this `FORMAT`, whatever they look like: asterisk, freeswitch, kamailio, opensips, cucm or sip-clf"},
		&cli.StringFlag{Name: "mapping", Category: category, TakesFile: true,
			Usage: "a YAML `FILE` that names the columns of any other table"},
		&cli.StringFlag{Name: "timezone", Category: category, DefaultText: "UTC",
			Usage: "the `ZONE` of records whose times name none, such as Europe/Berlin, +05:30 or local"},
		&cli.StringFlag{Name: "date-order", Category: category,
			Usage: "the `ORDER` of a date such as 01/02/2026, where the records do not show it: dmy or mdy"},
		&cli.StringFlag{Name: "encoding", Category: category,
			Usage: "the code `PAGE` of records that are not Unicode, such as cp1252, cp1251 or gbk"},
	}
}

func cdrOptions(c *cli.Context) (o pipeline.CDROptions, err error) {
	if value := strings.ToLower(c.String("input-format")); value != "" && value != "auto" {
		if _, err := choice(c, "input-format", cdr.FormatNames()...); err != nil {
			return o, err
		}
		o.Format = value
	}
	if c.IsSet("mapping") {
		if o.Format != "" {
			return o, fmt.Errorf("--mapping describes a format of its own; leave out --input-format %s", o.Format)
		}
		if o.Mapping, err = cdr.ReadMapping(c.String("mapping")); err != nil {
			return o, fmt.Errorf("--mapping: %w", err)
		}
		warnOfCodePage(c, "mapping")
	}
	if o.Zone, err = parseCDRFlag(c, "timezone", cdr.ParseZone); err != nil {
		return o, err
	}
	if o.DateOrder, err = parseCDRFlag(c, "date-order", cdr.ParseDateOrder); err != nil {
		return o, err
	}
	o.CodePage, err = parseCDRFlag(c, "encoding", cdr.ParseCodePage)
	return o, err
}

// parseCDRFlag gives the zero value for a flag that is not set.
func parseCDRFlag[T any](c *cli.Context, flag string, parse func(string) (T, error)) (value T, err error) {
	if !c.IsSet(flag) {
		return value, nil
	}
	if value, err = parse(c.String(flag)); err != nil {
		err = fmt.Errorf("--%s: %w", flag, err)
	}
	return value, err
}
