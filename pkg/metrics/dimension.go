package metrics

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Dimension is a way to slice records.
type Dimension struct {
	name string
	// ends has two functions in a bi-direction slice: a record counts for both its values.
	ends []appendValue
}

// appendValue appends nothing where a record has no value.
type appendValue func(dst []byte, a *dialog.Attempt) []byte

func fromUser(b []byte, a *dialog.Attempt) []byte   { return appendUser(b, a.FromUser, a.FromDomain) }
func toUser(b []byte, a *dialog.Attempt) []byte     { return appendUser(b, a.ToUser, a.ToDomain) }
func fromDomain(b []byte, a *dialog.Attempt) []byte { return append(b, a.FromDomain...) }
func toDomain(b []byte, a *dialog.Attempt) []byte   { return append(b, a.ToDomain...) }

func dimension(name string, ends ...appendValue) Dimension { return Dimension{name, ends} }

var dimensions = []Dimension{
	dimension("from-user", fromUser),
	dimension("to-user", toUser),
	dimension("user", fromUser, toUser),
	dimension("from-domain", fromDomain),
	dimension("to-domain", toDomain),
	dimension("domain", fromDomain, toDomain),
	dimension("src", func(b []byte, a *dialog.Attempt) []byte { return appendHost(b, a.Src) }),
	dimension("dst", func(b []byte, a *dialog.Attempt) []byte { return appendHost(b, a.Dst) }),
	dimension("src-peer", func(b []byte, a *dialog.Attempt) []byte { return append(b, a.SrcPeer...) }),
	dimension("dst-peer", func(b []byte, a *dialog.Attempt) []byte { return append(b, a.DstPeer...) }),
	dimension("transport", func(b []byte, a *dialog.Attempt) []byte { return append(b, a.Transport.String()...) }),
	dimension("user-agent", func(b []byte, a *dialog.Attempt) []byte { return append(b, a.UserAgent...) }),
	dimension("status", func(b []byte, a *dialog.Attempt) []byte {
		if a.Status == 0 {
			return b
		}
		return strconv.AppendInt(b, int64(a.Status), 10)
	}),
}

func appendUser(b []byte, user, domain string) []byte {
	if b = append(b, user...); user != "" && domain != "" {
		b = append(append(b, '@'), domain...)
	}
	return b
}

func appendHost(b []byte, a netip.AddrPort) []byte { return a.Addr().AppendTo(b) }

// maxPrefix is twice the longest E.164 number, for technical prefixes.
const maxPrefix = 30

// prefix takes the first n digits of the called number. A leading + is kept and not counted.
func prefix(n int) Dimension {
	return dimension("prefix:"+strconv.Itoa(n), func(b []byte, a *dialog.Attempt) []byte {
		digits := strings.TrimPrefix(a.ToUser, "+")
		taken := digits[:min(n, len(digits))]
		if taken == "" || strings.Trim(taken, "0123456789*#") != "" {
			return b
		}
		return append(b, a.ToUser[:len(a.ToUser)-len(digits)+len(taken)]...)
	})
}

// DimensionNames lists what ParseDimension takes.
func DimensionNames() []string {
	var names []string
	for _, d := range dimensions {
		names = append(names, d.name)
	}
	return append(names, "prefix:N")
}

// ParseDimension takes a name such as "to-domain", "to_domain" or "prefix:4".
func ParseDimension(name string) (Dimension, error) {
	spelled := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "_", "-")
	if length, ok := strings.CutPrefix(spelled, "prefix:"); ok {
		n, err := strconv.Atoi(length)
		if err != nil || n < 1 || n > maxPrefix {
			return Dimension{}, fmt.Errorf("dimension %q: the length of a prefix is from 1 to %d", name, maxPrefix)
		}
		return prefix(n), nil
	}
	if i := slices.IndexFunc(dimensions, func(d Dimension) bool { return d.name == spelled }); i >= 0 {
		return dimensions[i], nil
	}
	return Dimension{}, fmt.Errorf("unknown dimension %q", name)
}

// String is the name as a flag spells it.
func (d Dimension) String() string { return d.name }

// Key is the name as JSON spells it.
func (d Dimension) Key() string { return strings.ReplaceAll(d.name, "-", "_") }

// Values gives a record's value, or its two in a bi-direction slice. "" is no value.
func (d Dimension) Values(a *dialog.Attempt) []string {
	var values []string
	for _, end := range d.ends {
		values = append(values, string(end(nil, a)))
	}
	return slices.Compact(values)
}
