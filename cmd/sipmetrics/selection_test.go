package main

import (
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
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
