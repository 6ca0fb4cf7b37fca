package cdr

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

var (
	badRows = quality.Define("bad_rows", "rows of call records that cannot be read",
		"Some rows of the call records cannot be read, so their calls are missing or judged without them.")
	duplicateRows = quality.Define("duplicate_rows", "rows of call records that repeat another, and count once", "")
	lateRows      = quality.Define("late_rows", "rows that came after their call had been judged",
		"Some rows lie far from the rest of their call, which was judged without them, so SER may be too low.")
	surplusRows = quality.Define("surplus_rows", "rows beyond the 1,024 of one call",
		"Very many rows share one id and count as one call. The column may not be an id of calls.")
	strayRows     = quality.Define("rows_without_call", "BYEs and B legs whose call began outside the records", "")
	otherRows     = quality.Define("other_rows", "rows that no metric covers, such as an ACK's", "")
	unknownCauses = quality.Define("unknown_causes", "failed calls whose cause stands for no known status",
		"Failed calls with an unknown cause are left out of SEER, SD and ISA, so SEER may be too high.")
	clearedCalls = quality.Define("cleared_unanswered", "calls cleared normally before an answer, which have no status",
		"A call cleared normally before its answer may have been a 480 or a 487. It counts against SEER, which may be too low.")
	doubtfulTimes = quality.Define("doubtful_times", "rows that start in an hour that the clocks repeat or skip",
		"Some calls start at a change of daylight-saving time, and may be placed an hour off.")
	backwardTimes = quality.Define("backward_times", "rows whose times run backwards, and give no delay", "")
	missingIDs    = quality.Define("rows_without_id", "rows whose id is missing or was rounded by a spreadsheet",
		"Some rows have no usable id. A call that was dialled on again after a failure counts once for each try.")
	notUnicode = quality.Define("cells_not_utf8", "cells that are not UTF-8, read as Latin-1", "")
	longCells  = quality.Define("long_cells", "cells cut to 1,024 bytes", "")
)

// advice follows the count of an oddity in a warning.
var advice = []struct {
	oddity *quality.Oddity
	text   string
}{
	{lateRows, "they are left out, so no call counts twice; sort the records by time or by call"},
	{surplusRows, "they are left out; check that the id is that of a call"},
	{backwardTimes, "if the clocks changed, set --timezone"},
	{doubtfulTimes, "they are read with the offset before the change"},
	{notUnicode, "set --encoding to the file's code page"},
}

func (r *reader) addNote(text string) {
	if text != "" && !slices.Contains(r.Summary.Notes, text) {
		r.Summary.Notes = append(r.Summary.Notes, text)
	}
}

func (r *reader) mostlyBad() error {
	first := r.Summary.Quality.Of(badRows).First
	return fmt.Errorf("%s: line %d is the first of %d rows that cannot be read, of %d in all files",
		first.File(), first.Number, r.badRows, r.badRows+r.goodRows)
}

// conclude says what shows only once everything has been read.
func (r *reader) conclude() {
	sum := r.Summary
	if r.firstTime != 0 {
		sum.Cover(time.UnixMicro(r.firstTime))
		sum.Cover(time.UnixMicro(r.lastTime))
	}
	if r.badRows > shownBadRows {
		sum.Warn(fmt.Sprintf("%d rows in all cannot be read and are passed over", r.badRows))
	}
	for _, a := range advice {
		if t := sum.Quality.Of(a.oddity); t.Count > 0 {
			sum.Warn(fmt.Sprintf("%s: line %d: %s: %d; %s", t.First.File(), t.First.Number, a.oddity.Text, t.Count, a.text))
		}
	}
	var overlapping []string
	for _, s := range r.streams {
		sum.Formats = append(sum.Formats, s.name)
		r.addNote(s.limits)
		if s.answered > 0 && s.unanswered == 0 && s.failureHint != "" {
			sum.Warn(fmt.Sprintf("%s: no call failed; if failures are not logged, SER and SEER are 100%% whatever happened (%s)",
				s.fileNames(), s.failureHint))
		}
		if s.from != 0 && slices.ContainsFunc(r.streams, func(o *stream) bool { return o != s && s.from <= o.until && o.from <= s.until }) {
			overlapping = append(overlapping, s.name)
		}
	}
	if len(overlapping) > 0 {
		sum.Warn("records of several formats (" + strings.Join(overlapping, ", ") + ") cover the same period: a call that is in two is counted twice")
	}
}

func (s *stream) fileNames() string {
	if s.files == 1 {
		return s.firstFile
	}
	return fmt.Sprintf("%s and %d more", s.firstFile, s.files-1)
}
