package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// A workbook is read by hand because linking excelize more than doubled the start-up time of
// every command. The tests write their workbooks with it.

const (
	// maxWorkbook bounds an xlsx file, which is held in memory. A full sheet of call
	// records is about 100 MiB, and ten times that unpacked.
	maxWorkbook = 256 << 20
	maxUnpacked = 2 << 30
	// maxRatio bounds how far a workbook of over smallWorkbook bytes unpacks. Real ones reach 30.
	maxRatio      = 100
	smallWorkbook = 16 << 20
)

// sheets calls read for each sheet that is not empty.
func sheets(r io.Reader, read func(*Table) error) error {
	data, err := io.ReadAll(io.LimitReader(r, maxWorkbook+1))
	if err != nil {
		return err
	}
	archive, err := openWorkbook(data)
	if err != nil {
		return err
	}
	book := workbook{archive: archive}
	if err := book.load(); err != nil {
		return damagedWorkbook(err)
	}
	for _, s := range book.Sheets {
		if err := book.sheet(s.Name, book.parts[s.ID], read); err != nil {
			return err
		}
	}
	return nil
}

// WorkbookError says why a workbook cannot be read, whatever it holds.
type WorkbookError struct{ error }

func damagedWorkbook(err error) error {
	return WorkbookError{fmt.Errorf("a damaged workbook: %w", err)}
}

// workbook is xl/workbook.xml of ECMA-376, and what it refers to.
type workbook struct {
	Properties struct {
		Date1904 bool `xml:"date1904,attr"`
	} `xml:"workbookPr"`
	Sheets []struct {
		Name string `xml:"name,attr"`
		ID   string `xml:"id,attr"`
	} `xml:"sheets>sheet"`

	archive *zip.Reader
	parts   map[string]string // paths, by the id of their relationship
	shared  []string
	styles  []style
}

// part opens a file of the archive. Closing it frees nothing, since the archive is in memory.
func (w *workbook) part(name string) (*xml.Decoder, error) {
	f, err := w.archive.Open(name)
	if err != nil {
		return nil, err
	}
	return xml.NewDecoder(f), nil
}

func (w *workbook) load() error {
	var related struct {
		List []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	book, err1 := w.part("xl/workbook.xml")
	relationships, err2 := w.part("xl/_rels/workbook.xml.rels")
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	if err := cmp.Or(book.Decode(w), relationships.Decode(&related)); err != nil {
		return err
	}
	w.parts = map[string]string{}
	for _, r := range related.List {
		name, isAbsolute := strings.CutPrefix(r.Target, "/")
		if !isAbsolute {
			name = path.Join("xl", name)
		}
		w.parts[r.ID] = name
		if err := w.loadPart(path.Base(r.Type), name); err != nil {
			return err
		}
	}
	return nil
}

// loadPart reads a part if it is one that cells refer to.
func (w *workbook) loadPart(kind, name string) error {
	if kind != "sharedStrings" && kind != "styles" {
		return nil
	}
	d, err := w.part(name)
	switch {
	case errors.Is(err, fs.ErrNotExist): // some programs name a part that they had no need to write
		return nil
	case err != nil:
	case kind == "styles":
		var sheet styleSheet
		err = d.Decode(&sheet)
		w.styles = sheet.styles()
	default:
		w.shared, err = sharedStrings(d)
	}
	return err
}

func (w *workbook) sheet(name, part string, read func(*Table) error) error {
	d, err := w.part(part)
	if err != nil {
		return damagedWorkbook(err)
	}
	rows := sheetReader{Decoder: d, shared: w.shared, styles: w.styles}
	t := sampled(Sheet, func(r *Row) error {
		err := rows.next(r)
		if err != nil && !errors.Is(err, io.EOF) {
			return damagedWorkbook(err)
		}
		return err
	})
	if err := failure(t.err, len(t.sample)); err != nil || len(t.sample) == 0 {
		return err
	}
	t.Name, t.Epoch1904 = name, w.Properties.Date1904
	return read(t)
}

// openWorkbook trusts the sizes that the archive declares, since archive/zip enforces them.
func openWorkbook(data []byte) (*zip.Reader, error) {
	if len(data) > maxWorkbook {
		return nil, WorkbookError{fmt.Errorf("a workbook or zip archive of over %d MiB; export it as CSV, or unpack it", maxWorkbook>>20)}
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, WorkbookError{fmt.Errorf("a damaged workbook or zip archive: %w", err)}
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "xl/workbook.xml" }) {
		return nil, errors.New("a zip archive that is no .xlsx workbook; unpack it, or save it as .xlsx or CSV")
	}
	size := uint64(0)
	for _, f := range archive.File {
		size += min(f.UncompressedSize64, maxUnpacked+1)
	}
	if size > maxUnpacked || size > smallWorkbook && size > maxRatio*uint64(len(data)) {
		return nil, WorkbookError{fmt.Errorf("a workbook of %d KiB that unpacks to %d MiB or more, which is past the limit; export it as CSV",
			len(data)>>10, size>>20)}
	}
	return archive, nil
}
