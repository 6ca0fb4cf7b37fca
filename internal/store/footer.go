package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/parquet/metadata"
)

// Magic starts and ends a Parquet file.
const Magic = "PAR1"

// The keys in a file's metadata.
const (
	versionKey  = "sipmetrics.format_version"
	contentsKey = "sipmetrics.contents"
	checksumKey = "sipmetrics.footer_crc32c"
)

// unsealed stands for the footer's checksum while it is computed.
const unsealed = "00000000"

// maxFooter is the footer of a day with a billion records, twice over.
const maxFooter = 128 << 20

func castagnoli() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) }

// contents is what a file says of itself.
type contents struct {
	Table string `json:"table"`
	Day   day    `json:"day"`
	// Groups cover the file up to its footer. The n-th group of a file of legs holds the
	// legs of the n-th group of attempts. An empty one has no row group in Parquet's eyes.
	Groups []groupInfo `json:"groups"`
	// Shared counts the attempts that were left out because another run has them.
	Shared int `json:"shared,omitempty"`
	Run    run `json:"run"`
}

type groupInfo struct {
	Rows     int    `json:"rows"`
	Size     int64  `json:"size"`
	Checksum uint32 `json:"crc32c"`
	// First and Last bound the records' starts, in Unix microseconds.
	First int64 `json:"first"`
	Last  int64 `json:"last"`
}

func (g groupInfo) overlaps(s span) bool { return g.Rows > 0 && s.overlaps(g.First, g.Last) }

func (c *contents) rows() (n int) {
	for _, g := range c.Groups {
		n += g.Rows
	}
	return n
}

func (c *contents) overlaps(s span) bool {
	return slices.ContainsFunc(c.Groups, func(g groupInfo) bool { return g.overlaps(s) })
}

func (c *contents) pairs() (metadata.KeyValueMetadata, error) {
	text, err := json.Marshal(c)
	pairs := metadata.NewKeyValueMetadata()
	return pairs, errors.Join(err, pairs.Append(versionKey, strconv.Itoa(FormatVersion)),
		pairs.Append(contentsKey, string(text)), pairs.Append(checksumKey, unsealed))
}

// valueOf finds a key's value in a footer without decoding it. So no damaged footer reaches
// the Thrift decoder, which allocates what a length tells it to, and a directory of many
// files is surveyed quickly. JSON escapes the byte that must follow the key.
func valueOf(footer []byte, key string) []byte {
	const nextString = "\x18"
	at := bytes.LastIndex(footer, []byte(key+nextString))
	if at < 0 {
		return nil
	}
	rest := footer[at+len(key)+len(nextString):]
	size, n := binary.Uvarint(rest)
	if n <= 0 || size > uint64(len(rest)-n) {
		return nil
	}
	return rest[n : n+int(size)]
}

// seal puts a footer's checksum into it, and reports whether it was there already.
func seal(footer []byte) bool {
	value := valueOf(footer, checksumKey)
	found := string(value)
	copy(value, unsealed)
	sum := fmt.Sprintf("%08x", crc32.Checksum(footer, castagnoli()))
	copy(value, sum)
	return found == sum
}

func damaged(how string) error { return errors.New("damaged Parquet file: " + how) }

// readFooter checks a file's frame, and returns what it says of itself and its whole footer.
func readFooter(f *os.File) (*contents, []byte, error) {
	footer, body, err := cutFooter(f)
	if err != nil {
		return nil, nil, err
	}
	text := valueOf(footer, versionKey)
	if text == nil && valueOf(footer, checksumKey) == nil {
		return nil, nil, errors.New("a Parquet file that sipmetrics did not write")
	}
	if version, _ := strconv.Atoi(string(text)); version > FormatVersion {
		return nil, nil, fmt.Errorf("format version %d is newer than this sipmetrics, which reads up to %d; upgrade it", version, FormatVersion)
	}
	c := &contents{}
	if !seal(footer) || json.Unmarshal(valueOf(footer, contentsKey), c) != nil {
		return nil, nil, damaged("its footer fails its checksum, or another program rewrote it")
	}
	for _, g := range c.Groups {
		if body -= g.Size; g.Size < 0 || g.Rows < 0 || body < 0 {
			return nil, nil, damaged("a part of it is missing")
		}
	}
	if body != 0 {
		return nil, nil, damaged("it is longer than its footer says")
	}
	return c, footer, nil
}

// cutFooter also returns the size of what comes before the footer.
//
//	| PAR1 | row groups | footer | the footer's size, 4 bytes | PAR1 |
func cutFooter(f *os.File) (footer []byte, body int64, err error) {
	var head [4]byte
	var tail [8]byte
	size, err := f.Seek(0, io.SeekEnd)
	switch {
	case err != nil:
		return nil, 0, err
	case size == 0:
		return nil, 0, damaged("it is empty")
	case size < int64(len(head)+len(tail)):
		return nil, 0, damaged("it is cut short")
	}
	_, headErr := f.ReadAt(head[:], 0)
	_, tailErr := f.ReadAt(tail[:], size-int64(len(tail)))
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	switch body = size - int64(len(tail)) - length; {
	case headErr != nil || tailErr != nil:
		return nil, 0, errors.Join(headErr, tailErr)
	case string(head[:]) != Magic:
		return nil, 0, damaged("it does not start with " + Magic + "; if it was compressed, unpack it")
	case string(tail[4:]) != Magic:
		return nil, 0, damaged("it is cut short, or does not end with " + Magic)
	case body < int64(len(head)) || length > maxFooter:
		return nil, 0, damaged("the size of its footer is wrong")
	}
	footer = make([]byte, length)
	_, err = f.ReadAt(footer, body)
	return footer, body, err
}

// A stored file is one whose footer was found sound.
type stored struct {
	File
	*contents
}

func survey(file File) (*stored, error) {
	f, err := os.Open(file.Path)
	if err != nil {
		return nil, named(file.Name, err)
	}
	c, _, err := readFooter(f)
	if err = errors.Join(err, f.Close()); err != nil {
		return nil, named(file.Name, err)
	}
	return &stored{file, c}, nil
}
