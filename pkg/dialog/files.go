package dialog

import "github.com/sipmetrics/sipmetrics/pkg/quality"

// files numbers the inputs. A transaction holds that number and no pointer, so that the
// garbage collector need not look into transactions.
type files struct {
	list   []quality.Origin
	number map[quality.Origin]uint32
	last   uint32
}

func (f *files) of(o quality.Origin) uint32 {
	if file := o.At(0); len(f.list) == 0 || f.list[f.last] != file {
		if f.number == nil {
			f.number = map[quality.Origin]uint32{}
		}
		var known bool
		if f.last, known = f.number[file]; !known {
			f.last, f.list = uint32(len(f.list)), append(f.list, file)
			f.number[file] = f.last
		}
	}
	return f.last
}

func (f *files) origin(t *transaction) quality.Origin { return f.list[t.file].At(t.packet) }
