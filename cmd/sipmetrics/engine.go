package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/heap"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// engineFlags say how messages become attempts.
func engineFlags() []cli.Flag {
	const category = "Counting"
	return []cli.Flag{
		&cli.StringFlag{Name: "link", Category: category, Value: "all",
			Usage: "join Call-IDs across B2BUAs on this `EVIDENCE`: all, ids (no timing) or none"},
		&cli.StringSliceFlag{Name: "link-header", Category: category,
			Usage: "a further `HEADER` that holds the other leg's Call-ID, or one value on both legs"},
		&cli.DurationFlag{Name: "t1", Category: category, Value: dialog.DefaultT1,
			Usage: "SIP's T1; a request times out after 64 times this `TIME`"},
		&cli.DurationFlag{Name: "max-silence", Category: category, Value: dialog.DefaultMaxSilence, DefaultText: "12h",
			Usage: "give an answered call up as open after this `TIME` with no message"},
		&cli.StringFlag{Name: "normal-causes", Category: category, Value: "0-26,28-31",
			Usage: "the Q.850 `CAUSES` that are no disconnect failure"},
		&cli.IntFlag{Name: "max-open", Category: category, Value: dialog.DefaultMaxOpen, DefaultText: "2000000, or what memory allows",
			Usage: "follow at most `N` Call-IDs at once"},
	}
}

func engineConfig(c *cli.Context) (dialog.Config, error) {
	config := dialog.Config{T1: c.Duration("t1"), MaxSilence: c.Duration("max-silence"), MaxOpen: c.Int("max-open")}
	switch {
	case config.T1 < time.Millisecond || config.T1 > time.Minute:
		return config, errors.New("--t1 must be from 1ms to 1m")
	case config.MaxSilence <= 0 || config.MaxSilence > 365*24*time.Hour:
		return config, errors.New("--max-silence must be above 0 and at most a year")
	case config.MaxOpen < 1:
		return config, errors.New("--max-open must be at least 1")
	}
	if !c.IsSet("max-open") {
		const perCall = 1800 // a pending INVITE takes the most, and the collector needs slack
		config.MaxOpen = heap.Fit(config.MaxOpen, perCall)
	}
	for _, list := range c.StringSlice("link-header") {
		for header := range strings.SplitSeq(list, ",") {
			config.LinkHeaders = append(config.LinkHeaders, strings.Trim(header, " :"))
		}
	}
	linking, err := choice(c, "link", "all", "ids", "none")
	if err != nil {
		return config, err
	}
	config.Linking = [...]dialog.Linking{dialog.LinkAll, dialog.LinkIDs, dialog.LinkNone}[linking]
	config.NormalCauses, err = parseCauses(c.String("normal-causes"))
	return config, err
}

func parseCauses(list string) ([]int, error) {
	var causes []int
	for item := range strings.SplitSeq(list, ",") {
		first, last, isRange := strings.Cut(strings.TrimSpace(item), "-")
		if !isRange {
			last = first
		}
		from, err1 := strconv.Atoi(first)
		to, err2 := strconv.Atoi(last)
		if err1 != nil || err2 != nil || from > to || to > 127 {
			return nil, fmt.Errorf("--normal-causes: %q is no cause or range from 0 to 127; write for example 16,17,19-21", item)
		}
		for cause := from; cause <= to; cause++ {
			causes = append(causes, cause)
		}
	}
	return causes, nil
}
