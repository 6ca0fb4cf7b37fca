package peers

import (
	"net/netip"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var forms = map[string]string{
	"map":            "# trunks\nbig one: [192.0.2.0/24, '2001:db8::/32']\nsmall:\n  - 192.0.2.7:5080\n",
	"map of strings": "---\nbig one: 192.0.2.0/24, 2001:db8::/32\nsmall: 192.0.2.7:5080 # SBC\n",
	"wrapped map":    "peers:\n  big one:\n    - 192.0.2.0/24\n    - 2001:db8::/32\n  small: 192.0.2.7:5080\n",
	"reversed map":   "192.0.2.0/24: big one\n2001:db8::/32: big one\n192.0.2.7:5080: small\n",
	"list":           "peers:\n- name: big one\n  ranges: [192.0.2.0/24, 2001:db8::/32]\n- {name: small, cidr: '192.0.2.7:5080'}\n",
	"two documents":  "big one: [192.0.2.0/24, 2001:db8::/32]\n---\nsmall: 192.0.2.7:5080\n",
	"alias":          "- {name: &n big one, cidr: 192.0.2.0/24}\n- {name: *n, cidr: '2001:db8::/32'}\n- small: 192.0.2.7:5080\n",
	"json":           `{"big one": ["192.0.2.0/24", "2001:db8::/32"], "small": "192.0.2.7:5080"}`,
	"range first":    "192.0.2.0/24   big one\n\n2001:db8::/32\tbig one # v6\n192.0.2.7:5080 small\n",
	"name first":     "big one 192.0.2.0/24, 2001:db8::/32\nsmall = 192.0.2.7:5080\n",
	"csv":            "name,cidr,remark\n\"big one\",192.0.2.0/24,\"old, but good\"\nbig one,2001:db8::/32,was 192.0.3.0\n,,\nsmall,192.0.2.7:5080,\n",
	"port column":    "sep=;\nOur trunks;;\nIP address;Port;Name\n192.0.2.0-192.0.2.255;;big one\n2001:db8::/32;;big one\n192.0.2.7;5080;small\n",
}

func TestEveryFormGivesTheSameNames(t *testing.T) {
	for form, text := range forms {
		table, err := parse(text)
		if err != nil {
			t.Errorf("%s: %v", form, err)
			continue
		}
		for at, want := range map[string]string{"192.0.2.7:5060": "big one", "192.0.2.7:5080": "small", "[::ffff:192.0.2.7]:5080": "small",
			"[2001:db8::5]:1": "big one", "192.0.3.0:5060": "", "[::1]:5060": ""} {
			if got := table.Name(netip.MustParseAddrPort(at)); got != want {
				t.Errorf("%s: %s is %q, want %q", form, at, got, want)
			}
		}
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"a: 192.0.2.1\nb: 192.0.2.300":         `line 2: "192.0.2.300" is no address`,
		"a:\n - 192.0.2.1\n - 192.0.2.0/33":    `line 3: "192.0.2.0/33" is no address`,
		"a: 192.0.2.1\nb:":                     `line 2: "b" needs a range`,
		"a: 192.0.2.1\nb: [":                   "line 2",
		"a 192.0.2.1\n\nb 192.0.2.1/32":        `line 3: 192.0.2.1/32 is already named "a"`,
		"a 192.0.2.1\n192.0.2.2":               "line 2: 192.0.2.2 has no name",
		"a,192.0.2.1\nb,sbc.example.com":       "line 2: \"b sbc.example.com\" has no address",
		"a 192.0.2.1 192.0.2.9-192.0.2.2":      "line 1",
		"192.0.2.1,:":                          "has no name",
		"a 192.0.2.1:70000":                    "line 1",
		"my-host sbc.example.com\nb 192.0.2.1": "line 1",
		"a 192.0.2.0 255.255.255.0":            "line 1: 255.255.255.0: a mask belongs in its range",
		"tag,ip_addr,mask\na,192.0.2.0,24":     "line 1: a mask belongs in its range",
		"# nothing":                            "no peer",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v; want %s", text, err, want)
		}
	}
}

func TestASpanHoldsJustItsAddresses(t *testing.T) {
	host := func(n int) netip.Addr { return netip.AddrFrom4([4]byte{255, 255, byte(252 + n>>8), byte(n)}) }
	rapid.Check(t, func(t *rapid.T) {
		first := rapid.IntRange(0, 1023).Draw(t, "first")
		last := rapid.IntRange(first, 1023).Draw(t, "last")
		var table Table
		if err := table.Add("a", host(first).String()+"-"+host(last).String()); err != nil {
			t.Fatal(err)
		}
		for n := range 1024 {
			if named := table.Name(netip.AddrPortFrom(host(n), 5060)) != ""; named != (first <= n && n <= last) {
				t.Fatalf("%s is named: %v", host(n), named)
			}
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, text := range forms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, err := parse(text)
		if err != nil {
			return
		}
		for b := range table.names {
			if table.Name(netip.AddrPortFrom(b.prefix.Addr(), b.port)) == "" && !b.prefix.Addr().Is4In6() {
				t.Errorf("%v has no name", b)
			}
		}
	})
}
