// Package table reads delimited text, JSON, XML, logs and workbooks as rows of cells.
//
// Call records reach their reader through databases, spreadsheets and editors, and the
// switches that write them escape little. What that does to a file is undone here, once,
// so a format only names its columns. The standard CSV and JSON readers are not used: they
// stop at the unescaped quotes and bare nan that real files hold.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/text/encoding"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

const (
	// maxRecord bounds a line or a document. FreeSWITCH writes 20 to 200 KiB for a leg.
	maxRecord = 4 << 20
	// headSize is how far a file is searched for its kind. A log may start with much else.
	headSize = 256 << 10
	bom      = "\ufeff"
)

// Source is the content of one file at a time. The zero value is ready, and keeps its
// buffer from file to file.
type Source struct {
	in       *bufio.Reader
	head     []byte
	workbook bool
	eol      byte
	line     uint64 // the lines that have been read
	pushed   []string
	failed   error  // met while looking ahead, and due after the pushed lines
	opened   string // the tag that starts the next XML document, if it has been read
}

// Reset starts on a file. The code page, if any, applies where no byte-order mark overrules it.
func (s *Source) Reset(r io.Reader, codePage encoding.Encoding) error {
	raw := bufio.NewReader(&stickyReader{r: r})
	mark, _ := raw.Peek(4) // an error comes again with the next Read
	*s = Source{in: s.in, eol: '\n', workbook: string(mark) == "PK\x03\x04"}
	switch {
	case s.workbook:
		r = raw
	case bytes.HasPrefix(mark, []byte("\xd0\xcf\x11\xe0")):
		return errors.New("an old or encrypted Office file; save it as .xlsx with no password, or as CSV")
	case codePage != nil && !hasMark(mark):
		r = codePage.NewDecoder().Reader(raw)
	default:
		r = plain.NewReader(raw)
	}
	if s.in == nil {
		s.in = buffers.Get().(*bufio.Reader)
	}
	s.in.Reset(r)
	var err error
	if s.head, err = s.in.Peek(headSize); len(s.head) == 0 && !errors.Is(err, io.EOF) {
		return err
	}
	if bytes.Count(s.head, []byte("\n")) <= 1 && bytes.Count(s.head, []byte("\r")) > bytes.Count(s.head, []byte("\n")) {
		s.eol = '\r'
	}
	return nil
}

// buffers spares each small reading the cost of clearing a large buffer.
var buffers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, maxRecord) }}

// Release gives the buffer up, after the last file.
func (s *Source) Release() {
	if s.in != nil {
		s.in.Reset(nil)
		buffers.Put(s.in)
	}
	*s = Source{}
}

func hasMark(start []byte) bool {
	return bytes.HasPrefix(start, []byte(bom)) || bytes.HasPrefix(start, []byte("\xff\xfe")) || bytes.HasPrefix(start, []byte("\xfe\xff"))
}

// stickyReader repeats its first error, which a Peek would otherwise use up. It reads
// little enough at a time to stay in the cache.
type stickyReader struct {
	r   io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.r.Read(p[:min(len(p), 64<<10)])
	}
	return n, s.err
}

// Head is the start of a text file, as UTF-8. It is valid until a table is opened.
func (s *Source) Head() []byte {
	if s.workbook {
		return nil
	}
	return s.head
}

// ErrNoTable is the error for text that has no columns.
var ErrNoTable = errors.New("text that is neither a capture, a table nor a log of calls")

// Tables calls read for the file's table, or for each sheet of a workbook.
func (s *Source) Tables(read func(*Table) error) error {
	if s.workbook {
		return sheets(s.in, read)
	}
	var t *Table
	var err error
	switch start := firstContent(s.head); {
	case isBinary(s.head):
		err = errors.New("binary data that is neither a capture, Parquet nor call records")
	case len(bytes.TrimSpace(s.head)) == 0 && len(s.head) < headSize:
		err = errors.New("the file is empty")
	case isJSON(start):
		t, err = keyed(JSON, s.jsonDocuments(), jsonFields)
	case isXML(start) && !bytes.Contains(s.head, []byte("<!ENTITY")):
		t, err = keyed(XML, s.xmlDocument, xmlFields)
	case isXML(start):
		err = errors.New("XML that declares entities, which call records never do")
	default:
		t, err = s.delimited()
	}
	if err != nil {
		return err
	}
	return read(t)
}

// isJSON and isXML look past the first character, which may be that of a caller's name.
func isJSON(start []byte) bool {
	rest, ok := bytes.CutPrefix(bytes.TrimLeft(start, "[ \t\r\n"), []byte("{"))
	return ok && bytes.HasPrefix(bytes.TrimSpace(rest), []byte(`"`))
}

func isXML(start []byte) bool {
	return bytes.HasPrefix(start, []byte("<?")) || bytes.HasPrefix(start, []byte("<!")) ||
		bytes.HasPrefix(start, []byte("<")) && bytes.Contains(start, []byte("<cdr"))
}

// firstContent passes over blank lines, comments and a Markdown fence.
func firstContent(head []byte) []byte {
	for {
		head = bytes.TrimLeft(head, " \t\r\n")
		end := bytes.IndexAny(head, "\r\n")
		if end < 0 || !isComment(string(head[:min(end, 3)])) {
			return head
		}
		head = head[end:]
	}
}

func isComment(line string) bool {
	return strings.HasPrefix(line, "```") || strings.HasPrefix(line, "//")
}

func isBinary(head []byte) bool {
	head = head[:min(len(head), 4096)]
	controls := 0
	for _, c := range head {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' && c != 0x1b {
			controls++
		}
	}
	return controls*16 > len(head)
}

func tooLong(what string, line uint64) error {
	return fmt.Errorf("line %d: a %s of over %d MiB is no call record", line, what, maxRecord>>20)
}

// readLine returns the next line without its end. s.line is then its number. The line lies
// in the buffer, so it is valid until the next read: a copy of each would double the garbage.
func (s *Source) readLine() (string, error) {
	if n := len(s.pushed); n > 0 {
		line := s.pushed[n-1]
		s.pushed, s.line = s.pushed[:n-1], s.line+1
		return line, nil
	}
	if s.failed != nil {
		return "", s.failed
	}
	line, err := s.in.ReadSlice(s.eol)
	switch {
	case errors.Is(err, bufio.ErrBufferFull):
		return "", tooLong("line", s.line+1)
	case err != nil && (len(line) == 0 || !errors.Is(err, io.EOF)):
		return "", err
	}
	s.line++
	// Files that were joined keep their marks, a crash leaves NULs, and DOS ends with ^Z.
	for len(line) > 0 && line[len(line)-1] < ' ' && line[len(line)-1] != '\t' {
		line = line[:len(line)-1]
	}
	for len(line) > 0 && line[0] == 0 {
		line = line[1:]
	}
	return strings.TrimPrefix(unsafe.String(unsafe.SliceData(line), len(line)), bom), nil
}

// readLogLine also undoes a logger's colours, and the no-break spaces of a copy from a web page.
func (s *Source) readLogLine() (string, error) {
	line, err := s.readLine()
	if strings.Contains(line, "\x1b[") {
		line = colours().ReplaceAllString(line, "")
	}
	return strings.ReplaceAll(line, "\u00a0", " "), err
}

var colours = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("\x1b\\[[0-9;]*m") })

// unreadLine gives back a line. Several are given back from the last to the first.
func (s *Source) unreadLine(line string) {
	s.pushed, s.line = append(s.pushed, line), s.line-1
}
