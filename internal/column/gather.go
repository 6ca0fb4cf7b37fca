package column

import (
	"net/netip"
	"slices"
)

// The common kinds of field gather by loops that call nothing, at a third of the cost of a cell.
// None has a branch, which nulls would mislead.

type integer interface {
	~uint8 | ~int | ~int64 | ~uint64
}

// sized reuses a list's room for so many values.
func sized[T any](list []T, n int) []T { return slices.Grow(list[:0], n)[:n] }

func one(ok bool) uint8 {
	if ok {
		return 1
	}
	return 0
}

func gather[T any](records []record, values []T, valid []uint8, get func(*record) (T, bool)) ([]T, []uint8) {
	values, valid, n := sized(values, len(records)), sized(valid, len(records)), 0
	for i := range records {
		value, ok := get(&records[i])
		values[n], valid[i] = value, one(ok)
		n += int(one(ok))
	}
	return values[:n], valid
}

func gatherTexts(records []record, v *Vector, at spot[string]) {
	values, valid, n := sized(v.Texts, len(records)), sized(v.Valid, len(records)), 0
	for i := range records {
		s := *at.in(&records[i])
		values[n], valid[i] = s, one(s != "")
		n += int(one(s != ""))
	}
	v.Texts, v.Valid = values[:n], valid
}

// gatherUpTo takes the integers from 1 to last, and any other for null.
func gatherUpTo[T integer](records []record, v *Vector, at spot[T], last uint64) {
	values, valid, n := sized(v.Ints, len(records)), sized(v.Valid, len(records)), 0
	for i := range records {
		value := *at.in(&records[i])
		ok := one(uint64(value)-1 < last)
		values[n], valid[i] = int64(value), ok
		n += int(ok)
	}
	v.Ints, v.Valid = values[:n], valid
}

// gatherIf takes the integers that a flag says are valid.
func gatherIf[T integer](records []record, v *Vector, at spot[T], flag spot[bool]) {
	values, valid, n := sized(v.Ints, len(records)), sized(v.Valid, len(records)), 0
	for i := range records {
		ok := one(*flag.in(&records[i]))
		values[n], valid[i] = int64(*at.in(&records[i])), ok
		n += int(ok)
	}
	v.Ints, v.Valid = values[:n], valid
}

// hostTexts remember how addresses are spelled: a network has few servers, and each is in many legs.
type hostTexts [256]struct {
	addr netip.Addr
	text string
}

func gatherHosts(records []record, v *Vector, at spot[netip.AddrPort]) {
	if v.hosts == nil {
		v.hosts = new(hostTexts)
	}
	v.Texts, v.Valid = gather(records, v.Texts, v.Valid, func(a *record) (string, bool) {
		addr := at.in(a).Addr()
		if !addr.IsValid() {
			return "", false
		}
		bytes := addr.As16()
		known := &v.hosts[bytes[15]+37*bytes[14]]
		if known.addr != addr {
			known.addr, known.text = addr, addr.String()
		}
		return known.text, true
	})
}
