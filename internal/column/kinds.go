package column

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func text(find func(*record) *string) field {
	at := spotOf(find)
	return texts(
		func(a *record) (string, bool) { s := *at.in(a); return s, s != "" },
		func(a *record, s string) error { *at.in(a) = s; return nil },
	).gathering(func(records []record, v *Vector) { gatherTexts(records, v, at) })
}

// enum takes a type whose values run from 1 to last.
func enum[T interface {
	~uint8
	String() string
}](find func(*record) *T, last T) field {
	at := spotOf(find)
	var names []string
	for e := range last + 1 {
		names = append(names, e.String())
	}
	return texts(
		func(a *record) (string, bool) {
			if e := *at.in(a); e > 0 && e <= last {
				return names[e], true
			}
			return "", false
		},
		func(a *record, name string) error {
			e := slices.Index(names, name)
			if e < 0 {
				return fmt.Errorf("unknown value %q", name)
			}
			*at.in(a) = T(e)
			return nil
		},
	).gathering(func(records []record, v *Vector) {
		gatherUpTo(records, v, at, uint64(last))
		v.Texts = sized(v.Texts, len(v.Ints))
		for i, e := range v.Ints {
			v.Texts[i] = names[e]
		}
	})
}

// positive takes an integer whose 0 is null.
func positive[T int | uint64](find func(*record) *T) field {
	at := spotOf(find)
	return ints(Int,
		func(a *record) (int64, bool) { n := *at.in(a); return int64(n), n != 0 },
		func(a *record, n int64) { *at.in(a) = T(n) },
	).gathering(func(records []record, v *Vector) { gatherUpTo(records, v, at, math.MaxUint64) })
}

// flagged takes an integer, and the flag that says whether it is valid.
func flagged[T integer](find func(*record) *T, findFlag func(*record) *bool) field {
	at, flag := spotOf(find), spotOf(findFlag)
	return ints(Int,
		func(a *record) (int64, bool) { return int64(*at.in(a)), *flag.in(a) },
		func(a *record, n int64) { *at.in(a), *flag.in(a) = T(n), true },
	).gathering(func(records []record, v *Vector) { gatherIf(records, v, at, flag) })
}

func count(find func(*record) *dialog.Optional[int]) field {
	return flagged(func(a *record) *int { return &find(a).Value }, func(a *record) *bool { return &find(a).Valid })
}

func inUnit(d, unit time.Duration) float64 { return float64(d) / float64(unit) }

func fromUnit(v float64, unit time.Duration) time.Duration {
	return time.Duration(math.RoundToEven(v * float64(unit)))
}

// duration is flagged for a time, which it gives in a unit.
func duration(find func(*record) *time.Duration, findFlag func(*record) *bool, unit time.Duration) field {
	at, flag := spotOf(find), spotOf(findFlag)
	return floats(
		func(a *record) (float64, bool) { return inUnit(*at.in(a), unit), *flag.in(a) },
		func(a *record, f float64) { *at.in(a), *flag.in(a) = fromUnit(f, unit), true },
	).gathering(func(records []record, v *Vector) {
		gatherIf(records, v, at, flag)
		v.Floats = sized(v.Floats, len(v.Ints))
		for i, d := range v.Ints {
			v.Floats[i] = inUnit(time.Duration(d), unit)
		}
	})
}

func delay(find func(*record) *dialog.Delay, unit time.Duration) field {
	return duration(func(a *record) *time.Duration { return &find(a).Value }, func(a *record) *bool { return &find(a).Valid }, unit)
}

// delays takes a list, which is null where it is empty.
func delays(at func(*record) *[]time.Duration, unit time.Duration) field {
	get := func(list []float64, a *record) []float64 {
		for _, d := range *at(a) {
			list = append(list, inUnit(d, unit))
		}
		return list
	}
	set := func(a *record, list []float64) {
		for _, f := range list {
			*at(a) = append(*at(a), fromUnit(f, unit))
		}
	}
	return field{Floats,
		func(a *record) Value { return Value{Valid: len(*at(a)) > 0, Floats: get(nil, a)} },
		func(a *record, v Value) error { set(a, v.Floats); return nil },
		func(records []record, v *Vector) {
			v.Ints, v.Valid = gather(records, v.Ints, v.Valid, func(a *record) (int64, bool) { n := len(*at(a)); return int64(n), n > 0 })
			v.Floats = v.Floats[:0]
			for i := range records {
				v.Floats = get(v.Floats, &records[i])
			}
		},
		func(records []record, v *Vector) error {
			rest := v.Floats
			scatter(records, v.Ints, v.Valid, func(a *record, n int64) { set(a, rest[:n]); rest = rest[n:] })
			return nil
		}}
}

func host(find func(*record) *netip.AddrPort) field {
	at := spotOf(find)
	return spelled(
		func(a *record) netip.Addr { return at.in(a).Addr() },
		func(a *record, addr netip.Addr) { p := at.in(a); *p = netip.AddrPortFrom(addr, p.Port()) },
		netip.Addr.String, netip.ParseAddr,
	).gathering(func(records []record, v *Vector) { gatherHosts(records, v, at) })
}

func port(find func(*record) *netip.AddrPort) field {
	at := spotOf(find)
	return ints(Int,
		func(a *record) (int64, bool) { n := at.in(a).Port(); return int64(n), n != 0 },
		func(a *record, n int64) { p := at.in(a); *p = netip.AddrPortFrom(p.Addr(), uint16(n)) })
}

func facts(at func(*record) *dialog.Facts) field {
	return spelled(
		func(a *record) dialog.Facts { return *at(a) },
		func(a *record, f dialog.Facts) { *at(a) = f },
		dialog.Facts.String,
		func(list string) (dialog.Facts, error) {
			f, ok := dialog.ParseFacts(list)
			if !ok {
				return f, errors.New("unknown fact in " + list)
			}
			return f, nil
		})
}

func hasMedia(a *record) *bool { return &a.Media.Valid }

func mediaCount[T int | int64](find func(*dialog.Media) *T) field {
	return flagged(func(a *record) *T { return find(&a.Media.Value) }, hasMedia)
}

func mediaDelay(find func(*dialog.Media) *time.Duration) field {
	return duration(func(a *record) *time.Duration { return find(&a.Media.Value) }, hasMedia, time.Millisecond)
}
