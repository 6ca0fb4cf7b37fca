// Package sql writes the queries that compute the metrics from a dataset on another engine.
//
// They are generated from the one table of metrics, so they cannot drift from analyze. A
// query has the same steps in every dialect: find each record's slices, reduce it to one
// value for each metric, null where the metric does not cover it, and aggregate those.
package sql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

// Query asks for one row for each slice, with the figures of the metrics table.
type Query struct {
	// Dir is the dataset's directory or URL. Table, if set, holds the records instead.
	Dir, Table string
	Legs       bool
	By         []metrics.Dimension
	Window     time.Duration
	// Since and Until, if set, bound the records' starts.
	Since, Until time.Time
	// Metrics, if set, are the only ones to compute.
	Metrics []*metrics.Metric
}

// Text returns one statement.
func (q *Query) Text(d *Dialect) (string, error) {
	source, err := q.source(d)
	if err != nil {
		return "", err
	}
	steps := []string{step("records", "SELECT * FROM "+source+q.period(d))}
	last := "records"
	var keys, results []string
	// A step for each, since two lists that are unnested side by side are not crossed.
	slice := func(name, value string) {
		key := "key_" + strconv.Itoa(len(keys)+1)
		steps = append(steps, step("by_"+name, fmt.Sprintf("SELECT *, %s AS %s FROM %s", value, key, last)))
		keys, results, last = append(keys, key), append(results, fmt.Sprintf(`%s AS "%s"`, key, name)), "by_"+name
	}
	if q.Window > 0 {
		slice("window_start", fmt.Sprintf(d.window, max(1, q.Window.Microseconds())))
	}
	for _, dimension := range q.By {
		slice(strings.ReplaceAll(dimension.Key(), ":", "_"), d.valueOf(dimension.Key()))
	}

	values := append(slices.Clone(keys), "kind", "outcome")
	for _, m := range metrics.All() {
		if q.wants(m) {
			values = append(values, d.measure(m)+" AS "+m.Key)
		}
	}
	steps = append(steps, step("measures", "SELECT\n    "+strings.Join(values, ",\n    ")+"\n  FROM "+last))
	for _, f := range column.Figures() {
		if q.wants(f.Metric) {
			results = append(results, d.figure(f)+" AS "+f.Name)
		}
	}
	text := "WITH " + strings.Join(steps, ", ") + "\nSELECT\n  " + strings.Join(results, ",\n  ") + "\nFROM measures"
	if len(keys) > 0 {
		text += "\nGROUP BY " + strings.Join(keys, ", ") + "\nORDER BY " + strings.Join(keys, " NULLS FIRST, ") + " NULLS FIRST"
	}
	return text + ";\n", nil
}

func step(name, query string) string { return name + " AS (\n  " + query + "\n)" }

func (q *Query) wants(m *metrics.Metric) bool {
	return len(q.Metrics) == 0 || slices.Contains(q.Metrics, m)
}

// period also bounds the partitions, so that the engine opens no others. A leg lies in its
// attempt's, which may be the day before or, by another clock, after.
func (q *Query) period(d *Dialect) string {
	var terms []string
	bound := func(t time.Time, startIs, dayIs string, margin int) {
		if t.IsZero() {
			return
		}
		t = t.UTC().Add(time.Microsecond - 1).Truncate(time.Microsecond)
		terms = append(terms, `"start" `+startIs+" "+fmt.Sprintf(d.time, t.Format("2006-01-02 15:04:05.999999")))
		if q.Legs {
			t = t.AddDate(0, 0, margin)
		}
		if q.Table == "" {
			terms = append(terms, fmt.Sprintf(`"day" %s '%s'`, dayIs, t.Format(time.DateOnly)))
		}
	}
	bound(q.Since, ">=", ">=", -1)
	bound(q.Until, "<", "<=", 1)
	if len(terms) == 0 {
		return ""
	}
	return "\n  WHERE " + strings.Join(terms, " AND ")
}

// valueOf gives the expression for a dimension. Most are the column of the same name.
func (d *Dialect) valueOf(key string) string {
	if length, ok := strings.CutPrefix(key, "prefix:"); ok {
		return "nullif(" + fmt.Sprintf(d.extract, "to_user", "^([+]?(?:[0-9*#]{"+length+"}|[0-9*#]+$))") + ", '')"
	}
	switch key {
	case "from_user", "to_user":
		return fmt.Sprintf("%s || coalesce('@' || %s, '')", key, strings.Replace(key, "user", "domain", 1))
	case "user", "domain":
		ends := fmt.Sprintf("[coalesce(%s, ''), coalesce(%s, '')]", d.valueOf("from_"+key), d.valueOf("to_"+key))
		return "nullif(" + fmt.Sprintf(d.eachDistinct, ends) + ", '')"
	}
	return key
}

// measure gives a record's sample of a delay, or 1 or 0 for a ratio.
func (d *Dialect) measure(m *metrics.Metric) string {
	covered := []string{fmt.Sprintf("kind = '%s' AND outcome <> '%s'", m.Kind, dialog.Incomplete)}
	if !m.Only.IsZero() {
		covered = append(covered, matches(m.Only))
	}
	if !m.Except.IsZero() {
		covered = append(covered, "NOT "+matches(m.Except))
	}
	if m.Needs != 0 {
		for fact := range strings.SplitSeq(m.Needs.String(), ",") {
			covered = append(covered, fmt.Sprintf(`coalesce(',' || "unknown" || ',', '') NOT LIKE '%%,%s,%%'`, fact))
		}
	}
	value := m.Column
	switch {
	case m.IsRatio() && m.Invert:
		value = "CASE WHEN " + matches(m.Count) + " THEN 0 ELSE 1 END"
	case m.IsRatio():
		value = "CASE WHEN " + matches(m.Count) + " THEN 1 ELSE 0 END"
	case column.ByName(m.Column).Type == column.Int:
		value = fmt.Sprintf(d.float, value)
	case column.ByName(m.Column).Type == column.Floats:
		value += " ELSE []"
	}
	return "CASE WHEN " + strings.Join(covered, " AND ") + "\n      THEN " + value + " END"
}

// matches is never null, so that it can be negated.
func matches(m metrics.Match) string {
	terms := slices.Concat(
		oneOf("outcome", "'%s'", m.Outcomes), oneOf("coalesce(status, 0)", "%d", m.Statuses), oneOf("coalesce(ending, '')", "'%s'", m.Endings))
	if m.DisconnectFailure {
		terms = append(terms, "coalesce(disconnect_failure, false)")
	}
	return "(" + strings.Join(terms, " OR ") + ")"
}

func oneOf[T comparable](value, format string, list []T) []string {
	if len(list) == 0 {
		return nil
	}
	var items []string
	for _, item := range list {
		items = append(items, fmt.Sprintf(format, item))
	}
	return []string{value + " IN (" + strings.Join(items, ", ") + ")"}
}

func (d *Dialect) figure(f column.Figure) string {
	switch {
	case f.Metric == nil && f.Outcome == 0:
		return fmt.Sprintf("count(CASE WHEN kind = '%s' THEN 1 END)", f.Kind)
	case f.Metric == nil:
		return fmt.Sprintf("count(CASE WHEN kind = '%s' AND outcome = '%s' THEN 1 END)", f.Kind, f.Outcome)
	case f.Stat == "percent":
		return fmt.Sprintf("100 * avg(%s)", f.Metric.Key)
	case f.Stat == "numerator":
		return fmt.Sprintf("count(nullif(%s, 0))", f.Metric.Key)
	case f.Stat == "denominator":
		return fmt.Sprintf("count(%s)", f.Metric.Key)
	}
	return d.statistic(f.Stat, f.Metric.Key, column.ByName(f.Metric.Column).Type == column.Floats)
}
