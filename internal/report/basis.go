package report

import (
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

var factWords = map[dialog.Facts]string{
	dialog.FactStatus:                     "the SIP status of a failure",
	dialog.FactEnding:                     "whether the BYE was answered",
	dialog.FactReason:                     "why a call ended",
	dialog.FactStatus | dialog.FactReason: "all that ISA and SDF need",
	dialog.FactRRD:                        "how long a registration took",
	dialog.FactSRD:                        "when ringing began",
	dialog.FactDialogs:                    "the early dialogs",
	dialog.FactSDD:                        "the BYE's delay",
	dialog.FactSDT:                        "how long a call lasted",
	dialog.FactHops:                       "Max-Forwards",
}

// WhyUnknown says why records of these formats, from reading.Summary, stay out of a metric.
func WhyUnknown(m *metrics.Metric, formats []string) string {
	lacks := m.Needs
	if m == metrics.SDTFailed { // call records have the duration, but not the ending that picks the calls
		lacks = dialog.FactEnding
	}
	return sourceWords(formats) + " not tell " + factWords[lacks]
}

// formatsOfAllKinds can hold registrations and messages. The others hold only calls.
var formatsOfAllKinds = []string{dialog.FormatCapture, "acc", "sip-clf"}

// WhyAbsent says that these formats can hold no record of a metric's kind, or gives "".
func WhyAbsent(m *metrics.Metric, formats []string) string {
	hasAllKinds := func(format string) bool { return slices.Contains(formatsOfAllKinds, format) }
	if m.Kind == dialog.Invite || len(formats) == 0 || slices.ContainsFunc(formats, hasAllKinds) {
		return ""
	}
	return sourceWords(formats) + " not cover " + kindNouns[m.Kind]
}

// whyLeftOut says what the source withholds from a result, or gives "".
func whyLeftOut(m *metrics.Metric, basis metrics.Basis, formats []string) string {
	if basis.Unknown > 0 {
		return WhyUnknown(m, formats)
	}
	return WhyAbsent(m, formats)
}

// sourceWords names the source that lacks a fact, where only one can be meant.
func sourceWords(formats []string) string {
	if others := recordFormats(formats); len(others) == 1 {
		return "the " + others[0] + " records do"
	}
	return "the source does"
}

// recordFormats lists the formats other than captures.
func recordFormats(formats []string) []string {
	others := slices.DeleteFunc(slices.Clone(formats), func(f string) bool { return f == dialog.FormatCapture })
	slices.Sort(others)
	return slices.Compact(others)
}

// and lists words as a sentence does.
func and(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " and " + words[len(words)-1]
}
