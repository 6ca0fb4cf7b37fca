package findings

import (
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// The fields of a record that say where it belongs. A user is followed by @ and its domain.
const (
	dstPeer = iota
	dst
	srcPeer
	src
	toUser
	toDomain
	fromUser
	fromDomain
	userAgent
	fieldCount
)

// maxField is the longest value that a finding may name: the longest name in the DNS.
const maxField = 253

// fields holds a record's values in one string, to keep a sample small.
type fields struct {
	text string
	ends [fieldCount]uint16
}

func fieldsOf(a *dialog.Attempt) (f fields) {
	b := make([]byte, 0, 256)
	for i, value := range [fieldCount]string{dstPeer: a.DstPeer, srcPeer: a.SrcPeer, toUser: a.ToUser, toDomain: a.ToDomain,
		fromUser: a.FromUser, fromDomain: a.FromDomain, userAgent: a.UserAgent} {
		switch i {
		case dst:
			b = a.Dst.Addr().AppendTo(b)
		case src:
			b = a.Src.Addr().AppendTo(b)
		default: // one byte too many marks a value that is too long
			b = append(b, value[:min(len(value), maxField+1)]...)
		}
		if f.ends[i] = uint16(len(b)); i == toUser || i == fromUser {
			b = append(b, '@')
		}
	}
	f.text = string(b)
	return f
}

// span is the text of some neighbouring fields, or "" where the first has none or they are too long.
func (f *fields) span(first, last int) string {
	start := 0
	if first > 0 {
		start = int(f.ends[first-1])
	}
	if first == toDomain || first == fromDomain {
		start++
	}
	if start == int(f.ends[first]) || int(f.ends[last])-start > maxField {
		return ""
	}
	return f.text[start:f.ends[last]]
}

// A place is one way to group records.
type place struct {
	// name is the dimension as --by spells it, and verb leads to its value in a sentence.
	name, verb string
	value      func(*fields) string
	where      func(value string) string
}

const (
	maxPrefix  = 7 // a country, an area and an exchange
	placeCount = 10 + maxPrefix
)

// places are in order of preference, for when several hold the same records. The first is
// the whole input, in which only a span of time can stand out.
var places = func() (all [placeCount]place) {
	n := copy(all[:], []place{
		{value: func(*fields) string { return "all" }},
		column("dst-peer", "went to", dstPeer),
		column("dst", "went to", dst),
		column("src-peer", "came from", srcPeer),
		column("src", "came from", src),
		column("to-domain", "went to the domain", toDomain),
		column("from-domain", "came from the domain", fromDomain),
		user("from", "came from the user", fromUser),
		user("to", "went to the user", toUser),
		column("user-agent", "came from the user agent", userAgent),
	})
	for i := range maxPrefix {
		all[n+i] = prefix(maxPrefix - i)
	}
	return all
}()

func column(name, verb string, field int) place {
	return place{name, verb,
		func(f *fields) string { return f.span(field, field) },
		func(value string) string { return strings.ReplaceAll(name, "-", "_") + " == " + quote(value) }}
}

func user(end, verb string, field int) place {
	return place{end + "-user", verb,
		func(f *fields) string { return strings.TrimSuffix(f.span(field, field+1), "@") },
		func(value string) string { return end + " == " + quote(value) }}
}

func prefix(digits int) place {
	return place{"prefix:" + strconv.Itoa(digits), "went to numbers that start with",
		func(f *fields) string {
			number := f.text[f.ends[toUser-1]:f.ends[toUser]]
			start := len(number) - len(strings.TrimPrefix(number, "+"))
			if len(number) < start+digits || !isDigits(number[start:start+digits]) {
				return ""
			}
			return number[:start+digits]
		},
		func(value string) string { return "to_user startsWith " + quote(value) }}
}

func isDigits(s string) bool {
	for _, c := range []byte(s) {
		if c < '0' || c > '9' {
			return false
		}
	}
	return true
}

// quote makes a string of --where that holds no apostrophe, so that a shell can quote it.
func quote(value string) string {
	return strings.ReplaceAll(filter.Quote(value), "'", `\u0027`)
}
