package table

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// xmlDocument frames the next <cdr> element, so that a broken one spoils no other.
func (s *Source) xmlDocument() (record, error) {
	text, first := []byte(s.opened), s.line+1
	s.opened = ""
	for {
		piece, err := s.in.ReadSlice('>')
		s.line += uint64(bytes.Count(piece, []byte{s.eol}))
		tag := piece[max(0, bytes.LastIndexByte(piece, '<')):]
		switch {
		case errors.Is(err, bufio.ErrBufferFull) || len(text) > maxRecord:
			return record{}, tooLong("piece of XML", first)
		case errors.Is(err, io.EOF) && len(text) > 0:
			return record{text: string(text), line: first, err: errCutOff}, nil
		case err != nil:
			return record{}, err
		case isTag(tag, "<cdr") && len(text) > 0:
			s.opened = string(tag)
			return record{text: string(text), line: first, err: errCutOff}, nil
		case isTag(tag, "<cdr"):
			text, first = append(text, tag...), s.line+1
		case len(text) > 0:
			if text = append(text, piece...); isTag(tag, "</cdr") {
				return record{text: string(text), line: first}, nil
			}
		}
	}
}

func isTag(tag []byte, start string) bool {
	return len(tag) > len(start) && string(tag[:len(start)]) == start && (tag[len(start)] == '>' || tag[len(start)] <= ' ')
}

// xmlFields visits the elements that hold only text. No entity is ever expanded.
func xmlFields(text string, visit func([]byte, string)) error {
	d := xml.NewDecoder(strings.NewReader(plain.UTF8(text)))
	d.Strict = false
	var name, value []byte
	var parents []int // the length of name outside each open element
	for isLeaf := false; ; {
		token, err := d.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("in the document that starts here: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if parents = append(parents, len(name)); len(parents) > maxDepth {
				return errTooDeep
			}
			if len(parents) > 2 {
				name = append(name, '.')
			}
			if len(parents) > 1 {
				name = append(name, token.Name.Local...)
			}
			value, isLeaf = value[:0], true
		case xml.CharData:
			value = append(value, token...)
		case xml.EndElement:
			if len(parents) == 0 {
				return errors.New("the XML closes an element that is not open")
			}
			if isLeaf && len(name) > 0 {
				visit(name, string(value))
			}
			name, parents, isLeaf = name[:parents[len(parents)-1]], parents[:len(parents)-1], false
		}
	}
}
