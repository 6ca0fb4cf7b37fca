package cdr

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/cdr/table"
)

// hints has, for each meaning, what it is and the folded names that exports give it.
var hints = [meaningCount]struct{ what, names string }{
	idColumn:       {"rows with one id are one call", "callid sipcallid uuid sessionid session callsid sid uniqueid id"},
	startColumn:    {"required; [Date, Time] joins two columns", "start starttime started startedat setuptime setup begin calldate datetime timestamp date time"},
	ringingColumn:  {"the first 18x; gives SRD", "ringing ring ringingtime ringat alerttime alertingtime progresstime"},
	answerColumn:   {"empty where there was no answer", "answer answertime answered answeredat connect connecttime connected connectedat"},
	endColumn:      {"with answer, gives SDT", "end endtime ended endedat disconnecttime releasetime stoptime hanguptime"},
	durationColumn: {"from answer to end, with no ringing; gives SDT", "billsec talktime talk billedseconds billableseconds duration"},
	statusColumn:   {"the final SIP status; gives SEER, SD and ISA", "sipstatus sipcode sipresponse sipresponsecode responsecode statuscode finalstatus code status"},
	outcomeColumn:  {"words that outcomes explains", "outcome result disposition callstatus callresult status state"},
	causeColumn:    {"a Q.850 cause; gives SEER, SD and ISA as derived", "cause q850 q850cause causecode releasecause hangupcause disconnectcause"},
	fromColumn:     {"a number or a URI", "from caller calling callingnumber callingparty anumber ani cli source src"},
	toColumn:       {"a number or a URI", "to callee called callednumber calledparty bnumber dnis cld destination dst"},
	dstPeerColumn:  {"the carrier or trunk", "carrier trunk vendor gateway"},
}

// commonOutcomes are the words whose meaning the template fills in.
var commonOutcomes = map[string]string{
	"ANSWERED": "success", "COMPLETED": "success", "CONNECTED": "success", "SUCCESS": "success", "OK": "success",
	"BUSY": "486", "CANCEL": "cancelled", "CANCELLED": "cancelled", "CANCELED": "cancelled",
	"NO_ANSWER": "failed", "FAILED": "failed", "MISSED": "failed",
}

// maxListed bounds the columns in an error. CUCM, the widest format, has 133.
const maxListed = 150

// unknownTable lists a table's columns and, unless a mapping was tried, drafts one.
func unknownTable(t *table.Table, format string, unfit error) *foreignError {
	header, rows := t.Preview()
	header = header[:min(len(header), maxListed)]
	numbered := t.HasPlaces() && slices.ContainsFunc(header, func(s string) bool { return looksLikeTime(strings.TrimSpace(s)) })
	if numbered {
		rows = append(rows, table.Row{Cells: header})
	}
	var names, listed []string
	for i, name := range header {
		if name = table.Text(strings.TrimSpace(name)); numbered {
			name = strconv.Itoa(i + 1)
		}
		if names = append(names, name); name != "" && len(name) <= 80 {
			listed = append(listed, name)
		}
	}
	e := &foreignError{cause: "a table of no known format", help: "Its columns are: " + strings.Join(listed, ", ")}
	switch {
	case unfit != nil:
		e.cause, e.lost = unfit.Error(), !t.HasPlaces() || isRegular(len(header), rows)
		return e
	case format != "":
		e.cause = "a table that lacks the columns of the format " + format
	case t.HasPlaces() && !isRegular(len(header), rows):
		return &foreignError{cause: table.ErrNoTable.Error()}
	}
	e.help += "\nSave this as a file, check it and fill it in, and pass it with --mapping:\n\n" + template(names, rows, numbered)
	return e
}

// isRegular tells a table from prose that has some commas.
func isRegular(width int, rows []table.Row) bool {
	even := 0
	for _, r := range rows {
		if n := min(len(r.Cells), maxListed); n > 1 && n*2 > width && n <= width+1 {
			even++
		}
	}
	return width > 1 && even*2 >= len(rows)
}

func template(names []string, rows []table.Row, numbered bool) string {
	var b strings.Builder
	if numbered {
		b.WriteString("header: false\n")
	}
	b.WriteString("columns:\n")
	var outcomes []string
	for c, hint := range hints {
		if hint.what == "" {
			continue
		}
		line := "# " + meaningKeys[c] + ":"
		if i := guess(meaning(c), names, rows); i >= 0 {
			if line = meaningKeys[c] + ": " + strconv.Quote(names[i]); meaning(c) == outcomeColumn {
				outcomes = valuesOf(rows, i)
			}
			if j := slices.IndexFunc(names, func(s string) bool { return table.Fold(s) == "time" }); j >= 0 && table.Fold(names[i]) == "date" {
				line = fmt.Sprintf("%s: [%q, %q]", meaningKeys[c], names[i], names[j])
			}
		} else if meaning(c) == startColumn {
			line = "start:"
		}
		fmt.Fprintf(&b, "  %-32s # %s\n", line, hint.what)
	}
	const explanation = "success, failed, cancelled, ignore or a SIP status"
	if len(outcomes) == 0 {
		fmt.Fprintf(&b, "%-34s # %s\n#   ANSWERED: success\n#   BUSY: 486\n", "# outcomes:", explanation)
	} else {
		fmt.Fprintf(&b, "%-34s # %s\n", "outcomes:", explanation)
	}
	for _, value := range outcomes {
		fmt.Fprintf(&b, "  %q: %s\n", value, cmp.Or(commonOutcomes[keyword(value)], "# fill in"))
	}
	b.WriteString("# timezone: Europe/London\n# duration_unit: s\n# time_layout: \"%d/%m/%Y %H:%M:%S\"\n")
	return b.String()
}

// guess finds the column whose name and values fit a meaning, or gives -1.
func guess(c meaning, names []string, rows []table.Row) int {
	fits := func(i int) bool {
		values := valuesOf(rows, i)
		isStatus := func(s string) bool { return (&fields{}).status("", s) >= 200 }
		switch c {
		case startColumn, ringingColumn, answerColumn, endColumn:
			return len(rows) == 0 || slices.ContainsFunc(values, looksLikeTime)
		case statusColumn:
			return slices.ContainsFunc(values, isStatus)
		case outcomeColumn:
			return len(values) > 0 && !slices.ContainsFunc(values, isStatus)
		}
		return true
	}
	for hint := range strings.FieldsSeq(hints[c].names) {
		if i := slices.IndexFunc(names, func(s string) bool { return table.Fold(s[strings.LastIndexByte(s, '.')+1:]) == hint }); i >= 0 && fits(i) {
			return i
		}
	}
	for i := range names {
		if c == startColumn && len(rows) > 0 && fits(i) {
			return i
		}
	}
	return -1
}

// valuesOf lists the first few values of a column that differ.
func valuesOf(rows []table.Row, column int) (values []string) {
	const most = 20
	for _, r := range rows {
		s := table.Text(r.Get(table.Column(column)))
		if s != "" && len(s) <= 80 && len(values) < most && !slices.ContainsFunc(values, func(v string) bool { return keyword(v) == keyword(s) }) {
			values = append(values, s)
		}
	}
	return values
}
