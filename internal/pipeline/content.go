package pipeline

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/capture"
	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

// contents words the counters of package dissect that tell what a capture holds in place of SIP.
var contents = []struct{ oddity, words string }{
	{"tls_on_sip_port", "of TLS on a SIP port, which cannot be read"},
	{"tls", "of TLS, which cannot be read"},
	{"encrypted_esp", "of encrypted IPsec"},
	{"compressed_websocket", "of compressed WebSocket"},
	{"http", "of HTTP"},
	{"rtp", "of RTP or RTCP"},
	{"icmp_quotes", "of ICMP that quotes SIP"},
	{"unknown_link", "of an unknown link type"},
	{"cut_headers", "cut short by the snap length"},
	{"truncated_unreadable", "of SIP cut too short to read"},
	{"malformed", "of malformed SIP"},
	{"bad_hep", "of broken HEP"},
	{"bad_headers", "with broken headers"},
	{"not_sip", "of other protocols"},
}

// warnOfContent says why captures that could be read gave less than the user will expect.
func warnOfContent(inputs []*capture.Input, links map[dissect.LinkType]string, sum *reading.Summary) {
	for _, link := range slices.Sorted(maps.Keys(links)) {
		if !link.Known() {
			sum.Warn(fmt.Sprintf("%s: link type %d is unknown, so its packets were passed over", links[link], link))
		}
	}
	name := inputs[0].Name
	if len(inputs) > 1 {
		name = fmt.Sprintf("%s and %d more", name, len(inputs)-1)
	}
	switch counts := &sum.Quality; {
	case counts.Packets == 0:
		sum.Warn(name + ": no SIP: there are no packets")
	case counts.Messages == 0:
		sum.Warn(fmt.Sprintf("%s: no SIP in %s", name, describeContent(counts)))
	}
}

func describeContent(counts *quality.Counts) string {
	count := func(name string) uint64 {
		if o := quality.Lookup(name); o != nil {
			return counts.Of(o).Count
		}
		return 0
	}
	var parts []string
	for _, c := range contents {
		if n := count(c.oddity); n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, c.words))
		}
	}
	packets := fmt.Sprintf("%d packets", counts.Packets)
	if counts.Packets == 1 {
		packets = "1 packet"
	}
	return packets + ": " + cmp.Or(strings.Join(parts, "; "), "only parts of messages, or no data")
}
