package cdr

import (
	"compress/gzip"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"

	_ "github.com/sipmetrics/sipmetrics/internal/capture" // defines unreadable_files
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

func without(text, pattern string) string {
	return regexp.MustCompile(`(?m)^.*(`+pattern+`).*\n`).ReplaceAllString(text, "")
}

func TestRatiosAreNotBiased(t *testing.T) {
	for _, c := range []struct {
		name   string
		texts  []string
		metric *metrics.Metric
		want   string
	}{
		{"answered Asterisk calls stay out of SEER", []string{fixture(t, "asterisk.csv"), fixture(t, "cucm.csv")}, metrics.SEER, "5/7, 6 unknown"},
		{"but count in SER", []string{fixture(t, "asterisk.csv"), fixture(t, "cucm.csv")}, metrics.SER, "3/13, 0 unknown"},
		{"one unknown cause leaves out one call", []string{fixture(t, "freeswitch.csv")}, metrics.SEER, "3/6, 1 unknown"},
		{"mostly unknown causes leave out all", []string{without(fixture(t, "freeswitch.csv"), "100[2346]")}, metrics.SEER, "0/0, 3 unknown"},
		{"a log with BYEs", []string{fixture(t, "kamailio.log")}, metrics.SCR, "1/4, 0 unknown"},
		{"a log with none", []string{without(fixture(t, "kamailio.log"), "BYE")}, metrics.SCR, "0/0, 5 unknown"},
		{"whole-call rows", []string{fixture(t, "opensips.log")}, metrics.SCR, "0/0, 2 unknown"},
	} {
		r := read(t, Options{}, c.texts...).tally.Ratio(c.metric)
		if got := fmt.Sprintf("%d/%d, %d unknown", r.Numerator, r.Denominator, r.Unknown); got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
	}
}

func TestWarnings(t *testing.T) {
	answered := without(fixture(t, "kamailio-acc.csv"), "INVITE.*,[45]\\d\\d,")
	missed := without(fixture(t, "kamailio-acc.csv"), ",200,")
	if r := read(t, Options{}, answered); !r.warned("file1: no call failed") {
		t.Errorf("acc alone: %q", r.Warnings)
	}
	r := read(t, Options{}, answered, missed)
	if expect(t, r.attempts, accCalls); len(r.Warnings) > 0 {
		t.Errorf("acc with missed_calls: %q", r.Warnings)
	}
	if r := read(t, Options{}, fixture(t, "cucm.csv"), fixture(t, "asterisk.csv")); !r.warned("(cucm, asterisk) cover the same period") {
		t.Errorf("two formats: %q", r.Warnings)
	}
}

func TestFilesThatHideCallsAreCounted(t *testing.T) {
	good, sheet := fixture(t, "carrier.csv"), workbook(t, cellsOf(t, "freepbx.csv"))
	for _, c := range []struct {
		name, text string
		end        error
		want       int
	}{
		{"cut short", fixture(t, "asterisk.csv"), io.ErrUnexpectedEOF, 1},
		{"damaged from its first line", "Call ID", gzip.ErrChecksum, 1},
		{"half a workbook", sheet[:len(sheet)/2], io.EOF, 1},
		{"a column renamed", strings.Replace(good, "Talk time", "Seconds", 1), io.EOF, 1},
		{"the mapping itself", fixture(t, "carrier.yaml"), io.EOF, 0},
		{"a workbook with a sheet of notes", sheet, io.EOF, 0},
		{"a CMR", fixture(t, "cucm-cmr.csv"), io.EOF, 0},
	} {
		inputs := append(inputsOf(good), Input{Name: c.name, Optional: true, Open: func() (io.ReadCloser, error) {
			return io.NopCloser(io.MultiReader(strings.NewReader(c.text), iotest.ErrReader(c.end))), nil
		}})
		var r result
		err := Read(t.Context(), inputs, Options{Mapping: mapping(t, fixture(t, "carrier.yaml"))},
			Output{Summary: &r.Summary, Record: func(*dialog.Attempt, []dialog.Leg) error { return nil }})
		if got := r.count(quality.Lookup("unreadable_files")) + r.count(badRows); err != nil || got != c.want {
			t.Errorf("%s: counted %d times; %v; %q", c.name, got, err, r.Warnings)
		}
	}
}

func accLine(seconds int, method, id string, code int) string {
	return fmt.Sprintf("ACC: transaction answered: timestamp=%d;method=%s;from_tag=a;to_tag=b;call_id=%s;code=%d;reason=x\n", 1773478800+seconds, method, id, code)
}

func TestALongCallOutlivesTheWindow(t *testing.T) {
	log := accLine(0, "INVITE", "long", 200)
	for i := range 500 {
		log += accLine(i, "INVITE", fmt.Sprint(i), 200) + accLine(i, "BYE", fmt.Sprint(i), 200)
	}
	r := read(t, Options{window: 4 << 10}, log+accLine(3600, "BYE", "long", 200))
	if sdt := r.tally.Delay(metrics.SDTSuccess); sdt.Count != 501 || sdt.Max != 3600 {
		t.Errorf("SDT %+v; %q", sdt, r.Warnings)
	}
}

func TestAnIDIsReused(t *testing.T) {
	const week = 7 * 24 * 3600
	log := accLine(0, "INVITE", "1", 486) + accLine(1, "INVITE", "2", 486) + accLine(week, "INVITE", "1", 200)
	for _, window := range []int{0, 1} {
		if r := read(t, Options{window: window}, log); len(r.attempts) != 3 {
			t.Errorf("window %d:\n%s", window, describe(r.attempts))
		}
	}
}

func TestManyRowsOfOneID(t *testing.T) {
	var invites, registers strings.Builder
	for i := range 1500 {
		invites.WriteString(accLine(i, "INVITE", "1", 486))
		registers.WriteString(accLine(60*i, "REGISTER", "1", 200))
	}
	r := read(t, Options{}, invites.String()+accLine(1500, "INVITE", "1", 200)+registers.String())
	if r.tally.Ratio(metrics.SER).Numerator != 1 || r.tally.Ratio(metrics.IRA).Denominator != 1500 || r.count(surplusRows) != 1500-maxRows {
		t.Errorf("%d attempts, %d surplus rows", len(r.attempts), r.count(surplusRows))
	}
}

func TestBLegsWithNoALegAreOneAttempt(t *testing.T) {
	_, texts := fixtureSet(t, "freeswitch-json/*-b.*")
	r := read(t, Options{}, texts...)
	if len(r.attempts) != 1 || r.attempts[0].Status != 200 || r.count(strayRows) != 1 {
		t.Errorf("got\n%s", describe(r.attempts))
	}
}
