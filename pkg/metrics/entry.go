package metrics

import (
	"math/bits"
	"sync/atomic"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// A class is all that the ratios need to know of a record, in one word:
//
//	bit  55      40 39     24 23   22 21  20    18 17     8 7       4 3    0
//	    | derived  | unknown | stage |sdf| ending | status | outcome | kind |
type class uint64

func classOf(a *dialog.Attempt) class {
	c := class(a.Kind&15) | class(a.Outcome&15)<<4 | class(a.Status&1023)<<8 | class(a.Ending&7)<<18 |
		class(a.Stage&3)<<22 | class(a.Unknown)<<24 | class(a.Derived)<<40
	if a.DisconnectFailure.Value {
		c |= 1 << 21
	}
	return c
}

func (c class) kind() dialog.Kind       { return dialog.Kind(c & 15) }
func (c class) outcome() dialog.Outcome { return dialog.Outcome(c >> 4 & 15) }
func (c class) status() int             { return int(c >> 8 & 1023) }
func (c class) ending() dialog.Ending   { return dialog.Ending(c >> 18 & 7) }
func (c class) disconnectFailure() bool { return c&(1<<21) != 0 }
func (c class) stage() dialog.Stage     { return dialog.Stage(c >> 22 & 3) }
func (c class) unknown() dialog.Facts   { return dialog.Facts(c >> 24) }
func (c class) derived() dialog.Facts   { return dialog.Facts(c >> 40) }

// An entry is a class or one sample of a delay. The top bits are 0 for a class, and else
// one more than the delay's index. A record comes down to a few of them.
type entry uint64

// valueBits holds 18 years in nanoseconds, and leaves room for 31 delays.
const valueBits = 59

func sampleEntry(m *Metric, value int64) entry {
	return entry(m.index+1)<<valueBits | entry(min(max(value, 0), 1<<valueBits-1))
}

func (e entry) isClass() bool { return e>>valueBits == 0 }
func (e entry) delay() int    { return int(e>>valueBits) - 1 }
func (e entry) value() int64  { return int64(e & (1<<valueBits - 1)) }

// appendRecord appends a record's class, then its samples.
func appendRecord(list []entry, a *dialog.Attempt) []entry {
	c := classOf(a)
	list = append(list, entry(c))
	for left := covering(c); left != 0; left &= left - 1 {
		list = delays[bits.TrailingZeros64(left)].appendEntries(list, a)
	}
	return list
}

// coverBits of a class, which are all but derived, decide what covers it. They leave room for 24 delays.
const coverBits = 40

// coverings remember the last answers of covering, above the class: an input has few classes.
var coverings [256]atomic.Uint64

// covering has a bit for each delay that covers a class.
func covering(c class) (set uint64) {
	const odd, mask = 0x9e3779b97f4a7c15, 1<<coverBits - 1
	key := uint64(c) & mask
	slot := &coverings[key*odd>>56]
	if known := slot.Load(); known&mask == key {
		return known >> coverBits
	}
	for i, m := range delays {
		if m.covers(c) {
			set |= 1 << i
		}
	}
	slot.Store(set<<coverBits | key)
	return set
}
