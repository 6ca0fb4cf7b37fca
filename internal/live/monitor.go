// Package live turns the records of a run that has no end into windows, a view, verdicts, a
// rotating dataset and Prometheus's state.
//
// A record belongs to the window in which the engine reports it, by this host's clock, and a
// window closes on time. Going by t1 instead, a window would have to stay open for as long as
// its calls may ring, which is minutes, and last, which is hours, or else leave them out. This
// way each record is in exactly one window, a closed window never changes, and the windows add
// up to what analyze gives for the same packets. The dataset keeps t1 for exact questions.
package live

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/capture/afpacket"
	"github.com/sipmetrics/sipmetrics/internal/capture/hep"
	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/exporter"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/report"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// Options says where the results go.
type Options struct {
	// Sources names the interfaces and the listener, for the view's title.
	Sources string
	// Interfaces is true where there is one among them.
	Interfaces bool
	Window     time.Duration
	// Tables are lists of crossed dimensions.
	Tables [][]metrics.Dimension

	Stdout, Stderr io.Writer
	// Terminal, if set, gets the view. Otherwise each window is a line of text, or of JSON.
	Terminal *Terminal
	JSON     bool

	// These are off where they are nil.
	Dataset  *DatasetOptions
	Exporter *exporter.Exporter
	SLA      *SLA
}

// Monitor is for one goroutine.
type Monitor struct {
	options Options
	began   time.Time
	total   metrics.Tally

	period period
	window *window
	// before is what had been counted when the window opened.
	before     *quality.Counts
	leftOut    uint64
	faults     []string
	lastWarned map[*quality.Oddity]warning

	screen  *screen
	dataset *dataset
}

type warning struct {
	at    time.Time
	count uint64
}

// New starts the first window.
func New(o Options, now time.Time) (*Monitor, error) {
	m := &Monitor{options: o, began: now, before: &quality.Counts{}, lastWarned: map[*quality.Oddity]warning{}}
	m.open(now)
	m.window.partial = true
	if o.Terminal != nil {
		tables := o.Tables
		if len(tables) == 0 {
			toDomain, _ := metrics.ParseDimension("to-domain") // it is one
			tables = [][]metrics.Dimension{{toDomain}}
		}
		m.screen = &screen{Terminal: *o.Terminal, options: &m.options, began: now, recent: newRecent(tables, now)}
	}
	var err error
	if o.Dataset != nil {
		m.dataset, err = openDataset(*o.Dataset, o.Tables, now, m.warn)
	}
	return m, err
}

func (m *Monitor) open(now time.Time) {
	m.period = periodAt(now, m.options.Window)
	m.window = &window{tallies: newTallies(m.options.Tables), start: m.period.start, end: m.period.end}
}

// Count takes a record of the view.
func (m *Monitor) Count(a *dialog.Attempt) {
	m.total.Add(a)
	if m.screen != nil {
		m.screen.recent.add(a)
	} else {
		m.window.add(a)
	}
	if m.options.Exporter != nil {
		m.options.Exporter.Add(a)
	}
	if m.dataset != nil {
		m.dataset.count(a)
	}
}

// Store takes an attempt and its legs for the dataset. A failure is reported and counted, and
// never stops capture, so the error is always nil.
func (m *Monitor) Store(a *dialog.Attempt, legs []dialog.Leg) error {
	m.dataset.write(a, legs)
	return nil
}

// Tick closes what is over, and shows the state. It changes s and keeps it.
func (m *Monitor) Tick(s *pipeline.LiveStatus) error { return m.tick(s, false) }

// Finish closes everything, with the last state.
func (m *Monitor) Finish(s *pipeline.LiveStatus) error {
	err := m.tick(s, true)
	if s.Quality.Messages == 0 && m.screen == nil {
		m.warn(m.options.noSIP(&s.Quality))
	}
	if m.screen == nil {
		fmt.Fprintf(m.options.Stderr, "sipmetrics: in %s: %s\n", report.Duration(s.Time.Sub(m.began).Round(time.Second)), figures(&m.total, &s.Quality))
	}
	if m.dataset != nil {
		// It goes before a closed pipe, which alone is no failure.
		if lost := m.dataset.close(s.Time, &s.Quality); lost != nil {
			return lost
		}
	}
	return err
}

func (m *Monitor) tick(s *pipeline.LiveStatus, last bool) error {
	closing := last || m.period.isOver(s.Time)
	if m.screen != nil {
		m.leftOut = m.screen.recent.dropped()
	} else if closing {
		m.leftOut += m.window.dropped()
	}
	s.Quality.Add(sliceLimit, m.leftOut+m.options.SLA.dropped(), quality.Origin{})
	m.warnOfFaults(s.Faults)
	if d := m.dataset; d != nil {
		if s.Quality.Add(unwritten, d.lost, quality.Origin{}); !last {
			d.tick(s.Time, &s.Quality)
		}
		if d.fault != "" {
			s.Faults = append(s.Faults, d.fault)
		}
	}
	m.warnOfDoubts(s, last)
	err := m.judge(s.Time, last)
	if e := m.options.Exporter; e != nil {
		e.Update(&exporter.State{Time: s.Time, Quality: &s.Quality, Open: s.Open, CallsUp: s.CallsUp,
			Connections: s.Connections, Faults: s.Faults, Objectives: m.options.SLA.state()})
	}
	if closing {
		err = errors.Join(err, m.close(s, last))
	}
	if m.screen != nil {
		return m.screen.draw(s, &m.total)
	}
	return err
}

func (m *Monitor) close(s *pipeline.LiveStatus, last bool) error {
	w := m.window
	w.quality, w.status, w.partial = since(&s.Quality, m.before), s, w.partial || last
	m.before = &s.Quality
	m.open(s.Time)
	var err error
	switch {
	case m.screen != nil:
	case m.options.JSON:
		_, err = m.options.Stdout.Write(w.appendJSON(nil))
	default:
		_, err = m.options.Stdout.Write(w.appendText(nil))
	}
	return err
}

// judge reports the misses of the SLA's windows that are over.
func (m *Monitor) judge(now time.Time, last bool) (err error) {
	for _, miss := range m.options.SLA.judge(now, last) {
		switch {
		case m.screen != nil:
			m.screen.note(miss.brief(), document.Bad)
		case m.options.JSON:
			m.window.misses = append(m.window.misses, miss)
			fmt.Fprintln(m.options.Stderr, "sipmetrics:", plain.Text(miss.String()))
		default:
			_, err = fmt.Fprintf(m.options.Stdout, "%s  %s\n", now.UTC().Format(time.RFC3339), plain.Text(miss.String()))
		}
	}
	return err
}

func (m *Monitor) warn(text string) {
	if m.screen != nil {
		m.screen.note(text, document.Warning)
	} else {
		fmt.Fprintln(m.options.Stderr, "sipmetrics: warning:", plain.Text(text))
	}
}

func (m *Monitor) warnOfFaults(faults []string) {
	for _, f := range faults {
		if !slices.Contains(m.faults, f) && m.screen == nil {
			m.warn(f + "; capture goes on when it is back")
		}
	}
	for _, f := range m.faults {
		if !slices.Contains(faults, f) {
			m.warn("no longer so: " + f)
		}
	}
	m.faults = slices.Clone(faults)
}

// warnOfDoubts tells of each doubt when it first arises, and then seldom enough for a journal.
func (m *Monitor) warnOfDoubts(s *pipeline.LiveStatus, last bool) {
	for _, o := range quality.Oddities() {
		tally, before, rest := s.Quality.Of(o), m.lastWarned[o], time.Hour
		isDrop := o == afpacket.Drops || o == hep.Drops
		if isDrop {
			rest = time.Minute
		}
		if o.Doubt == "" || tally.Count <= before.count || s.Time.Sub(before.at) < rest && (!last || !isDrop) {
			continue
		}
		m.lastWarned[o] = warning{s.Time, tally.Count}
		text := o.Text + ": " + report.Count(tally.Count)
		if place := tally.First.File(); place != "" {
			text += " (first from " + place + ")"
		}
		if m.screen == nil {
			m.warn(text + ". " + o.Doubt)
		} else if !isDrop { // the view has those at the top
			m.warn(text)
		}
	}
}

// noSIP says what to check. What the HEP listener refuses is not among the packets.
func (o *Options) noSIP(q *quality.Counts) string {
	switch {
	case q.Of(hep.WrongPassword).Count > 0:
		return "No SIP has arrived with the password of --hep-password-file. Check the agents' password."
	case q.Packets == 0 && q.Of(hep.Unframed).Count > 0:
		return "What has arrived is not HEP version 3. Check that the agents send that version."
	case q.Packets == 0 && o.Interfaces:
		return "No packet has arrived. Check the interface and --ports."
	case q.Packets == 0:
		return "No packet has arrived. Check where the agents send; for other hosts, --hep needs an address such as 0.0.0.0."
	case o.Interfaces:
		return "No SIP in " + report.Plural(q.Packets, "packet") + ". TLS cannot be read from an interface; for SIP on other ports, give --ports."
	}
	return "No SIP in " + report.Plural(q.Packets, "HEP packet") + ". Check that the agents send SIP, and not only logs or RTCP."
}
