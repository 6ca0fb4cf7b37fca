package dialog

import "github.com/sipmetrics/sipmetrics/pkg/quality"

// A place is a quality.Origin with no pointer in it, so that the garbage collector need not
// look into transactions. The top bits number the file.
type place uint64

const (
	placeBits = 42 // four million million packets in one input
	maxFiles  = 1 << (64 - placeBits)
)

type places struct {
	files  []quality.Origin
	number map[quality.Origin]place
	last   place
}

func (p *places) of(o quality.Origin) place {
	if file := o.At(0); len(p.files) == 0 || p.files[p.last] != file {
		if p.number == nil {
			p.files, p.number = make([]quality.Origin, 1), map[quality.Origin]place{{}: 0}
		}
		var known bool
		if p.last, known = p.number[file]; !known && len(p.files) < maxFiles { // any more have no name
			p.last, p.files = place(len(p.files)), append(p.files, file)
			p.number[file] = p.last
		}
	}
	return p.last<<placeBits | place(o.Number&(1<<placeBits-1))
}

func (p *places) origin(at place) quality.Origin {
	return p.files[at>>placeBits].At(uint64(at & (1<<placeBits - 1)))
}
