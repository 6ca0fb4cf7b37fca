package report

import (
	"strconv"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// SliceKey names a slice in a map, for what is counted beside a table.
func SliceKey(s metrics.Slice) (key string) {
	if !s.Window.IsZero() {
		key = strconv.FormatInt(s.Window.UnixMicro(), 10)
	}
	for _, value := range s.Values {
		key += strconv.Quote(value)
	}
	return key
}

// SliceKeys lists the SliceKey of each slice of a table that a record counts in.
func SliceKeys(t *metrics.Table, a *dialog.Attempt) []string {
	keys := []string{""}
	if t.Window > 0 {
		keys[0] = SliceKey(metrics.Slice{Window: metrics.WindowOf(a.Start, t.Window)})
	}
	for _, d := range t.By {
		var longer []string
		for _, key := range keys {
			for _, value := range d.Values(a) {
				longer = append(longer, key+strconv.Quote(value))
			}
		}
		keys = longer
	}
	return keys
}
