package cdr

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/internal/yamlfile"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A meaning is what a mapped column holds.
type meaning int

const (
	idColumn meaning = iota
	startColumn
	ringingColumn
	answerColumn
	endColumn
	durationColumn
	statusColumn
	outcomeColumn
	causeColumn
	fromColumn
	toColumn
	fromDomainColumn
	toDomainColumn
	srcColumn
	dstColumn
	srcPeerColumn
	dstPeerColumn
	userAgentColumn
	meaningCount
)

var meaningKeys = [meaningCount]string{"id", "start", "ringing", "answer", "end", "duration", "status", "outcome", "cause",
	"from", "to", "from_domain", "to_domain", "src", "dst", "src_peer", "dst_peer", "user_agent"}

// Mapping describes a table of no built-in format.
type Mapping struct {
	path   string
	format *format
	// columns has several names where cells are joined, as a date and a time are.
	columns  [meaningCount][]string
	noHeader bool
	layout   *cell.Layout
	zone     *time.Location
	order    cell.Order
	unit     time.Duration
	// outcomes is keyed by keyword. anyOther is the key of every value that is not listed.
	outcomes map[string]verdict
}

const anyOther = "*"

// A verdict is what one value of the outcome column means. The zero value passes the row over.
type verdict struct {
	outcome dialog.Outcome
	status  uint16
}

// ReadMapping reads a mapping file. Its errors name the file and the line.
func ReadMapping(path string) (*Mapping, error) {
	return yamlfile.Load(path, func(text string) (*Mapping, error) { return parseMapping(path, text) })
}

func parseMapping(path, text string) (*Mapping, error) {
	roots, err := yamlfile.Parse(text)
	switch {
	case err != nil:
		return nil, err
	case len(roots) == 0:
		return nil, errors.New("the mapping is empty")
	case len(roots) > 1:
		return nil, yamlfile.Errorf(roots[1], "a file holds one mapping, and a second starts here")
	}
	m := &Mapping{path: path, unit: time.Second, outcomes: map[string]verdict{}}
	m.format = &format{name: "mapped", failureHint: "check that the export takes in failed calls", bind: m.bind, judge: judgeBranches}
	if err := yamlfile.Each(roots[0], yamlfile.Name, m.set); err != nil {
		return nil, err
	}
	return m, m.check()
}

var (
	settings = []string{"name", "header", "columns", "outcomes", "time_layout", "timezone", "date_order", "duration_unit"}
	units    = map[string]time.Duration{"us": time.Microsecond, "ms": time.Millisecond, "cs": 10 * time.Millisecond,
		"ds": 100 * time.Millisecond, "s": time.Second, "min": time.Minute}
)

func (m *Mapping) set(key string, n *yaml.Node) error {
	switch key = yamlfile.Name(key); {
	case !slices.Contains(settings, key) && slices.Contains(meaningKeys[:], key):
		return fmt.Errorf("%s belongs under columns, indented", key)
	case !slices.Contains(settings, key):
		return fmt.Errorf("unknown key %q%s", key, plain.Suggest(key, settings))
	case key == "columns":
		return yamlfile.Each(n, yamlfile.Name, m.setColumn)
	case key == "outcomes":
		return yamlfile.Each(n, strings.TrimSpace, m.setOutcome)
	}
	value, err := yamlfile.Value(key, n)
	switch {
	case err != nil:
	case key == "name":
		if strings.Trim(strings.ToLower(value), "abcdefghijklmnopqrstuvwxyz0123456789 ._-") != "" {
			return fmt.Errorf("the name %q may hold only ASCII letters, digits, spaces and . _ -", value)
		}
		if m.format.name = value; value == dialog.FormatCapture || slices.Contains(FormatNames(), value) {
			return fmt.Errorf("the name %s is that of a built-in format", value)
		}
	case key == "header":
		i := slices.Index([]string{"true", "yes", "false", "no"}, strings.ToLower(value))
		if m.noHeader = i >= 2; i < 0 {
			return errors.New("header is true or false")
		}
	case key == "time_layout" && value != "auto":
		m.layout, err = cell.ParseLayout(value)
	case key == "timezone":
		m.zone, err = ParseZone(value)
	case key == "date_order":
		m.order, err = ParseDateOrder(value)
	case key == "duration_unit":
		if m.unit = units[strings.ToLower(value)]; m.unit == 0 {
			return fmt.Errorf("duration_unit cannot be %q%s", value, plain.Suggest(value, slices.Sorted(maps.Keys(units))))
		}
	}
	return err
}

func (m *Mapping) setColumn(key string, n *yaml.Node) error {
	i := slices.Index(meaningKeys[:], yamlfile.Name(key))
	if i < 0 {
		return fmt.Errorf("unknown key %q under columns%s", key, plain.Suggest(key, meaningKeys[:]))
	}
	for _, name := range yamlfile.Items(n) {
		if name.Kind != yaml.ScalarNode || strings.TrimSpace(name.Value) == "" {
			return fmt.Errorf("%s needs the name of a column, or a list of them", key)
		}
		m.columns[i] = append(m.columns[i], name.Value)
	}
	return nil
}

var verdicts = map[string]verdict{
	"success": {outcome: dialog.Success}, "failed": {outcome: dialog.Failed}, "cancelled": {dialog.Cancelled, 487},
	"redirected": {outcome: dialog.Redirected}, "challenged": {outcome: dialog.Challenged}, "timeout": {dialog.Timeout, 408}, "ignore": {},
}

func (m *Mapping) setOutcome(key string, n *yaml.Node) error {
	value := strings.ToLower(strings.TrimSpace(n.Value))
	v, known := verdicts[value]
	if status, err := strconv.Atoi(value); err == nil && status >= 200 && status <= 699 {
		var f facts
		f.setStatus(uint16(status), derived)
		v, known = verdict{f.outcome, f.status}, true
	}
	if !known {
		return fmt.Errorf("outcome %q cannot mean %q; give a SIP status, or one of %s",
			key, n.Value, strings.Join(slices.Sorted(maps.Keys(verdicts)), ", "))
	}
	if other, listed := m.outcomes[keyword(key)]; listed && other != v {
		return fmt.Errorf("outcome %q is given twice; case, spaces and punctuation do not count", key)
	}
	m.outcomes[keyword(key)] = v
	return nil
}

func (m *Mapping) has(meanings ...meaning) bool {
	return slices.ContainsFunc(meanings, func(c meaning) bool { return m.columns[c] != nil })
}

// check makes sure that the mapping can be followed, and works out what it can tell.
func (m *Mapping) check() error {
	switch {
	case !m.has(startColumn):
		return errors.New("columns needs start")
	case !m.has(statusColumn, outcomeColumn, answerColumn, durationColumn):
		return errors.New("columns needs status, outcome, answer or duration, to tell which calls were answered")
	case m.has(outcomeColumn) != (len(m.outcomes) > 0):
		return errors.New("the column outcome and the list outcomes, which says what its values mean, need each other")
	}
	for c, names := range m.columns {
		for _, name := range names {
			if n, err := strconv.Atoi(name); m.noHeader && (err != nil || n < 1) {
				return fmt.Errorf("with header: false, %s needs a column's number from 1, not %q", meaningKeys[c], name)
			}
		}
	}
	f := m.format
	vague := slices.Contains(slices.Collect(maps.Values(m.outcomes)), verdicts["failed"])
	gives := []string{"SER"}
	if m.has(statusColumn, causeColumn) || m.has(outcomeColumn) && !vague {
		if f.tells, gives = dialog.FactStatus, append(gives, "SEER", "SD", "ISA"); !m.has(statusColumn) {
			f.derives = dialog.FactStatus
		}
	}
	if m.has(ringingColumn) {
		f.tells, gives = f.tells|dialog.FactSRD, append(gives, "SRD")
	}
	if m.has(durationColumn) || m.has(answerColumn) && m.has(endColumn) {
		f.tells, gives = f.tells|dialog.FactSDT, append(gives, "SDT")
	}
	f.limits = "The mapped columns give only " + strings.Join(gives, ", ") + "."
	if f.derives != 0 {
		f.limits += " Their statuses are derived from outcomes or causes."
	}
	if !m.has(idColumn) {
		f.limits += " They have no id, so each row counts as a call."
	}
	return nil
}
