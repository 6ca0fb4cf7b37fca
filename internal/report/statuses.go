package report

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// statuses lists the final statuses by frequency: in a line for each kind, or on a page in a table.
func (r *Report) statuses() (blocks []document.Block) {
	const maxInLine = 12
	table := document.Table{Columns: []document.Column{{Title: "kind"}, {Title: "final status"},
		{Title: "count", Numeric: true}, {Title: "share of the kind", Numeric: true}}}
	for _, kind := range r.present() {
		list := r.Total.Statuses(kind)
		var total uint64
		var words []string
		for _, s := range list {
			total += s.Count
			words = append(words, fmt.Sprintf("%d (%s)", s.Status, Count(s.Count)))
		}
		for _, s := range list {
			share := RatioCell(metrics.Ratio{Numerator: s.Count, Denominator: total})
			share.Share = share.Value / 100
			table.Rows = append(table.Rows, []document.Cell{{Text: kind.String()},
				{Text: strings.TrimSpace(strconv.Itoa(s.Status) + " " + phrases[s.Status])}, CountCell(s.Count), share})
		}
		if shown := max(maxInLine, r.top(0, 0)); len(words) > shown+1 {
			words = append(words[:shown], fmt.Sprintf("and %d rarer ones", len(words)-shown))
		}
		if len(words) > 0 {
			blocks = append(blocks, document.Paragraph{Text: "Final statuses of " + kindNouns[kind] + ": " + strings.Join(words, ", ")})
		}
	}
	if r.isPage() && len(table.Rows) > 0 {
		return []document.Block{table}
	}
	return blocks
}

// phrases are the usual reason phrases of the final statuses that are often seen.
var phrases = map[int]string{
	200: "OK", 202: "Accepted", 300: "Multiple Choices", 301: "Moved Permanently", 302: "Moved Temporarily",
	305: "Use Proxy", 380: "Alternative Service", 400: "Bad Request", 401: "Unauthorized", 402: "Payment Required",
	403: "Forbidden", 404: "Not Found", 405: "Method Not Allowed", 406: "Not Acceptable",
	407: "Proxy Authentication Required", 408: "Request Timeout", 410: "Gone", 413: "Request Entity Too Large",
	415: "Unsupported Media Type", 416: "Unsupported URI Scheme", 420: "Bad Extension", 422: "Session Interval Too Small",
	423: "Interval Too Brief", 433: "Anonymity Disallowed", 480: "Temporarily Unavailable",
	481: "Call/Transaction Does Not Exist", 482: "Loop Detected", 483: "Too Many Hops", 484: "Address Incomplete",
	485: "Ambiguous", 486: "Busy Here", 487: "Request Terminated", 488: "Not Acceptable Here", 491: "Request Pending",
	500: "Server Internal Error", 501: "Not Implemented", 502: "Bad Gateway", 503: "Service Unavailable",
	504: "Server Time-out", 513: "Message Too Large", 580: "Precondition Failure", 600: "Busy Everywhere",
	603: "Decline", 604: "Does Not Exist Anywhere", 606: "Not Acceptable", 607: "Unwanted", 608: "Rejected",
}
