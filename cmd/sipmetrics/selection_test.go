package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/pipeline"
	"github.com/sipmetrics/sipmetrics/internal/pseudonym"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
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

func TestAFindingOnAStandInLeadsToTheRealRecords(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte("a key for tests, not a secret"), 0o600); err != nil {
		t.Fatal(err)
	}
	key, err := pseudonym.Load(path)
	if err != nil {
		t.Fatal(err)
	}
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
