package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/xuri/excelize/v2"
)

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
func sheets(r io.Reader, read func(*Table) error) (err error) {
	data, err := io.ReadAll(io.LimitReader(r, maxWorkbook+1))
	if err != nil {
		return err
	}
	if err := checkWorkbook(data); err != nil {
		return err
	}
	var book *excelize.File
	var names []string
	var props excelize.WorkbookPropsOptions
	err = guarded(func() (err error) {
		if book, err = excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpacked}); err == nil {
			names = book.GetSheetList()
			props, err = book.GetWorkbookProps()
		}
		return err
	})
	if book != nil {
		defer func() { err = errors.Join(err, book.Close()) }()
	}
	for _, name := range names {
		if err != nil {
			break
		}
		err = sheet(book, name, func(t *Table) error {
			t.Epoch1904 = props.Date1904 != nil && *props.Date1904
			return read(t)
		})
	}
	return err
}

func sheet(book *excelize.File, name string, read func(*Table) error) (err error) {
	var rows *excelize.Rows
	if err := guarded(func() (err error) { rows, err = book.Rows(name); return err }); err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // it was only read
	line := uint64(0)
	t := sampled(Sheet, func(r *Row) error {
		more := false
		err := guarded(func() (err error) {
			if more = rows.Next(); !more {
				return rows.Error()
			}
			line++
			*r = Row{Line: line}
			// Raw values keep the seconds of a date whose style hides them.
			r.Cells, err = rows.Columns(excelize.Options{RawCellValue: true})
			return err
		})
		switch {
		case err == nil && !more:
			return io.EOF
		case line > excelize.TotalRows:
			return errors.New("a damaged workbook: a sheet has more rows than any spreadsheet")
		}
		return err
	})
	if err := failure(t.err, len(t.sample)); err != nil || len(t.sample) == 0 {
		return err
	}
	t.Name = name
	return read(t)
}

// guarded runs a call of the library, which indexes by numbers that it takes from the file.
func guarded(call func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("a damaged workbook: %v", p)
		}
	}()
	if err := call(); err != nil {
		return fmt.Errorf("a damaged workbook: %w", err)
	}
	return nil
}

// checkWorkbook trusts the sizes that the archive declares, since archive/zip enforces them.
func checkWorkbook(data []byte) error {
	if len(data) > maxWorkbook {
		return fmt.Errorf("a workbook or zip archive of over %d MiB; export it as CSV, or unpack it", maxWorkbook>>20)
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("a damaged workbook or zip archive: %w", err)
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "xl/workbook.xml" }) {
		return errors.New("a zip archive that is no .xlsx workbook; unpack it, or save it as .xlsx or CSV")
	}
	size := uint64(0)
	for _, f := range archive.File {
		size += min(f.UncompressedSize64, maxUnpacked+1)
	}
	if size > maxUnpacked || size > smallWorkbook && size > maxRatio*uint64(len(data)) {
		return fmt.Errorf("a workbook of %d KiB that unpacks to %d MiB or more, which is past the limit; export it as CSV", len(data)>>10, size>>20)
	}
	return nil
}
