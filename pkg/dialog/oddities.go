package dialog

import "github.com/sipmetrics/sipmetrics/pkg/quality"

var (
	retransmissions   = quality.Define("retransmissions", "requests sent again", "")
	repeatedResponses = quality.Define("repeated_responses", "final responses sent again", "")
	otherMethods      = quality.Define("other_methods", "messages that no metric covers, such as OPTIONS", "")
	lateResponses     = quality.Define("late_responses", "responses that came after their request timed out", "")
	earlierCalls      = quality.Define("calls_without_invite", "calls that began before the capture, or whose INVITE it lacks", "")
	strayResponses    = quality.Define("responses_without_request", "responses whose request was not captured",
		"Some responses have no request: the capture lost packets or lacks one direction.")
	missingFinals = quality.Define("missing_final_responses", "calls whose ACK or BYE shows a final response that was not captured",
		"Some final responses are missing, so their calls are in no metric: the capture lost packets or lacks one direction.")
	silentTimeouts = quality.Define("timeouts_without_retransmission", "UDP requests that timed out but were never sent again",
		"A client that hears nothing sends again. These did not, so they may have had answers that the capture lacks, "+
			"and ISA and IRA may be too high.")

	clockSteps = quality.Define("clock_steps", "times that the capture's clock stepped back by more than a timeout",
		"The clock stepped back, so calls that were under way then may be split or have wrong delays.")

	joins          = quality.Define("joins", "Call-IDs joined to another's attempt", "")
	guessedJoins   = quality.Define("guessed_joins", "joins that are guesses, from SDP or timing", "")
	undoneJoins    = quality.Define("undone_joins", "guessed joins that the answers disproved", "")
	ambiguousJoins = quality.Define("ambiguous_joins", "Call-IDs left alone because several attempts fitted",
		"Where a B2BUA's outgoing call fitted several incoming ones it counts as an attempt of its own, so that call counts twice.")

	openLimit = quality.Define("open_limit", "attempts closed early, at the limit on open calls",
		"More calls were open than the limit allows. Those closed early may show as incomplete or open, or count twice.")
	sizeLimit = quality.Define("attempt_size_limit", "requests, dialogs or joins beyond the limits of one attempt",
		"An attempt outgrew its limits, and the rest of it was not followed.")
	longFields = quality.Define("long_fields", "Call-IDs, users, domains or user agents cut to 1,024 bytes", "")
)
