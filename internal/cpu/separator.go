package cpu

// IndexSeparator returns the offset of the first semicolon, comma or quotation mark, or else the
// length. It is quick where s has 32 bytes of capacity to spare, which it may read.
func IndexSeparator(s []byte) int { return indexSeparator(s) }

func portableIndexSeparator(s []byte) int {
	for i, c := range s {
		if isSeparator[c] {
			return i
		}
	}
	return len(s)
}

var isSeparator = [256]bool{';': true, ',': true, '"': true}
