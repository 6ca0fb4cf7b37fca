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
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func init() {
	register(&format{
		name: "asterisk", aliases: []string{"freepbx"}, tells: dialog.FactSDT,
		limits:      "Asterisk records hold no SIP status, ringing time or BYE, so they give only SER and SDT.",
		failureHint: "see unanswered=yes in cdr.conf",
		bind:        bindAsterisk, judge: judgeBranches,
	})
}

const cdrCSV = "accountcode src dst dcontext clid channel dstchannel lastapp lastdata start answer end duration billsec disposition amaflags "

var (
	// cdrCSVLayouts has what three switches append, by width from 16. At 17 and 20, the
	// column after amaflags may be userfield instead.
	cdrCSVLayouts = [...]layout{
		layoutOf(cdrCSV),
		layoutOf(cdrCSV + "uniqueid"),
		layoutOf(cdrCSV + "uniqueid userfield"),
		layoutOf(cdrCSV + "peeraccount linkedid sequence"),
		layoutOf(cdrCSV + "uniqueid peeraccount linkedid sequence"),
		layoutOf(cdrCSV + "uniqueid userfield peeraccount linkedid sequence"),
	}
	cdrCustomLayout = layoutOf("clid src dst dcontext channel dstchannel lastapp lastdata start answer end duration billsec " +
		"disposition amaflags accountcode uniqueid userfield sequence")
	// cdrTableLayout is the database table, as a dump with no header has it.
	cdrTableLayout = layoutOf("start clid src dst dcontext channel dstchannel lastapp lastdata duration billsec " +
		"disposition amaflags accountcode uniqueid")
)

// disposition gives no status: NO ANSWER alone covers 404, 408, 480, 504 and 603.
func disposition(s string) dialog.Outcome {
	switch s {
	case "ANSWERED":
		return dialog.Success
	case "NO ANSWER", "NO_ANSWER", "NOANSWER", "BUSY", "FAILED", "CONGESTION":
		return dialog.Failed
	case "CANCEL", "CANCELLED", "CANCELED":
		return dialog.Cancelled
	}
	if k := keyword(s); k != s {
		return disposition(k)
	}
	return 0
}

type asteriskColumns struct {
	src, dst, channel, dstChannel, start, answer, end, duration, billsec, disposition, uniqueID, linkedID, sequence table.Column
	// unsure is true where uniqueID may hold userfield.
	unsure bool
}

var asteriskStart = table.Names{"start", "calldate", "start_time"}

func findAsterisk(find finder) asteriskColumns {
	return asteriskColumns{
		src: find("src"), dst: find("dst"), channel: find("channel"), dstChannel: find("dstchannel"),
		start: find(asteriskStart...), answer: find("answer", "answer_time"), end: find("end", "end_time"),
		duration: find("duration"), billsec: find("billsec"), disposition: find("disposition"),
		uniqueID: find("uniqueid"), linkedID: find("linkedid"), sequence: find("sequence"),
	}
}

func bindAsterisk(f *file, t *table.Table) (parser, error) {
	p := &asteriskParser{file: f}
	if t.FindHeader(asteriskStart, table.Names{"disposition"}, table.Names{"billsec", "dcontext", "dstchannel"}) {
		return p.with(findAsterisk(t.Column)), nil
	}
	for _, l := range []layout{cdrCSVLayouts[0], cdrCustomLayout, cdrTableLayout} {
		c := findAsterisk(l.column)
		if !t.FindRow(func(r *table.Row) bool {
			return disposition(r.Get(c.disposition)) != 0 && looksLikeTime(r.Get(c.start))
		}) {
			continue
		}
		if len(l) == len(cdrCSVLayouts[0]) {
			return p.byWidth(), nil
		}
		return p.with(c), nil
	}
	if f.Format != "" && t.HasPlaces() {
		return p.byWidth(), nil
	}
	return nil, nil
}

func looksLikeTime(s string) bool {
	t, err := (&cell.Clock{Zone: time.UTC}).Parse(s)
	return t.At != 0 || errors.Is(err, cell.ErrOrder)
}

type asteriskParser struct {
	*file
	// offset is how far the clock is ahead of the epoch in uniqueid, by majority vote.
	offset, lead int64
}

func (p *asteriskParser) with(c asteriskColumns) parser {
	p.atEnd = p.checkZone
	return func(r *table.Row) error {
		if len(r.Cells) <= int(c.disposition) {
			return errWidth(r, int(c.disposition)+1)
		}
		return p.parse(r, &c)
	}
}

// byWidth reads cdr_csv, whose switches may have changed in the life of a file.
func (p *asteriskParser) byWidth() parser {
	p.atEnd = p.checkZone
	var layouts [len(cdrCSVLayouts)]asteriskColumns
	for i, l := range cdrCSVLayouts {
		layouts[i] = findAsterisk(l.column)
		layouts[i].unsure = len(l) == 17 || len(l) == 20
	}
	least := len(cdrCSVLayouts[0])
	return func(r *table.Row) error {
		if len(r.Cells) < least-1 {
			return errWidth(r, least)
		}
		// The newer columns end with linkedid and a number, whatever has been added after them.
		for width := min(len(r.Cells), 21); width >= 19; width-- {
			c := &layouts[width-least]
			if _, err := cell.Int(r.Get(c.sequence)); err == nil && r.Get(c.sequence) != "" && r.Get(c.linkedID) != "" {
				return p.parse(r, c)
			}
		}
		return p.parse(r, &layouts[min(max(len(r.Cells)-least, 0), 2)])
	}
}

// epochOf reads the time in an id such as 1772442000.17 or pbx1-1772442000.17. It gives 0 for any other text.
func epochOf(id string) int64 {
	const digits = 10
	point := strings.LastIndexAny(id, ".,")
	if point < digits || point > digits && id[point-digits-1] != '-' {
		return 0
	}
	seconds, _ := strconv.ParseUint(id[point-digits:point], 10, 64)
	return int64(seconds) * second
}

// usableID drops an id that a spreadsheet has rounded, which many calls would share.
func usableID(id string) string {
	if len(id) == 10 && id[0] == '1' && strings.Trim(id, "0123456789") == "" || cell.HasExponent(id) {
		return ""
	}
	return id
}

func (p *asteriskParser) parse(r *table.Row, c *asteriskColumns) error {
	in := fields{file: p.file}
	t := timing{
		start: in.time("start", r.Get(c.start)), answer: in.time("answer", r.Get(c.answer)), end: in.time("end", r.Get(c.end)),
		total: in.duration("duration", r.Get(c.duration), time.Second), talk: in.duration("billsec", r.Get(c.billsec), time.Second),
	}
	d := draft{facts: facts{kind: dialog.Invite, outcome: disposition(r.Get(c.disposition))}}
	if d.outcome == 0 {
		in.check("disposition", r.Get(c.disposition), errors.New("not ANSWERED, NO ANSWER, BUSY, FAILED, CONGESTION or CANCEL"))
	}
	unique, linked, channel := usableID(r.Get(c.uniqueID)), usableID(r.Get(c.linkedID)), r.Get(c.channel)
	if t.near = epochOf(unique); c.unsure && t.near == 0 {
		unique = ""
	}
	id := cmp.Or(linked, unique)
	d.texts[callID], d.texts[fromUser], d.texts[toUser] = id, r.Get(c.src), r.Get(c.dst)
	d.key, d.self = hash(id), hash(unique, channel, r.Get(c.dstChannel), r.Get(c.sequence))
	if unique != "" && unique != id {
		d.role = branch
	}
	if id == "" {
		// The phones that one Dial rings share the caller's channel and the start.
		d.key = mix(hash(channel, d.texts[fromUser], d.texts[toUser]), uint64(t.start.At))
	}
	if err := in.finish(&d, &t); err != nil {
		return err
	}
	if id == "" {
		p.note(missingIDs)
	} else if t.near != 0 {
		p.vote(d.start - t.near)
	}
	return nil
}

// vote finds the offset that most rows show, by Boyer and Moore's method. A row that starts
// long after its channel did shows none.
func (p *asteriskParser) vote(ahead int64) {
	const quarter = hour / 4
	offset := (ahead + day + quarter/2) / quarter * quarter
	if offset -= day; abs(ahead-offset) > 60*second || abs(offset) > 14*hour {
		return
	}
	if p.lead == 0 {
		p.offset = offset
	}
	// Summer and winter time agree that the zone is wrong.
	if (offset == 0) == (p.offset == 0) {
		p.lead++
	} else {
		p.lead--
	}
}

func (p *asteriskParser) checkZone() {
	if p.offset == 0 || uint64(p.lead)*4 < p.good || !p.clock.UsedZone {
		return
	}
	direction := "later"
	if p.offset < 0 {
		direction = "earlier"
	}
	minutes := abs(p.offset) / (60 * second)
	p.Summary.Warn(fmt.Sprintf("%s: read as %s, its times are %d:%02d hours %s than the epoch in uniqueid; set --timezone to the zone of the switch",
		p.name, cmp.Or(p.clock.Zone, time.UTC), minutes/60, minutes%60, direction))
}
