package peers

import (
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sipmetrics/sipmetrics/internal/yamlfile"
)

// Load reads a peers file: YAML or JSON that maps names to ranges, or lines that each hold a
// name and its ranges in either order, apart by spaces, commas or semicolons.
func Load(path string) (*Table, error) { return yamlfile.Load(path, parse) }

var (
	comment = regexp.MustCompile(`(^|\s)#.*`)
	// yamlStart matches the first line of a map or a list.
	yamlStart = regexp.MustCompile(`^(---|[{]|\[\s*([{]|$)|-(\s|$)|("[^"]*"|[^,;\t]*[^:,;\t]):(\s|$))`)
	// addressLike tells a mistyped range from a name.
	addressLike = regexp.MustCompile(`^\[?(\d+\.\d+\.[\d.*]+|[0-9a-fA-F]*:[0-9a-fA-F]*:)`)
)

func parse(text string) (*Table, error) {
	t, lines := &Table{}, strings.Split(text, "\n")
	for i := range lines {
		lines[i] = strings.TrimSpace(comment.ReplaceAllString(lines[i], ""))
	}
	var err error
	if i := slices.IndexFunc(lines, func(l string) bool { return l != "" }); i >= 0 && yamlStart.MatchString(lines[i]) {
		err = t.addYAML(text)
	} else {
		err = t.addLines(lines)
	}
	if err == nil && len(t.names) == 0 {
		err = errors.New(`it names no peer; write lines such as "carrier-a: 192.0.2.0/24"`)
	}
	return t, err
}

func isRange(text string) bool {
	_, err := parseRange(text)
	return err == nil || addressLike.MatchString(text) && !strings.ContainsAny(text, " _")
}

func (t *Table) addLines(lines []string) error {
	// An export may have a title above its header.
	first, portColumn := 0, -1
	for i, line := range lines {
		cells, _ := split(line)
		if strings.ContainsAny(line, ".:") && (slices.ContainsFunc(cells, isRange) || len(cells) > 1 && cells[1] != "") {
			break
		} else if isHeader(cells) {
			if slices.ContainsFunc(cells, maskWord.MatchString) {
				return fmt.Errorf("line %d: %w", i+1, errMask)
			}
			first, portColumn = i+1, slices.IndexFunc(cells, func(c string) bool { return strings.EqualFold(c, "port") })
		}
	}
	for i := first; i < len(lines); i++ {
		cells, joiner := split(lines[i])
		if err := t.addCells(cells, joiner, portColumn); err != nil {
			return fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return nil
}

// split returns a line's cells, and what joins those of a name: a space, unless cells are
// delimited, and those after the name are remarks.
func split(line string) (cells []string, joiner string) {
	for _, comma := range ";\t," {
		r := csv.NewReader(strings.NewReader(line))
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = comma, true, comma != '\t'
		cells, _ = r.Read() // an empty line has no cells
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		if len(cells) > 1 && !hasLooseRange(cells) {
			return cells, ""
		}
	}
	cells = strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t,;=\"", r) })
	return cells, " "
}

// hasLooseRange reports whether a cell holds a range among other words. Once a name and a range
// have had a cell each, a cell that starts with a word is a remark.
func hasLooseRange(cells []string) bool {
	var named, ranged bool
	for _, c := range cells {
		switch words := strings.Fields(c); {
		case isRange(c):
			ranged = true
		case !slices.ContainsFunc(words, isRange):
			named = named || c != ""
		case !named || !ranged || isRange(words[0]):
			return true
		}
	}
	return false
}

// errMask keeps a network and its mask from passing for one host, or two.
var errMask = errors.New("a mask belongs in its range, as in 192.0.2.0/24")

var maskWord = regexp.MustCompile(`(?i)^((sub)?net[ _]?)?mask$|^prefix[ _]?len(gth)?$`)

// addRange is Add for a range from a file.
func (t *Table) addRange(name, text string) error {
	if strings.HasPrefix(text, "255.") {
		return fmt.Errorf("%s: %w", text, errMask)
	}
	return t.Add(name, text)
}

var headerWord = regexp.MustCompile(`(?i)\b(ip|cidr|range|address|subnet|network|prefix|host|sep)(e?s)?\b`)

func isHeader(cells []string) bool {
	line := strings.ReplaceAll(strings.Join(cells, " "), "_", " ")
	return !strings.ContainsAny(line, ".:") && headerWord.MatchString(line)
}

func (t *Table) addCells(cells []string, joiner string, portColumn int) error {
	var ranges, words []string
	port := ""
	for i, cell := range cells {
		switch {
		case cell == "":
		case i == portColumn:
			port = cell
		case isRange(cell):
			ranges = append(ranges, cell)
		case joiner != "" || words == nil:
			words = append(words, cell)
		}
	}
	name := strings.TrimSuffix(strings.Join(words, joiner), ":")
	switch {
	case ranges == nil && words == nil:
		return nil
	case ranges == nil:
		return fmt.Errorf("%q has no address or range; write a name and one such as 192.0.2.0/24", strings.Join(cells, " "))
	case name == "":
		return fmt.Errorf("%s has no name", ranges[0])
	}
	for _, r := range ranges {
		if _, err := strconv.Atoi(port); err == nil && strings.Contains(r, ":") {
			r = "[" + r + "]"
		}
		if port != "" {
			r += ":" + port
		}
		if err := t.addRange(name, r); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) addYAML(text string) error {
	roots, err := yamlfile.Parse(text)
	if err != nil {
		return err
	}
	return t.addPeers(&yaml.Node{Kind: yaml.SequenceNode, Content: roots})
}

// addPeers takes a map of names to ranges or of ranges to names, or a list of such maps or of
// maps with a name, under an optional key "peers".
func (t *Table) addPeers(n *yaml.Node) error {
	switch n.Kind {
	case yaml.SequenceNode:
		for _, item := range n.Content {
			if err := t.addPeers(item); err != nil {
				return err
			}
		}
		return nil
	case yaml.MappingNode:
	default:
		return yamlfile.Errorf(n, "write a name, a colon and its ranges")
	}
	name := ""
	for pair := range slices.Chunk(n.Content, 2) {
		if pair[0].Value == "name" && !isRange(pair[1].Value) {
			name = pair[1].Value
		}
	}
	for pair := range slices.Chunk(n.Content, 2) {
		var err error
		switch key, value := pair[0], pair[1]; {
		case name != "" && key.Value == "name":
		case name != "":
			err = t.addRanges(name, value)
		case key.Value == "peers" && len(value.Content) > 0 && !isRange(value.Content[0].Value), key.Value == "peers" && value.Kind == yaml.MappingNode:
			err = t.addPeers(value)
		case isRange(key.Value) && value.Kind == yaml.ScalarNode && !isRange(value.Value):
			err = t.addRanges(value.Value, key)
		default:
			err = t.addRanges(key.Value, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) addRanges(name string, n *yaml.Node) error {
	if name == "" {
		return yamlfile.Errorf(n, "a range has no name")
	}
	for _, item := range yamlfile.Items(n) {
		ranges := strings.Fields(strings.NewReplacer(",", " ", " - ", "-").Replace(item.Value))
		if item.Kind != yaml.ScalarNode || len(ranges) == 0 {
			return yamlfile.Errorf(item, "%q needs a range or a list of ranges", name)
		}
		for _, r := range ranges {
			if err := t.addRange(name, r); err != nil {
				return yamlfile.At(item, err)
			}
		}
	}
	return nil
}
