package document

import (
	"bufio"
	"io"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// WriteMarkdown prints the document as GitHub Flavored Markdown.
func (d *Document) WriteMarkdown(out io.Writer) error {
	var parts []string
	if d.Title != "" {
		parts = append(parts, "# "+markdown(d.Title)+"\n")
	}
	if d.Subtitle != "" {
		parts = append(parts, markdownLine(d.Subtitle)+"\n")
	}
	for _, b := range d.Blocks {
		if text := markdownBlock(b); text != "" {
			parts = append(parts, text)
		}
	}
	w := bufio.NewWriter(out)
	for i, part := range parts {
		if i > 0 {
			w.WriteByte('\n')
		}
		w.WriteString(part)
	}
	return w.Flush()
}

func markdownBlock(b Block) string {
	switch b := b.(type) {
	case Heading:
		return "## " + markdown(b.Text) + "\n"
	case Paragraph:
		return markdownLine(b.Text) + "\n" + fenced("", b.Command)
	case List:
		var s strings.Builder
		for _, item := range b.Items {
			s.WriteString("- " + markdownLine(item.Text) + "\n" + fenced("  ", item.Command))
		}
		return s.String()
	case Command:
		return fenced("", b.Text)
	case Listing: // indented, so that no line of it can close a fence
		return "    " + strings.ReplaceAll(b.text(), "\n", "\n    ") + "\n"
	case Table:
		return markdownTable(b)
	}
	return ""
}

func markdownTable(t Table) string {
	var s strings.Builder
	for _, c := range t.Columns {
		s.WriteString("| " + markdown(c.Title) + " ")
	}
	s.WriteString("|\n")
	for _, c := range t.Columns {
		if s.WriteString("|---"); c.Numeric {
			s.WriteByte(':')
		}
	}
	s.WriteString("|\n")
	for _, row := range t.Rows {
		for i := range t.Columns {
			s.WriteString("| " + markdown(cellAt(row, i).Text) + " ")
		}
		s.WriteString("|\n")
	}
	return s.String()
}

// fenced makes a code block whose fence the command cannot close.
func fenced(indent, command string) string {
	if command == "" {
		return ""
	}
	fence := "```"
	for strings.Contains(command, fence) {
		fence += "`"
	}
	return indent + fence + "sh\n" + indent + plain.Text(command) + "\n" + indent + fence + "\n"
}

// markdown escapes what could become markup or a link inside a line.
func markdown(text string) string {
	text = plain.Text(text)
	var s strings.Builder
	for i := range len(text) {
		escape := strings.IndexByte("\\`*[]<>|#&~$", text[i]) >= 0
		switch text[i] {
		case '_': // inside a word it is no emphasis
			escape = i == 0 || i == len(text)-1 || !isAlphanumeric(text[i-1]) || !isAlphanumeric(text[i+1])
		case ':':
			escape = strings.HasPrefix(text[i:], "://")
		case '.':
			escape = i >= 3 && strings.EqualFold(text[i-3:i], "www")
		}
		if escape {
			s.WriteByte('\\')
		}
		s.WriteByte(text[i])
	}
	return s.String()
}

// markdownLine also escapes what would start a list or a rule.
func markdownLine(text string) string {
	text = markdown(strings.TrimLeft(text, " "))
	rest := strings.TrimLeft(text, "0123456789")
	numbered := rest != text && (strings.HasPrefix(rest+" ", ". ") || strings.HasPrefix(rest+" ", ") "))
	if numbered || rest == text && strings.IndexAny(text, "-+=") == 0 {
		return text[:len(text)-len(rest)] + `\` + rest
	}
	return text
}

func isAlphanumeric(c byte) bool { return c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z' }
