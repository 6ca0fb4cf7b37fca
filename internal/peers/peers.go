// Package peers names address ranges, so that a carrier with many hosts is one slice.
//
// A table has a map for all ranges and a list of the prefix lengths in use. Real files use a
// handful of lengths, so a look-up is a few probes however many ranges there are.
package peers

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

// Table gives addresses their names. The zero value is empty.
type Table struct {
	names map[block]string
	// lengths are the prefix lengths in use, shortest first, for IPv4 and IPv6.
	lengths [2][]int
}

// A block is a prefix, on one port or, with 0, on any.
type block struct {
	prefix netip.Prefix
	port   uint16
}

func family(a netip.Addr) int { return a.BitLen() / 128 }

// Add names a range: an address, a prefix or "first-last", with an optional port.
func (t *Table) Add(name, addresses string) error {
	blocks, err := parseRange(addresses)
	if err != nil {
		return err
	}
	if t.names == nil {
		t.names = map[block]string{}
	}
	for _, b := range blocks {
		if known, ok := t.names[b]; ok && known != name {
			return fmt.Errorf("%s is already named %q", addresses, known)
		}
		t.names[b] = name
		lengths := &t.lengths[family(b.prefix.Addr())]
		if i, found := slices.BinarySearch(*lengths, b.prefix.Bits()); !found {
			*lengths = slices.Insert(*lengths, i, b.prefix.Bits())
		}
	}
	return nil
}

// Name returns the name of the longest prefix that holds an address, or "". Of two that are
// as long, the one with the port wins.
func (t *Table) Name(at netip.AddrPort) string {
	addr := at.Addr().Unmap()
	if !addr.IsValid() {
		return ""
	}
	for _, bits := range slices.Backward(t.lengths[family(addr)]) {
		prefix, _ := addr.Prefix(bits) // the length is one of this family
		for _, port := range [...]uint16{at.Port(), 0} {
			if name, ok := t.names[block{prefix, port}]; ok {
				return name
			}
		}
	}
	return ""
}

// Label sets a record's peers. An end with no address keeps the name that a call record gave it.
func (t *Table) Label(a *dialog.Attempt) {
	if a.Src.IsValid() {
		a.SrcPeer = t.Name(a.Src)
	}
	if a.Dst.IsValid() {
		a.DstPeer = t.Name(a.Dst)
	}
}

// Names lists the names in order.
func (t *Table) Names() []string { return slices.Compact(slices.Sorted(maps.Values(t.names))) }

func parseRange(text string) ([]block, error) {
	addresses, port, ok := cutPort(strings.TrimSpace(text))
	var blocks []block
	for _, prefix := range parsePrefixes(addresses) {
		blocks = append(blocks, block{prefix, port})
	}
	if !ok || blocks == nil {
		return nil, fmt.Errorf("%q is no address or range; write 192.0.2.7, 192.0.2.0/24, 192.0.2.7:5080 or 192.0.2.1-192.0.2.9", text)
	}
	return blocks, nil
}

// cutPort takes the port from 192.0.2.0/24:5060, [2001:db8::1]:5060 or 2001:db8::/32:5060.
func cutPort(text string) (addresses string, port uint16, ok bool) {
	colon := strings.LastIndexByte(text, ':')
	if strings.Count(text, ":") == 1 || colon > 0 && strings.ContainsAny(text[:colon], "]/") {
		n, err := strconv.ParseUint(text[colon+1:], 10, 16)
		if err != nil || n == 0 {
			return "", 0, false
		}
		text, port = text[:colon], uint16(n)
	}
	if inner, bracketed := strings.CutPrefix(text, "["); bracketed && strings.Contains(inner, ":") {
		text = strings.Replace(inner, "]", "", 1)
	}
	return text, port, true
}

// parsePrefixes returns nil for what is no range.
func parsePrefixes(text string) (list []netip.Prefix) {
	if p, err := netip.ParsePrefix(text); err == nil {
		if p.Addr().Is4In6() && p.Bits() >= 96 {
			p = netip.PrefixFrom(p.Addr().Unmap(), p.Bits()-96)
		}
		return []netip.Prefix{p.Masked()}
	}
	from, to, isSpan := strings.Cut(text, "-")
	if !isSpan {
		to = from
	}
	first, err1 := netip.ParseAddr(strings.TrimSpace(from))
	last, err2 := netip.ParseAddr(strings.TrimSpace(to))
	first, last = first.Unmap().WithZone(""), last.Unmap().WithZone("")
	if err1 != nil || err2 != nil || first.BitLen() != last.BitLen() {
		return nil
	}
	for first.IsValid() && !last.Less(first) {
		p := netip.PrefixFrom(first, first.BitLen())
		for p.Bits() > 0 {
			wider := netip.PrefixFrom(first, p.Bits()-1)
			if wider.Masked() != wider || last.Less(lastOf(wider)) {
				break
			}
			p = wider
		}
		list, first = append(list, p), lastOf(p).Next()
	}
	return list
}

func lastOf(p netip.Prefix) netip.Addr {
	b := p.Addr().AsSlice()
	for bit := p.Bits(); bit < 8*len(b); bit++ {
		b[bit/8] |= 0x80 >> (bit % 8)
	}
	last, _ := netip.AddrFromSlice(b)
	return last
}
