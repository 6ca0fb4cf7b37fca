package cdr

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/cdr/cell"
	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// mappedTable is a table that a mapping fits.
type mappedTable struct {
	*Mapping
	file   *file
	places [meaningCount][]table.Column
	// width is the cells that a row must have.
	width int
	// unseen marks the fields that no record has had so far.
	unseen [meaningCount]bool
}

func (m *Mapping) bind(f *file, t *table.Table) (parser, error) {
	p := &mappedTable{Mapping: m, file: f}
	find := t.Column
	if m.noHeader {
		find = func(names ...string) table.Column {
			n, _ := strconv.Atoi(names[0]) // check has tried it
			if t.Kind != table.Sheet {
				p.width = max(p.width, n)
			}
			return table.Column(n - 1)
		}
	} else if err := p.findHeader(t); err != nil {
		return nil, err
	}
	for c, names := range m.columns {
		for _, name := range names {
			p.places[c] = append(p.places[c], find(name))
		}
	}
	clock := f.clock
	clock.Layout, clock.Zone, clock.Order = m.layout, cmp.Or(f.Zone, m.zone), cmp.Or(f.DateOrder, m.order)
	if t.Kind == table.Sheet && m.layout != nil {
		clock.Serials = true
	}
	if m.noHeader && !t.FindRow(func(r *table.Row) bool {
		trial := clock
		start, err := trial.Parse(p.get(r, startColumn))
		return start.At != 0 || errors.Is(err, cell.ErrOrder)
	}) {
		return nil, fmt.Errorf("%s takes start from column %s, which holds no time", m.path, strings.Join(m.columns[startColumn], " and "))
	}
	f.clock, f.atEnd = clock, p.warnOfUnseen
	return p.parse, nil
}

func (p *mappedTable) findHeader(t *table.Table) error {
	m := p.Mapping
	var all []table.Names
	for _, names := range m.columns {
		for _, name := range names {
			all = append(all, table.Names{name})
		}
	}
	if t.FindHeader(all...) {
		return nil
	}
	header := t.Header()
	known := map[string]bool{}
	for _, name := range header {
		known[table.Fold(name)] = true
	}
	for c, names := range m.columns {
		for _, name := range names {
			if known[table.Fold(name)] {
				continue
			}
			if near := plain.Nearest(name, header); near != "" {
				return fmt.Errorf("%s takes %s from the column %q, which is missing; did you mean %q?", m.path, meaningKeys[c], name, near)
			}
			if t.HasPlaces() || meaning(c) == startColumn {
				return fmt.Errorf("%s takes %s from the column %q, which is missing", m.path, meaningKeys[c], name)
			}
			p.unseen[c] = true // JSON may leave out a field that has no value
		}
	}
	if !t.HasPlaces() {
		return nil
	}
	return fmt.Errorf("no one row has all the columns that %s names", m.path)
}

// get joins the cells that have one meaning.
func (p *mappedTable) get(r *table.Row, c meaning) (s string) {
	for _, place := range p.places[c] {
		if part := r.Get(place); s == "" {
			s = part
		} else if part != "" {
			s += " " + part
		}
	}
	p.unseen[c] = p.unseen[c] && s == ""
	return s
}

func (p *mappedTable) warnOfUnseen() {
	for c, unseen := range p.unseen {
		if unseen {
			p.file.Summary.Warn(fmt.Sprintf("%s: no record has the field %q, from which %s takes %s", p.file.name, p.columns[c][0], p.path, meaningKeys[c]))
		}
	}
}

func (p *mappedTable) time(in *fields, r *table.Row, c meaning) cell.Time {
	s := p.get(r, c)
	if len(p.places[c]) == 2 {
		s = cell.JoinSerials(r.Get(p.places[c][0]), r.Get(p.places[c][1]), s)
	}
	if c != startColumn && len(p.places[c]) > 1 && r.Get(p.places[c][len(p.places[c])-1]) == "" {
		return cell.Time{} // the call's date, and no time of an answer
	}
	return in.time(meaningKeys[c], s)
}

// passMidnight moves a time of day to the next day, where it has only the date of the start.
func (p *mappedTable) passMidnight(t *cell.Time, c meaning, start cell.Time) {
	if len(p.places[c]) > 1 && p.places[c][0] == p.places[startColumn][0] && t.At != 0 && t.At < start.At-day/2 {
		*t = cell.Time{At: time.UnixMicro(t.At).In(cmp.Or(p.file.clock.Zone, time.UTC)).AddDate(0, 0, 1).UnixMicro()}
	}
}

func (p *mappedTable) parse(r *table.Row) error {
	if len(r.Cells) < p.width {
		return errWidth(r, p.width)
	}
	in := fields{file: p.file}
	t := timing{
		start: p.time(&in, r, startColumn), ringing: p.time(&in, r, ringingColumn), answer: p.time(&in, r, answerColumn),
		end: p.time(&in, r, endColumn), total: -1, talk: in.duration("duration", p.get(r, durationColumn), p.unit),
	}
	p.passMidnight(&t.ringing, ringingColumn, t.start)
	p.passMidnight(&t.answer, answerColumn, t.start)
	p.passMidnight(&t.end, endColumn, t.start)
	d := draft{facts: facts{kind: dialog.Invite, self: hash(r.Cells...)}}
	if p.setOutcomeOf(&d.facts, &in, r, &t); d.outcome == 0 && in.fault == nil {
		p.file.note(otherRows)
		return nil
	}
	user, domain := splitParty(p.get(r, fromColumn))
	d.texts[fromUser], d.texts[fromDomain] = user, cmp.Or(p.get(r, fromDomainColumn), domain)
	user, domain = splitParty(p.get(r, toColumn))
	d.texts[toUser], d.texts[toDomain] = user, cmp.Or(p.get(r, toDomainColumn), domain)
	d.texts[src], d.texts[dst], d.texts[userAgent] = p.get(r, srcColumn), p.get(r, dstColumn), p.get(r, userAgentColumn)
	d.texts[srcPeer], d.texts[dstPeer] = p.get(r, srcPeerColumn), p.get(r, dstPeerColumn)

	id := p.get(r, idColumn)
	switch {
	case id != "" && !cell.HasExponent(id):
		d.texts[callID], d.key = id, hash(id)
	case d.texts[fromUser] != "" && d.texts[toUser] != "":
		d.key = d.self
	default: // two calls in one second would look like one row twice
		d.key = mix(d.self, r.Line)
	}
	err := in.finish(&d, &t)
	if err == nil && d.texts[callID] == "" && p.has(idColumn) {
		p.file.note(missingIDs)
	}
	return err
}

// setOutcomeOf reads the first of these that a row has: a final status, an outcome, an
// answer or a duration. A cause then gives a failure its status.
func (p *mappedTable) setOutcomeOf(f *facts, in *fields, r *table.Row, t *timing) {
	var v verdict
	if p.has(outcomeColumn) {
		value, known := p.get(r, outcomeColumn), false
		if v, known = p.outcomes[keyword(value)]; !known {
			v, known = p.outcomes[anyOther]
		}
		if !known {
			in.check("outcome", value, fmt.Errorf("not listed under outcomes in %s", p.path))
		}
		if v.outcome == 0 {
			return
		}
	}
	status := in.status("status", p.get(r, statusColumn))
	switch {
	case status >= 200:
		f.setStatus(status, logged)
	case v.outcome == dialog.Success, v.outcome == 0 && (t.answer.At != 0 || !p.has(answerColumn) && t.talk > 0):
		if f.outcome = dialog.Success; p.format.tells&dialog.FactStatus != 0 {
			f.setStatus(cmp.Or(v.status, 200), derived)
		}
	case v.outcome != 0 && v != verdicts["failed"]:
		f.outcome, f.status, f.basis = v.outcome, v.status, derived
	case !p.has(outcomeColumn, answerColumn, durationColumn):
		in.check("status", p.get(r, statusColumn), errors.New("not a final SIP status"))
	default:
		cause := p.get(r, causeColumn)
		if n, err := cell.Int(cause); err == nil {
			f.setQ850(n)
		} else {
			f.setHangupCause(cause)
		}
	}
}
