package plain

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// NewReader reads text as UTF-8 with no byte-order mark, whether it was saved as UTF-8,
// UTF-16 or UTF-32. Any other encoding passes through unchanged.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(4) // an error comes again with the first Read
	if e := wideEncoding(head); e != nil {
		return e.NewDecoder().Reader(buffered)
	}
	if bom := "\ufeff"; bytes.HasPrefix(head, []byte(bom)) {
		_, _ = buffered.Discard(len(bom)) // it was peeked
	}
	return buffered
}

func wideEncoding(head []byte) encoding.Encoding {
	has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case has("\xff\xfe\x00\x00") || has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case has("\xff\xfe") || has("\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(head) < 4:
		return nil
	// With no mark, two ASCII characters show the byte order.
	case head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// maxFile bounds a file of settings. A peers file with 100,000 ranges is under 4 MiB.
const maxFile = 16 << 20

// ReadFile reads a file of settings as valid UTF-8 with LF line ends. Its errors name the file.
func ReadFile(path string) ([]byte, error) {
	if path == "" { // as from an unset variable in a script
		return nil, errors.New("the name of a file of settings is empty")
	}
	text, err := readFile(path)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(UTF8(string(text)))), nil
}

// FirstLatin1 returns the first line of a file that ReadFile takes as Latin-1, or 0. It leaves
// a pipe alone, which can be read only once.
func FirstLatin1(path string) int {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return 0
	}
	text, _ := readFile(path) // ReadFile reports the error
	return 1 + slices.IndexFunc(bytes.Split(text, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) })
}

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(NewReader(f), maxFile+1))
	if len(text) > maxFile {
		err = fmt.Errorf("over %d MiB, which is too large for a file of settings", maxFile>>20)
	}
	return text, errors.Join(err, f.Close())
}
