package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/pseudonym"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

func TestASourceWithNoLegsSaysSo(t *testing.T) {
	sel, o := &selection{legs: true}, &pipeline.Options{}
	sel.attach(o, func(*dialog.Attempt) { t.Error("an attempt was counted as a leg") }, nil)
	if err := o.OnRecord(&dialog.Attempt{Kind: dialog.Invite}, nil); err != nil {
		t.Fatal(err)
	}
	if got := sel.warnings(&reading.Summary{}); len(got) != 1 || !strings.HasPrefix(got[0], "1 of 1 attempts have no legs") {
		t.Errorf("got %q", got)
	}
}

func testKey(t *testing.T) *pseudonym.Key {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte("a key for tests, not a secret"), 0o600); err != nil {
		t.Fatal(err)
	}
	key, err := pseudonym.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func TestAFindingOnAStandInLeadsToTheRealRecords(t *testing.T) {
	key := testKey(t)
	shown := dialog.Attempt{FromUser: "alice"}
	key.Record(&shown)
	sel := &selection{key: key}
	if err := sel.narrow(sel.whereDisguisedFlag("from == " + filter.Quote(shown.FromUser+"@example.com"))[1]); err != nil {
		t.Fatal(err)
	}
	for from, want := range map[string]bool{"alice@example.com": true, "alice@example.net": false, "bob@example.com": false} {
		user, domain, _ := strings.Cut(from, "@")
		a := &dialog.Attempt{FromUser: user, FromDomain: domain}
		if got, err := sel.keeps(a); got != want || err != nil || a.FromUser != user {
			t.Errorf("%s: got %t, %v and the user %s", from, got, err, a.FromUser)
		}
	}
}

func TestRTPCountersNameNoRealFile(t *testing.T) {
	sel, o := &selection{key: testKey(t)}, &pipeline.Options{Inputs: []string{"../../testdata/pcaps/b2bua.pcap"}}
	sel.attach(o, func(*dialog.Attempt) {}, nil)
	sel.rtp = followRTP(o)
	repeated := quality.Lookup("rtp_duplicates")
	sel.rtp.Quality.Add(repeated, 1, quality.In("alice.pcap").At(7))
	sum, err := sel.read(cli.NewContext(&cli.App{ErrWriter: io.Discard}, nil, nil), o)
	if err != nil {
		t.Fatal(err)
	}
	if got := sum.Quality.Of(repeated); got.Count != 1 || !strings.HasPrefix(got.First.File(), "file-") {
		t.Errorf("got %d, first in %s", got.Count, got.First.File())
	}
}
