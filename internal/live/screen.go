package live

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Terminal is where the view is drawn.
type Terminal struct {
	// Size is asked before each drawing.
	Size  func() (columns, rows int)
	Color bool
}

const (
	// rateTicks is how many seconds a rate is averaged over.
	rateTicks = 5
	maxEvents = 3
	maxWorst  = 8
	// textWidth is where a document's paragraphs wrap.
	textWidth = 100
)

// screen draws over the terminal as top does. It changes none of the terminal's modes, so
// nothing has to be put back however the process ends.
type screen struct {
	Terminal
	options *Options
	began   time.Time
	recent  *recent
	ticks   []*pipeline.LiveStatus
	events  []document.Paragraph
	drawn   bool
}

func (s *screen) note(text string, tone document.Tone) {
	text = time.Now().UTC().Format(time.TimeOnly) + " " + text
	s.events = append(s.events[max(0, len(s.events)+1-maxEvents):], document.Paragraph{Text: text, Tone: tone})
}

// draw puts first what matters most, since a small terminal shows only the top.
func (s *screen) draw(status *pipeline.LiveStatus, total *metrics.Tally) error {
	s.recent.tick(status.Time)
	s.ticks = append(s.ticks[max(0, len(s.ticks)-rateTicks):], status)
	columns, rows := s.Size()
	d := &document.Document{}
	d.Add(document.Heading{Text: fmt.Sprintf("sipmetrics live  %s UTC  for %s  on %s", status.Time.UTC().Format(time.TimeOnly),
		status.Time.Sub(s.began).Truncate(time.Second), s.options.Sources)})
	s.addState(d, status, total, columns)
	d.Add(s.metricTable(total, columns))
	for _, t := range s.recent.span.tables {
		if list := worst(t, maxWorst); len(list) > 0 {
			d.Add(worstTable(t, list, columns))
		}
	}
	var text bytes.Buffer
	if err := d.WriteText(&text, s.Color); err != nil {
		return err
	}
	frame := "\x1b[H"
	if !s.drawn {
		frame, s.drawn = strings.Repeat("\n", rows)+frame, true // what was there goes to the scrollback
	}
	lines := strings.Split(strings.TrimRight(text.String(), "\n"), "\n")
	for _, line := range lines[:min(len(lines), max(1, rows-1))] {
		frame += "\x1b[K" + clip(line, columns) + "\n"
	}
	_, err := io.WriteString(s.options.Stdout, frame+"\x1b[J")
	return err
}

func (s *screen) addState(d *document.Document, now *pipeline.LiveStatus, total *metrics.Tally, columns int) {
	say := func(tone document.Tone, parts ...string) {
		for _, line := range flow(parts, min(columns, textWidth)) {
			d.Add(document.Paragraph{Text: line, Tone: tone})
		}
	}
	then := s.ticks[0]
	news, seconds := since(&now.Quality, &then.Quality), max(1, now.Time.Sub(then.Time).Seconds())
	rate := func(n uint64) string { return report.Count(uint64(float64(n)/seconds + 0.5)) }
	lost := dropped(&now.Quality)
	parts := []string{"calls up " + report.Count(now.CallsUp), rate(news.Packets) + " packets/s", rate(news.Messages) + " SIP/s",
		report.Count(s.recent.minute.Counts(dialog.Invite).Attempts) + " calls in the last minute"}
	if lost == 0 {
		say(document.Neutral, append(parts, "dropped 0")...)
	} else {
		say(document.Bad, "DROPPED "+report.Plural(lost, "packet"), rate(dropped(&news))+"/s now")
		say(document.Neutral, parts...)
	}
	for _, fault := range now.Faults {
		say(document.Bad, strings.SplitAfter(fault, " ")...)
	}
	for _, e := range s.events {
		// One line each, or they would push the metrics off a small terminal.
		d.Add(document.Paragraph{Text: document.Shorten(plain.Text(e.Text), min(columns, textWidth)), Tone: e.Tone})
	}
	switch {
	case now.Quality.Messages == 0 && now.Time.Sub(s.began) > 3*time.Second:
		say(document.Warning, strings.SplitAfter(s.options.noSIP(&now.Quality), " ")...)
	case total.Attempts() == 0:
		say(document.Muted, strings.SplitAfter("An attempt shows about 33 s after its outcome. Ctrl-C ends.", " ")...)
	}
}

// flow fills lines with parts that must not be broken. Those that end in no space get three.
func flow(parts []string, columns int) (lines []string) {
	line := ""
	for _, p := range parts {
		if line != "" && document.Width(line+strings.TrimSpace(p)) > columns {
			lines, line = append(lines, strings.TrimSpace(line)), ""
		}
		if line += p; !strings.HasSuffix(p, " ") {
			line += "   "
		}
	}
	return append(lines, strings.TrimSpace(line))
}

// clip cuts a line, whose only escape sequences are those of colour, to the terminal's width.
func clip(line string, columns int) string {
	width, cut := 0, 0
	inEscape := false
	for i, r := range line {
		if inEscape || r == '\x1b' {
			inEscape = r != 'm'
			continue
		}
		if width < columns {
			cut = i
		}
		if width += document.Width(string(r)); width > columns {
			if strings.Contains(line, "\x1b") {
				return line[:cut] + "…\x1b[0m"
			}
			return line[:cut] + "…"
		}
	}
	return line
}
