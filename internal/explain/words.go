package explain

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func outcomeWords(a *dialog.Attempt) string {
	status := "a failure whose status the source does not give"
	if a.Status != 0 {
		status = strconv.Itoa(a.Status)
	}
	var why string
	switch a.Outcome {
	case dialog.Success:
		why = "the caller got an answer"
		if a.Status != 0 {
			why = "the caller got a " + status
		}
	case dialog.Failed:
		why = "the caller's last request ended with " + status
	case dialog.Cancelled:
		why = "the caller gave up before an answer"
	case dialog.Redirected:
		why = "the caller got a " + status + " and was not seen to follow it"
	case dialog.Challenged:
		why = "the caller got a " + status + " and no retry with good credentials continued the attempt"
	case dialog.Timeout:
		why = "the caller's request timed out with no response that could end it, which counts as a 408"
	case dialog.Incomplete:
		why = "the input does not show how it ended, so it is in no metric"
	}
	if a.FinalResponse.Valid {
		why += " after " + duration(a.FinalResponse.Value)
	}
	if a.Requests.Value > 1 {
		why += fmt.Sprintf(". Its %d requests count as one attempt", a.Requests.Value)
	}
	return fmt.Sprintf("Outcome %s: %s.", a.Outcome, why)
}

func duration(d time.Duration) string {
	return strconv.FormatFloat(d.Round(time.Microsecond).Seconds(), 'f', -1, 64) + " s"
}

func endingWords(a *dialog.Attempt) string {
	bye := "the " + a.EndedBy.String() + "'s BYE "
	if a.EndedBy == 0 {
		bye = "the BYE "
	}
	var why string
	switch a.Ending {
	case dialog.Completed:
		why = bye + "got a 2xx"
	case dialog.Refused:
		why = bye + "got a failure, and no retry succeeded"
	case dialog.ByeTimeout:
		why = bye + "got a 408 or no response. Where there was none, Timer F is t4 of SDD and SDT"
	case dialog.Open:
		if why = bye + "had no verdict when the input ended"; a.EndedBy == 0 {
			why = "no BYE was seen in the answered dialog"
		}
	}
	if a.Reason != "" {
		verdict := "is no failure"
		if !a.DisconnectFailure.Valid {
			verdict = "is not judged"
		} else if a.DisconnectFailure.Value {
			verdict = "is a failure"
		}
		why += fmt.Sprintf(". Its Reason, %s, %s", a.Reason, verdict)
	}
	return fmt.Sprintf("Ending %s: %s.", a.Ending, why)
}

// A share is what one attempt adds to a ratio.
type share struct {
	Metric      string `json:"metric"`
	Numerator   int    `json:"numerator"`
	Denominator int    `json:"denominator"`
	Why         string `json:"why"`
}

// shares asks the metrics themselves, so the words cannot part from the figures.
func shares(a *dialog.Attempt) (list []share) {
	for _, m := range metrics.Ratios() {
		if m.Kind != a.Kind {
			continue
		}
		s := share{Metric: m.Key}
		if m.Covers(a) {
			s.Denominator = 1
		}
		if m.Counts(a) {
			s.Numerator = 1
		}
		switch hit := matched(&m.Count, a); {
		case a.Outcome == dialog.Incomplete:
			s.Why = "left out: it is incomplete"
		case a.Unknown&m.Needs != 0:
			s.Why = fmt.Sprintf("left out: %s records do not give the %s", a.Format, a.Unknown&m.Needs)
		case s.Denominator == 0:
			s.Why = "left out: it has " + matched(&m.Except, a)
		case hit != "":
			s.Why = "it has " + hit
		default:
			s.Why = "it does not have " + wanted(&m.Count)
		}
		list = append(list, s)
	}
	return list
}

// matched names what a record has of a match, or gives "".
func matched(m *metrics.Match, a *dialog.Attempt) string {
	switch {
	case slices.Contains(m.Outcomes, a.Outcome):
		return "outcome " + a.Outcome.String()
	case slices.Contains(m.Statuses, a.Status):
		return "status " + strconv.Itoa(a.Status)
	case slices.Contains(m.Endings, a.Ending):
		return "ending " + a.Ending.String()
	case m.DisconnectFailure && a.DisconnectFailure.Value:
		return "a failure Reason"
	}
	return ""
}

func wanted(m *metrics.Match) string {
	parts := slices.Concat(named("outcome", m.Outcomes), named("status", m.Statuses), named("ending", m.Endings))
	if m.DisconnectFailure {
		parts = append(parts, "a failure Reason")
	}
	return strings.Join(parts, " or ")
}

func named[T comparable](column string, values []T) []string {
	if len(values) == 0 {
		return nil
	}
	var names []string
	for _, v := range values {
		names = append(names, fmt.Sprint(v))
	}
	return []string{column + " " + strings.Join(names, "/")}
}

func joinWords(j dialog.Join) string {
	var evidence string
	switch j.By {
	case dialog.ByHeader:
		evidence = j.Detail + " ties them"
	case dialog.ByNonce:
		evidence = "its credentials quote the nonce of the other's challenge"
	case dialog.ByCallID:
		evidence = "one Call-ID is the other with a suffix"
	case dialog.ByTag:
		evidence = "they have the same From tag, From user and CSeq"
	case dialog.BySDP:
		evidence = "they have the same SDP origin, and no other pending call has it"
	case dialog.ByTiming:
		evidence = j.Detail + " agree"
	}
	evidence = fmt.Sprintf("it was sent %s later, and %s", duration(j.After), evidence)
	switch {
	case j.Verdict == dialog.Ambiguous:
		return fmt.Sprintf("%s was not joined to %s, since other attempts fitted as well: %s.", j.CallID, j.To, evidence)
	case j.Verdict == dialog.Undone:
		return fmt.Sprintf("%s was not joined to %s, which was not answered within 2 s after it, although %s.", j.CallID, j.To, evidence)
	case j.By.IsGuess():
		evidence += ". This is a guess"
	}
	return fmt.Sprintf("%s is joined to %s by %s: %s.", j.CallID, j.To, j.By, evidence)
}
