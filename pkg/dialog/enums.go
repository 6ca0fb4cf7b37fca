package dialog

import "strings"

// Kind is what the caller set out to do.
type Kind uint8

// The kinds of attempt.
const (
	Invite Kind = iota + 1
	Register
	Message
)

func (k Kind) String() string { return name(k, "invite", "register", "message") }

// Outcome is how an attempt's setup ended.
type Outcome uint8

// The outcomes. An Incomplete attempt is in no metric.
const (
	Success    Outcome = iota + 1 // a 2xx
	Failed                        // a 4xx, 5xx or 6xx that no other outcome takes
	Cancelled                     // a 487, or a CANCEL with no final response
	Redirected                    // a 3xx that was not followed
	Challenged                    // a 401, 402 or 407 that was not answered
	Timeout                       // Timer B or F; the status is 408
	Incomplete                    // the source does not show the end
)

func (o Outcome) String() string {
	return name(o, "success", "failed", "cancelled", "redirected", "challenged", "timeout", "incomplete")
}

// Ending is how an answered call ended.
type Ending uint8

// The endings.
const (
	Completed  Ending = iota + 1 // the BYE got a 2xx
	Refused                      // it got another final response
	ByeTimeout                   // it got a 408, or Timer F fired
	Open                         // no BYE, or no verdict on it
)

func (e Ending) String() string { return name(e, "completed", "refused", "timeout", "open") }

// Party is one end of a call.
type Party uint8

// The parties.
const (
	Caller Party = iota + 1
	Callee
)

func (p Party) String() string { return name(p, "caller", "callee") }

// Link is the evidence that two Call-IDs belong to one attempt.
type Link uint8

// The kinds of evidence, strongest first.
const (
	ByHeader Link = iota + 1
	ByNonce
	ByCallID
	ByTag
	BySDP
	ByTiming
)

func (l Link) String() string { return name(l, "header", "nonce", "call_id", "tag", "sdp", "timing") }

// IsGuess reports whether the evidence is circumstantial.
func (l Link) IsGuess() bool { return l >= BySDP }

// name gives "" for the zero value, which is null, and for any value past the last.
func name[T ~uint8](v T, names ...string) string {
	if v == 0 || int(v) > len(names) {
		return ""
	}
	return names[v-1]
}

// Facts is a set of things that a source may or may not tell about an attempt.
type Facts uint16

// The facts.
const (
	FactStatus  Facts = 1 << iota // the SIP status, beyond answered or not
	FactEnding                    // the verdict on the BYE
	FactReason                    // the Reason of the BYE
	FactRRD                       // RRD
	FactSRD                       // SRD
	FactDialogs                   // the SRD of each early dialog
	FactSDD                       // SDD
	FactSDT                       // SDT
	FactHops                      // HpR
)

var factNames = [...]string{"status", "ending", "reason", "rrd", "srd", "dialogs", "sdd", "sdt", "hops"}

// String lists the facts with commas between them.
func (f Facts) String() string {
	if f == 0 {
		return ""
	}
	var names []string
	for i, n := range factNames {
		if f&(1<<i) != 0 {
			names = append(names, n)
		}
	}
	return strings.Join(names, ",")
}

// ParseFacts undoes Facts.String. It reports false where it meets an unknown name.
func ParseFacts(list string) (f Facts, ok bool) {
	if list == "" {
		return 0, true
	}
names:
	for n := range strings.SplitSeq(list, ",") {
		for i, known := range factNames {
			if n == known {
				f |= 1 << i
				continue names
			}
		}
		return f, false
	}
	return f, true
}
