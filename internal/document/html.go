package document

import (
	"bufio"
	"crypto/sha256"
	_ "embed" // the page's style and script
	"encoding/base64"
	"fmt"
	"html"
	"io"
	"math"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

var (
	//go:embed page.css
	pageStyle string
	//go:embed page.js
	pageScript string
)

// These keep a page to a few megabytes, whatever it is given.
const (
	maxPageText = 1000 // characters in one paragraph
	maxPageCell = 160  // characters in one cell
	// maxPageRows is shared by all tables, in bytes. Each gets minPageRows rows all the same.
	maxPageRows = 2 << 20
	minPageRows = 30
)

var toneClasses = [...]string{Neutral: "", Good: "good", Warning: "warning", Bad: "bad", Muted: "muted"}

type pageWriter struct {
	*bufio.Writer
	tableRoom int // bytes for the rows of each table
}

// WriteHTML prints the document as one page that needs no other file. Its policy lets the
// browser make no request, and run no script but the one that sorts tables.
func (d *Document) WriteHTML(out io.Writer) error {
	tables := 0
	for _, b := range d.Blocks {
		if t, ok := b.(Table); ok && len(t.Rows) > minPageRows {
			tables++
		}
	}
	w := pageWriter{bufio.NewWriter(out), maxPageRows / max(tables, 1)}
	hash := sha256.Sum256([]byte(pageScript))
	fmt.Fprintf(w, `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-%s'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>%s</title>
<style>%s</style>
</head>
<body>
<header><h1>%[2]s</h1><p>%[4]s</p></header>
<main>
<section>
`, base64.StdEncoding.EncodeToString(hash[:]), escape(d.Title), pageStyle, escape(d.Subtitle))
	for _, b := range d.Blocks {
		if err := w.block(b); err != nil {
			return err
		}
	}
	fmt.Fprintf(w, "</section>\n</main>\n<footer>Made by sipmetrics</footer>\n<script>%s</script>\n</body>\n</html>\n", pageScript)
	return w.Flush()
}

func escape(text string) string { return html.EscapeString(Shorten(plain.Text(text), maxPageText)) }

func (w pageWriter) block(b Block) error {
	switch b := b.(type) {
	case Heading:
		fmt.Fprintf(w, "</section>\n<section>\n<h2>%s</h2>\n", escape(b.Text))
	case Paragraph:
		w.paragraph(b)
	case List:
		w.WriteString("<ul>\n")
		for _, item := range b.Items {
			fmt.Fprintf(w, "<li%s>", class(false, item.Tone))
			w.paragraph(Paragraph{Text: item.Text, Command: item.Command})
			w.WriteString("</li>\n")
		}
		w.WriteString("</ul>\n")
	case Command:
		w.command(b.Text)
	case Listing:
		fmt.Fprintf(w, "<pre class=\"listing\">%s</pre>\n", html.EscapeString(b.text()))
	case Figures:
		w.WriteString(`<div class="figures">`)
		for _, f := range b.Items {
			fmt.Fprintf(w, "<div%s><span>%s</span><b>%s</b><small>%s</small></div>\n",
				class(false, f.Tone), escape(f.Label), escape(f.Value), escape(f.Detail))
		}
		w.WriteString("</div>\n")
	case Table:
		w.table(b)
	case Chart:
		return w.chart(b)
	}
	return nil
}

func (w pageWriter) paragraph(p Paragraph) {
	fmt.Fprintf(w, "<p%s>%s</p>\n", class(false, p.Tone), escape(p.Text))
	if p.Command != "" {
		w.command(p.Command)
	}
}

func (w pageWriter) command(text string) {
	fmt.Fprintf(w, "<pre><code>%s</code></pre>\n", html.EscapeString(plain.Text(text)))
}

func class(numeric bool, tone Tone) string {
	switch {
	case numeric && tone != Neutral:
		return ` class="n ` + toneClasses[tone] + `"`
	case numeric:
		return ` class="n"`
	case tone != Neutral:
		return ` class="` + toneClasses[tone] + `"`
	}
	return ""
}

func (w pageWriter) table(t Table) {
	if w.WriteString(`<div class="table"><table`); t.Sortable {
		w.WriteString(` class="sortable"`)
	}
	w.WriteString("><thead><tr>")
	for _, c := range t.Columns {
		fmt.Fprintf(w, `<th scope="col"%s>%s</th>`, class(c.Numeric, Neutral), escape(c.Title))
	}
	w.WriteString("</tr></thead><tbody>\n")
	shown := 0
	for room := w.tableRoom; shown < len(t.Rows) && (room > 0 || shown < minPageRows); shown++ {
		row := appendRow(w.AvailableBuffer(), &t, t.Rows[shown])
		room -= len(row)
		w.Write(row)
	}
	w.WriteString("</tbody></table></div>\n")
	if shown < len(t.Rows) {
		w.paragraph(Paragraph{Tone: Warning,
			Text: fmt.Sprintf("This page has room for the first %d of %d rows. The other formats have them all.", shown, len(t.Rows))})
	}
}

func appendRow(b []byte, t *Table, row []Cell) []byte {
	b = append(b, "<tr>"...)
	for i, column := range t.Columns {
		cell := cellAt(row, i)
		b = append(append(b, "<td"...), class(column.Numeric && !cell.Span, cell.Tone)...)
		if cell.Span {
			return fmt.Appendf(b, " colspan=\"%d\">%s</td></tr>\n", len(t.Columns)-i, escape(cell.Text))
		}
		if t.Sortable && column.Numeric && !math.IsNaN(cell.Value) {
			b = fmt.Appendf(b, ` data-value="%.9g"`, cell.Value)
		}
		if cell.Share > 0 {
			b = fmt.Appendf(b, ` style="--share:%.1f%%"`, 100*min(cell.Share, 1))
		}
		b = fmt.Appendf(b, ">%s</td>", html.EscapeString(Shorten(plain.Text(cell.Text), maxPageCell)))
	}
	return append(b, "</tr>\n"...)
}
