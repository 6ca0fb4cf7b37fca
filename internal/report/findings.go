package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/findings"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func (r *Report) findingsSection() []document.Block {
	if r.Total.Attempts() == 0 {
		return nil
	}
	blocks, found, gaps := []document.Block{document.Heading{Text: "Findings"}}, r.found(), r.unsearched()
	switch {
	case len(found) > 0:
		var list document.List
		for i := range found {
			item := document.Paragraph{Text: r.sentence(&found[i]), Command: r.command(&found[i]), Tone: document.Bad}
			if found[i].Over > 0 {
				item.Tone = document.Warning
			}
			list.Items = append(list.Items, item)
		}
		return append(blocks, list, document.Paragraph{Text: findings.Test + "." + gaps, Tone: document.Muted})
	case !slices.ContainsFunc(kinds, func(k dialog.Kind) bool { return r.Total.Counts(k).Attempts >= findings.MinAttempts }):
		return append(blocks, document.Paragraph{Text: fmt.Sprintf("None: it takes %d attempts of one kind to tell a pattern from chance.", findings.MinAttempts)})
	case gaps != "":
		return append(blocks, document.Paragraph{Text: "None in what could be searched." + gaps})
	}
	return append(blocks, document.Paragraph{Text: "None: no address, domain, user or span of time clearly stands out for failures or slowness."})
}

// unsearched has a sentence for each kind of trouble that the source hides, since silence on it
// would read as good news.
func (r *Report) unsearched() (sentences string) {
	if v := r.Total.Ratio(metrics.ISA); v.Denominator == 0 && v.Unknown > 0 {
		sentences += " Unanswered calls were searched whatever their cause: " + WhyUnknown(metrics.ISA, r.Summary.Formats) + "."
	}
	if v := r.Total.Delay(metrics.SRDSuccess); v.Count == 0 && v.Unknown > 0 {
		sentences += " Slow calls were not searched: " + WhyUnknown(metrics.SRDSuccess, r.Summary.Formats) + "."
	}
	return sentences
}

func (r *Report) command(f *findings.Finding) string {
	if r.Calls == nil {
		return ""
	}
	return r.Calls(f)
}

// sentence words a finding, with "about" before each estimate.
func (r *Report) sentence(f *findings.Finding) string {
	share := 100 * float64(f.Cases) / float64(f.Total)
	s := fmt.Sprintf("%s of %s (%s of %s)", roughPercent(share), f.Name, Count(f.Cases), Count(f.Total))
	if !f.ExactCases {
		s = fmt.Sprintf("About %s of %s (some %s of %s)", roughPercent(share), f.Name, Count(min(f.Total, rounded(f.Cases))), Count(f.Total))
	}
	there := "there"
	if f.Dimension == "" {
		s, there = s+" began", "then"
	} else {
		s += " " + f.Verb + " " + f.Value
	}
	if !f.Since.IsZero() {
		s += " " + r.spanWords(f.Since, f.Until)
	}
	about := ""
	if !f.ExactRates {
		about = "about "
	}
	if math.IsNaN(f.Rate) {
		return s + ", far more than their share of the " + f.Among + "."
	}
	elsewhere, rest := about+roughPercent(f.Elsewhere), "elsewhere"
	if f.Several {
		rest = "outside these findings"
	} else if f.Dimension == "" {
		rest = "at other times"
	}
	if f.Elsewhere == 0 && f.ExactCases {
		elsewhere = "none"
	}
	return fmt.Sprintf("%s. That is %s%s of the %s %s, against %s %s.", s, about, roughPercent(f.Rate), f.Among, there, elsewhere, rest)
}

// roughPercent has no decimals, unless it takes some to tell it from 0 or 100.
func roughPercent(p float64) string {
	if p > 0 && p < 9.95 || p >= 99.5 && p < 100 {
		return Percentage(p)
	}
	return strconv.FormatFloat(p, 'f', 0, 64) + "%"
}

// rounded keeps two significant digits of an estimate.
func rounded(n uint64) uint64 {
	unit := uint64(1)
	for n/unit >= 100 {
		unit *= 10
	}
	return (n + unit/2) / unit * unit
}

// spanWords leaves the date out where the report covers one day.
func (r *Report) spanWords(since, until time.Time) string {
	clock := "15:04"
	if since.Second() != 0 || until.Second() != 0 {
		clock = time.TimeOnly
	}
	day := func(t time.Time) string { return t.Format(time.DateOnly) }
	switch {
	case day(since) != day(until):
		clock = time.DateOnly + " " + clock
	case day(r.Summary.First) != day(r.Summary.Last):
		return fmt.Sprintf("on %s between %s and %s", day(since), since.Format(clock), until.Format(clock))
	}
	return fmt.Sprintf("between %s and %s", since.Format(clock), until.Format(clock))
}
