package dissect

import "github.com/sipmetrics/sipmetrics/internal/cpu"

// fields says which known headers occur, and where the first value of each is.
type fields struct{ cpu.Fields }

func (f *fields) has(name header) bool { return f.Seen&(1<<name) != 0 }

// locate reads the header lines from an offset on. It returns the offset of the body, or 0 where
// there is no blank line.
func (f *fields) locate(data []byte, from int) (body uint32) {
	for at, isFolded := from, false; ; {
		if !isFolded {
			at = f.AddLines(&patterns, data, at)
		}
		switch rest := data[at:]; {
		case len(rest) > 1 && rest[0] == '\r' && rest[1] == '\n':
			return uint32(at + 2)
		case len(rest) == 0:
			return 0
		case rest[0] == '\n':
			return uint32(at + 1)
		case isBlank(rest[0]) && !isFolded:
			// The line before was taken for a whole header. That is rare enough to start again.
			*f, at, isFolded = fields{}, from, true
			continue
		}
		end := headerEnd(data, at)
		name, n := spelledHeader(data[at:end])
		f.Add(name, cpu.Trimmed(data, at+n, end))
		at = min(end+1, len(data))
	}
}
