package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// maxSheetRows is that of a spreadsheet.
const maxSheetRows = 1 << 20

// sheetReader reads the rows of a worksheet. It takes values as they are stored, which keeps
// the seconds of a date whose style hides them.
type sheetReader struct {
	*xml.Decoder
	shared []string
	styles []style
	line   uint64
}

func (s *sheetReader) next(r *Row) error {
	for {
		token, err := s.Token()
		if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			switch t.Name.Local {
			case "row":
				number, _ := strconv.ParseUint(attribute(t, "r"), 10, 32) // it is optional
				if s.line = max(s.line+1, number); s.line > maxSheetRows {
					return errors.New("a sheet has more rows than any spreadsheet")
				}
				*r = Row{Line: s.line}
			case "c":
				if err := s.cell(t, r); err != nil {
					return fmt.Errorf("row %d: %w", s.line, err)
				}
			}
		case xml.EndElement:
			if t.Name.Local == "row" {
				return nil
			}
		}
	}
}

func (s *sheetReader) cell(start xml.StartElement, r *Row) error {
	column := 0
	for _, letter := range strings.TrimRight(attribute(start, "r"), "0123456789") {
		column = min(26*column+int(letter&31), maxColumns+1)
	}
	text, err := textOf(s.Decoder)
	if err != nil || text == "" && column > 0 {
		return err
	}
	switch attribute(start, "t") {
	case "", "n":
		as := asNumber
		if n, err := strconv.Atoi(attribute(start, "s")); err == nil && n >= 0 && n < len(s.styles) {
			as = s.styles[n]
		}
		text = as.spell(text)
	case "b":
		text = strings.ToUpper(strconv.FormatBool(text == "1" || text == "true"))
	case "s":
		n, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil || n < 0 || n >= len(s.shared) {
			return errors.New("a cell names a string that is not there")
		}
		text = s.shared[n]
	}
	if max(column, len(r.Cells)+1) > maxColumns {
		return errors.New("more columns than any spreadsheet")
	}
	for len(r.Cells) < column-1 {
		r.Cells = append(r.Cells, "")
	}
	r.Cells = append(r.Cells, text)
	return nil
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// textOf reads to the end of a cell or a shared string, and joins its values and runs of text.
// Formulas and phonetic hints are no part of those.
func textOf(d *xml.Decoder) (string, error) {
	var text strings.Builder
	for depth, inText := 1, false; depth > 0; {
		token, err := d.Token()
		if err != nil {
			return "", err
		}
		switch t := token.(type) {
		case xml.StartElement:
			if t.Name.Local == "rPh" {
				err = d.Skip()
			} else {
				depth, inText = depth+1, t.Name.Local == "v" || t.Name.Local == "t"
			}
		case xml.EndElement:
			depth, inText = depth-1, false
		case xml.CharData:
			if inText {
				text.Write(t)
			}
		}
		if err != nil {
			return "", err
		}
	}
	return text.String(), nil
}

func sharedStrings(d *xml.Decoder) (list []string, err error) {
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return list, nil
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			list = append(list, "")
			list[len(list)-1], err = textOf(d)
		}
		if err != nil {
			return nil, err
		}
	}
}
