package table

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
)

var (
	errNotJSON = errors.New("not a JSON object")
	errBadJSON = errors.New("the JSON is malformed")
	errCutOff  = errors.New("the document is cut short")
)

// jsonDocuments frames objects, whether they stand one a line, are indented, or fill an array.
func (s *Source) jsonDocuments() func() (record, error) {
	var text []byte
	return func() (record, error) {
		for {
			c, err := s.in.ReadByte()
			switch {
			case err != nil:
				return record{}, err
			case c == s.eol:
				s.line++
			case c == '{':
				r := record{line: s.line + 1}
				text, r.err, err = s.jsonObject(append(text[:0], c))
				r.text = string(text)
				return r, err
			case c > ' ' && c != '[' && c != ']' && c != ',':
				_ = s.in.UnreadByte() // it was just read
				if next, _ := s.in.Peek(len(bom)); string(next) == bom {
					_, _ = s.in.Discard(len(bom)) // it was peeked
					continue
				}
				line, err := s.readLine()
				if err != nil || line != "" && !isComment(line) {
					return record{line: s.line, err: errNotJSON}, err
				}
			}
		}
	}
}

// jsonObject reads up to the brace that closes an object. Where the object was cut short,
// it stops at the line on which the next one starts.
func (s *Source) jsonObject(text []byte) (_ []byte, bad, err error) {
	first, inString, escaped, lists := s.line+1, false, false, 0
	for depth := 1; depth > 0; {
		c, err := s.in.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return text, errCutOff, nil
		case err != nil:
			return text, nil, err
		case len(text) >= maxRecord:
			return text, nil, tooLong("JSON object", first)
		case c == s.eol:
			s.line++
			if next, _ := s.in.Peek(1); string(next) == "{" && (inString || lists == 0) {
				return text, errCutOff, nil
			}
		case inString:
			inString, escaped = escaped || c != '"', !escaped && c == '\\'
		case c == '"':
			inString = true
		case c == '{':
			depth++
		case c == '}':
			depth--
		case c == '[':
			lists++
		case c == ']':
			lists--
		}
		text = append(text, c)
	}
	return text, nil, nil
}

// jsonFields takes any bare word as a value, and passes over what lies in arrays.
func jsonFields(text string, visit func([]byte, string)) error {
	p := jsonParser{rest: text, visit: visit}
	return p.value(make([]byte, 0, 64), 0, false)
}

type jsonParser struct {
	rest  string
	visit func([]byte, string)
}

// take consumes a character if it comes next.
func (p *jsonParser) take(c byte) bool {
	for len(p.rest) > 0 && p.rest[0] <= ' ' {
		p.rest = p.rest[1:]
	}
	if len(p.rest) == 0 || p.rest[0] != c {
		return false
	}
	p.rest = p.rest[1:]
	return true
}

func (p *jsonParser) value(name []byte, depth int, inList bool) error {
	switch {
	case depth > maxDepth:
		return errTooDeep
	case p.take('{'):
		if depth > 0 {
			name = append(name, '.')
		}
		for !p.take('}') {
			key, ok := p.scalar()
			if !ok || !p.take(':') {
				return errBadJSON
			}
			if err := p.value(append(name, key[:min(len(key), maxName+1)]...), depth+1, inList); err != nil {
				return err
			}
			p.take(',')
		}
	case p.take('['):
		for !p.take(']') {
			if err := p.value(name, depth+1, true); err != nil {
				return err
			}
			p.take(',')
		}
	default:
		value, ok := p.scalar()
		if !ok {
			return errBadJSON
		}
		if !inList {
			p.visit(name, value)
		}
	}
	return nil
}

func (p *jsonParser) scalar() (value string, ok bool) {
	if !p.take('"') {
		end := strings.IndexAny(p.rest, ",:{}[]\" \t\r\n")
		if end <= 0 {
			return "", false
		}
		value, p.rest = p.rest[:end], p.rest[end:]
		return value, true
	}
	escaped := false
	for i := 0; i < len(p.rest); i++ {
		switch p.rest[i] {
		case '\\':
			escaped = true
			i++
		case '"':
			value, p.rest = p.rest[:i], p.rest[i+1:]
			if escaped {
				return unescapeJSON(value), true
			}
			return value, true
		}
	}
	return "", false
}

// unescapeJSON leaves a string as it is where an escape is wrong.
func unescapeJSON(s string) (plain string) {
	if json.Unmarshal([]byte(`"`+s+`"`), &plain) != nil {
		return s
	}
	return plain
}
