package explain

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A rung is a message with its repeats folded in.
type rung struct {
	dialog.Event
	repeats []dialog.Event
}

func fold(events []dialog.Event) []rung {
	var rungs []rung
next:
	for _, e := range events {
		for i := len(rungs) - 1; e.Repeat && i >= 0; i-- {
			if r := &rungs[i]; r.Src.Addr() == e.Src.Addr() && r.Dst.Addr() == e.Dst.Addr() && r.CallID == e.CallID &&
				r.Method == e.Method && r.CSeq == e.CSeq && r.Status == e.Status && (r.Src == e.Src || e.Src.Addr() != e.Dst.Addr()) {
				r.repeats, r.Marks = append(r.repeats, e), slices.Concat(r.Marks, e.Marks)
				continue next
			}
		}
		rungs = append(rungs, rung{Event: e})
	}
	return rungs
}

// callIDs lists a trace's Call-IDs in order of appearance.
func callIDs(events []dialog.Event) (ids []string) {
	for _, e := range events {
		if !slices.Contains(ids, e.CallID) {
			ids = append(ids, e.CallID)
		}
	}
	return ids
}

// letter names the n-th Call-ID.
func letter(n int) string {
	if n < 26 {
		return string(rune('A' + n))
	}
	return letter(n/26-1) + letter(n%26)
}

// lifelines are the upright lines of a ladder.
type lifelines struct {
	names []string
	// shared has the addresses on which several parties run, which only ports tell apart.
	shared []netip.Addr
	gap    int
}

const (
	// ladderWidth leaves room in 100 columns for the time, the packet and the marks.
	ladderWidth    = 56
	minGap, maxGap = 11, 30
	// maxLifelines is what a wide terminal shows. A ladder with more is printed as a list.
	maxLifelines = 9
)

func newLifelines(events []dialog.Event) *lifelines {
	l := &lifelines{}
	for _, e := range events {
		if e.Src.Addr() == e.Dst.Addr() {
			l.shared = append(l.shared, e.Src.Addr())
		}
	}
	for _, e := range events {
		l.index(e.Src)
		l.index(e.Dst)
	}
	l.gap = min(max(ladderWidth/max(1, len(l.names)-1), minGap), maxGap)
	return l
}

func (l *lifelines) index(a netip.AddrPort) int {
	name := a.Addr().String()
	if slices.Contains(l.shared, a.Addr()) {
		name = a.String()
	}
	if !slices.Contains(l.names, name) {
		l.names = append(l.names, name)
	}
	return slices.Index(l.names, name)
}

// heads writes the names over their lines, on as many rows as they need not to touch.
func (l *lifelines) heads() (rows []string) {
	for i, name := range l.names {
		at := i * l.gap
		n := slices.IndexFunc(rows, func(row string) bool { return len(row) < at })
		if n < 0 {
			n, rows = len(rows), append(rows, "")
		}
		rows[n] += strings.Repeat(" ", at-len(rows[n])) + name
	}
	return rows
}

func (l *lifelines) arrow(r *rung, prefix string) string {
	from, to := l.index(r.Src), l.index(r.Dst)
	if len(l.names) > maxLifelines {
		return fmt.Sprintf("%s -> %s  %s", l.names[from], l.names[to], r.label(prefix, maxGap))
	}
	row := strings.Repeat("|"+strings.Repeat(" ", l.gap-1), len(l.names)-1) + "|"
	left, right := min(from, to)*l.gap+1, max(from, to)*l.gap
	if from == to {
		return row + " to itself: " + r.label(prefix, maxGap)
	}
	label := r.label(prefix, right-left-3)
	fill := strings.Repeat("-", right-left-2-document.Width(label))
	if from < to {
		return row[:left] + "-" + label + fill + ">" + row[right:]
	}
	return row[:left] + "<" + fill + label + "-" + row[right:]
}

// label is the longest of a message's names that fits.
func (r *rung) label(prefix string, room int) string {
	names := []string{r.Method}
	if r.Status != 0 {
		code := strconv.Itoa(r.Status)
		if names = []string{code + " " + r.Phrase, code}; r.Method != "INVITE" {
			names = []string{code + " " + r.Phrase + " (" + r.Method + ")", code + " (" + r.Method + ")", code + " " + r.Method, code}
		}
	}
	var label string
	for _, name := range names {
		if label = prefix + strings.TrimSpace(plain.Text(name)); document.Width(label) <= room {
			break
		}
	}
	return document.Shorten(label, room)
}

func (r *rung) notes() string {
	var notes []string
	for _, m := range r.Marks {
		notes = append(notes, m.Delay+" "+markName(m))
	}
	if len(r.repeats) > 0 {
		notes = append(notes, fmt.Sprintf("sent %d times", len(r.repeats)+1))
	}
	return strings.Join(notes, ", ")
}

func markName(m dialog.Mark) string {
	if m.End {
		return "t4"
	}
	return "t1"
}

// inputs lists the files that hold a trace's packets.
func inputs(events []dialog.Event) (files []string) {
	for _, e := range events {
		if file := e.Packets[0].File(); !slices.Contains(files, file) {
			files = append(files, file)
		}
	}
	return files
}

// ladder draws the messages of an attempt. Their numbers are those of a place: a packet or a line.
func ladder(events []dialog.Event, place string) []string {
	l, ids, files := newLifelines(events), callIDs(events), inputs(events)
	rungs := fold(events)
	times, packets := make([]string, len(rungs)), make([]string, len(rungs))
	timeWidth, packetWidth := len("seconds"), len(place)
	for i, r := range rungs {
		times[i] = fmt.Sprintf("%.6f", r.Time.Sub(events[0].Time).Seconds())
		if packets[i] = strconv.FormatUint(r.Packets[0].Number, 10); len(files) > 1 {
			packets[i] = fmt.Sprintf("%d:%s", slices.Index(files, r.Packets[0].File())+1, packets[i])
		}
		if len(r.Packets) > 1 {
			packets[i] += "+"
		}
		timeWidth, packetWidth = max(timeWidth, len(times[i])), max(packetWidth, len(packets[i]))
	}
	var lines []string
	add := func(time, packet, rest string) {
		lines = append(lines, strings.TrimRight(fmt.Sprintf("%*s  %*s  %s", timeWidth, time, packetWidth, packet, rest), " "))
	}
	heads := []string{""}
	if len(l.names) <= maxLifelines {
		heads = l.heads()
	}
	for _, row := range heads[:len(heads)-1] {
		add("", "", row)
	}
	add("seconds", place, heads[len(heads)-1])
	for i := range rungs {
		prefix := ""
		if len(ids) > 1 {
			prefix = letter(slices.Index(ids, rungs[i].CallID)) + ":"
		}
		add(times[i], packets[i], l.arrow(&rungs[i], prefix)+"  "+rungs[i].notes())
	}
	return lines
}
