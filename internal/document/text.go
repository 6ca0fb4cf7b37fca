package document

import (
	"bufio"
	"io"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// pageWidth is the widest line of text, but for a Command.
const pageWidth = 100

const commandIndent = "    "

// Select Graphic Rendition parameters. Only the basic colours follow a terminal's theme.
const (
	sgrBold    = "1"
	sgrCommand = "36"
)

var sgrTones = [...]string{Neutral: "", Good: "32", Warning: "33", Bad: "31", Muted: "2"}

type textWriter struct {
	*bufio.Writer
	color bool
}

// WriteText prints the document for a terminal of 100 columns.
func (d *Document) WriteText(out io.Writer, color bool) error {
	w := textWriter{bufio.NewWriter(out), color}
	w.wrapped("", d.Title, sgrBold)
	w.wrapped("", d.Subtitle, "")
	started := d.Title != "" || d.Subtitle != ""
	var last Block
	for _, b := range d.Blocks {
		if isPageOnly(b) {
			continue
		}
		if started && standsApart(last, b) {
			w.WriteByte('\n')
		}
		w.block(b)
		started, last = true, b
	}
	return w.Flush()
}

func isPageOnly(b Block) bool {
	switch b.(type) {
	case Figures, Chart:
		return true
	}
	return false
}

// standsApart reports whether a blank line comes between two blocks.
func standsApart(last, next Block) bool {
	_, afterHeading := last.(Heading)
	switch next.(type) {
	case Heading:
		return true
	case Table:
		return !afterHeading
	}
	return last == nil
}

func (w textWriter) block(b Block) {
	switch b := b.(type) {
	case Heading:
		w.wrapped("", b.Text, sgrBold)
	case Paragraph:
		w.paragraph("", b)
	case List:
		for _, item := range b.Items {
			w.paragraph("- ", item)
		}
	case Command:
		w.command(b.Text)
	case Listing:
		w.WriteString(b.text() + "\n")
	case Table:
		w.table(b)
	}
}

func (l Listing) text() string {
	lines := make([]string, len(l.Lines))
	for i, line := range l.Lines {
		lines[i] = plain.Text(line)
	}
	return strings.Join(lines, "\n")
}

func (w textWriter) paragraph(bullet string, p Paragraph) {
	w.wrapped(bullet, p.Text, sgrTones[p.Tone])
	if p.Command == "" {
		return
	}
	for _, line := range breakCommand(plain.Text(p.Command), pageWidth-len(commandIndent)) {
		w.command(line)
	}
}

// breakCommand breaks a shell command between its words, with a backslash. Inside a quoted
// expression that is too long for a line, it breaks after an && with none.
func breakCommand(command string, width int) (lines []string) {
	const joiner = ` \`
	var pieces, ends []string
	var quoted, inString, escaped bool
	start := 0
	for i, r := range command {
		switch {
		case escaped:
			escaped = false
		case r == '\\' && (inString || !quoted):
			escaped = true
		case r == '"':
			inString = !inString
		case r == '\'' && (quoted || !inString):
			quoted, inString = !quoted, false
		case r != ' ' || inString:
		case quoted && strings.HasSuffix(command[:i], "&&"):
			pieces, ends, start = append(pieces, command[start:i]), append(ends, ""), i+1
		case !quoted && (!strings.HasPrefix(command[start:], "--") || strings.Contains(command[start:i], " ")): // a flag keeps its value
			pieces, ends, start = append(pieces, command[start:i]), append(ends, joiner), i+1
		}
	}
	pieces = append(pieces, command[start:])
	line := pieces[0]
	for i, piece := range pieces[1:] {
		if Width(line)+1+Width(piece)+len(joiner) <= width {
			line += " " + piece
		} else {
			lines, line = append(lines, line+ends[i]), "  "+piece
		}
	}
	return append(lines, line)
}

func (w textWriter) command(text string) {
	w.WriteString(commandIndent + w.paint(plain.Text(text), sgrCommand) + "\n")
}

func (w textWriter) wrapped(bullet, text, sgr string) {
	if text == "" {
		return
	}
	for _, line := range Wrap(plain.Text(text), pageWidth-len(bullet)) {
		w.WriteString(bullet + w.paint(line, sgr) + "\n")
		bullet = strings.Repeat(" ", len(bullet))
	}
}

func (w textWriter) paint(s, sgr string) string {
	if !w.color || sgr == "" || s == "" {
		return s
	}
	return "\x1b[" + sgr + "m" + s + "\x1b[0m"
}
