package pseudonym

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

func testKey() *Key { return newKey([]byte("0123456789abcdef")) }

func call() *dialog.Attempt {
	return &dialog.Attempt{ID: 0xfeedface, CallID: "secret@192.0.2.7", FromUser: "alice", SrcPeer: "gw-192.0.2.7", FromDomain: "192.0.2.7",
		ToUser: "+12025550100", ToDomain: "ip-198-51-100-9.example.net",
		Src: netip.MustParseAddrPort("192.0.2.7:5060"), Dst: netip.MustParseAddrPort("[2001:db8::1]:5080"),
		UserAgent: "Phone/2.1 (alice; 00:11:22:aa:bb:cc; 001122aabbcc; 2001:db8::1)", Origin: quality.In("alice.pcap").At(9)}
}

func TestRecordLeavesNothingReal(t *testing.T) {
	a := call()
	testKey().Record(a)
	row := string(column.AppendJSON(nil, column.All, a))
	for _, secret := range []string{"alice", "2025550100", "192.0.2.7", "198-51-100-9", "2001:db8", "secret", "feedface", "aa:bb", "aabbcc"} {
		if strings.Contains(row, secret) {
			t.Errorf("%s is in %s", secret, row)
		}
	}
	if !a.Src.Addr().Is4() || !a.Dst.Addr().Is6() || a.Dst.Port() != 5080 || a.FromDomain != a.Src.Addr().String() || a.Origin.Number != 9 ||
		!strings.HasPrefix(a.UserAgent, "Phone/2.1 ("+a.FromUser) || !strings.HasSuffix(a.ToDomain, ".example.net") {
		t.Errorf("the record lost its shape: %s", row)
	}
}

// Datasets from different months are joined on stand-ins, so these must never change.
func TestStandInsAreStable(t *testing.T) {
	a, other := call(), call()
	testKey().Record(a)
	if got, want := fmt.Sprint(a.FromUser, " ", a.Src, " ", a.Dst, " ", a.CallID),
		"u-cda6a07f4feeffc5 117.131.175.90:5060 [fdc7:8786:de2f:72b0:2163:f7ab:93de:38f9]:5080 c-d33306d2b3ab9a23898e"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	newKey([]byte("another key, as long")).Record(other)
	if a.FromUser == other.FromUser || a.Src == other.Src || a.CallID == other.CallID || a.ID == other.ID {
		t.Error("another key gives the same stand-ins")
	}
}

func TestNoTwoAddressesShareAStandIn(t *testing.T) {
	// A hash of 32 bits would merge about five pairs of these.
	const hosts = 200_000
	k, seen := testKey(), map[netip.Addr]bool{}
	for a := netip.MustParseAddr("10.0.0.0"); len(seen) < hosts; a = a.Next() {
		standIn := k.address(a)
		if seen[standIn] {
			t.Fatalf("%s shares %s", a, standIn)
		}
		seen[standIn] = true
	}
}

func TestMessage(t *testing.T) {
	k := testKey()
	k.Watch("in/alice-2026.csv")
	k.Record(call())
	got := k.Message(`in/alice-2026.csv: line 12345678: "bob \"x\"" at 14:02:03 from 192.0.2.7:5060, +12025550199, carol@example.com`)
	want := fmt.Sprintf(`in/%s-2026.csv: line 12345678: "..." at 14:02:03 from %s:5060, %s, %s@example.com`,
		k.user("alice"), k.address(call().Src.Addr()), k.user("+12025550199"), k.user("carol"))
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestLoad(t *testing.T) {
	load := func(text string) (*Key, error) {
		path := filepath.Join(t.TempDir(), "key")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return Load(path)
	}
	const random = "\x91\r\n\x00\xfe0123456789abcdef"
	for saved, want := range map[string]string{
		"\ufeff0123456789abcdef\r\n": "0123456789abcdef",
		"01234567 \r\n89abcdef\r\n":  "01234567\n89abcdef",
		"\xff\xfe" + strings.Join(strings.Split("0123456789abcdef\r\n", ""), "\x00") + "\x00": "0123456789abcdef",
		random: random,
	} {
		if k, err := load(saved); err != nil || k.user("a") != newKey([]byte(want)).user("a") {
			t.Errorf("%q is not the key %q: %v", saved, want, err)
		}
	}
	for _, text := range []string{"", "short" + strings.Repeat(" ", 20), strings.Repeat("x", maxKey+1)} {
		if _, err := load(text); err == nil {
			t.Errorf("a key of %d bytes was taken", len(text))
		}
	}
}

func FuzzSeal(f *testing.F) {
	f.Add(`from_user == "alice"`)
	f.Fuzz(func(t *testing.T, text string) {
		k := testKey()
		sealed := k.Seal(text)
		if got, err := k.Open(sealed); got != text || err != nil {
			t.Errorf("got %q, %v", got, err)
		}
		if _, err := newKey([]byte("another key, as long")).Open(sealed); err == nil {
			t.Error("another key opened it")
		}
		_, _ = k.Open(text)
		k.Record(&dialog.Attempt{UserAgent: text, FromUser: text[:len(text)/2], ToDomain: k.Message(text)})
	})
}

func BenchmarkRecord(b *testing.B) {
	k, a := testKey(), call()
	for b.Loop() {
		record := *a
		k.Record(&record)
	}
}

// A condition on a column that is not listed is printed as the user wrote it.
func TestColumnsListsAllThatRecordReplaces(t *testing.T) {
	before := call()
	before.DstPeer = "198.51.100.9"
	after := *before
	testKey().Record(&after)
	for _, c := range column.All {
		if c.Get(before).Text != c.Get(&after).Text && !slices.Contains(Columns(), c.Name) {
			t.Errorf("%s is replaced but not listed", c.Name)
		}
	}
}
