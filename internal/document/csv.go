package document

import "strings"

// AppendCSV appends one cell of CSV. Text from the wire goes through plain.Cell first. Unlike
// encoding/csv it also quotes a semicolon, at which a spreadsheet in many countries would start
// a new cell, and so perhaps a formula.
func AppendCSV(b []byte, cell string) []byte {
	if !strings.ContainsAny(cell, `,;"`) && strings.TrimSpace(cell) == cell {
		return append(b, cell...)
	}
	return append(append(append(b, '"'), strings.ReplaceAll(cell, `"`, `""`)...), '"')
}

// AppendCSVRow appends a line of such cells.
func AppendCSVRow(b []byte, cells []string) []byte {
	if len(cells) == 1 && cells[0] == "" {
		return append(b, "\"\"\n"...) // readers pass over an empty line
	}
	for i, cell := range cells {
		if i > 0 {
			b = append(b, ',')
		}
		b = AppendCSV(b, cell)
	}
	return append(b, '\n')
}
