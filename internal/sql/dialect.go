package sql

import (
	"fmt"
	"slices"
)

// Dialect is what differs between engines. Its strings are formats.
type Dialect struct {
	Name string

	window, time, extract, eachDistinct, float string
	// statistic aggregates the samples in a column, or in a column of lists.
	statistic func(stat, samples string, inLists bool) string
	// files reads the Parquet files that a pattern matches below a directory.
	files func(dir, pattern string, partitioned bool) (string, error)
}

// Dialects lists the engines.
var Dialects = []*Dialect{
	{
		Name:   "duckdb",
		window: "make_timestamptz(" + floor(`epoch_us("start")`, "%[1]d") + ")",
		time:   "TIMESTAMPTZ '%s+00'", extract: "regexp_extract(%s, '%s', 1)", eachDistinct: "unnest(list_distinct(%s))",
		float: "CAST(%s AS DOUBLE)", statistic: duckDBStatistic, files: duckDBFiles,
	},
	{
		Name:   "clickhouse",
		window: "fromUnixTimestamp64Micro(" + floor(`toUnixTimestamp64Micro("start")`, "toInt64(%[1]d)") + ", 'UTC')",
		time:   "toDateTime64('%s', 6, 'UTC')", extract: "extract(%s, '%s')", eachDistinct: "arrayJoin(arrayDistinct(%s))",
		float: "toFloat64(%s)", statistic: clickHouseStatistic, files: clickHouseFiles,
	},
}

// floor rounds down to a multiple, also before 1970, where a remainder is negative.
func floor(value, size string) string {
	return value + " - (" + value + " %% " + size + " + " + size + ") %% " + size
}

// duckDBStatistic relies on quantile_disc being the nearest rank.
func duckDBStatistic(stat, samples string, inLists bool) string {
	function, argument := stat, ""
	switch {
	case stat == "mean":
		function = "avg"
	case stat == "stddev":
		function = "stddev_pop"
	case stat[0] == 'p':
		function, argument = "quantile_disc", ", 0."+stat[1:]
	}
	switch {
	case inLists && stat == "count":
		return fmt.Sprintf("CAST(coalesce(sum(len(%s)), 0) AS BIGINT)", samples)
	case inLists:
		return fmt.Sprintf("list_aggregate(flatten(list(%s)), '%s'%s)", samples, function, argument)
	}
	return function + "(" + samples + argument + ")"
}

// clickHouseLevels lie a hair under the percentiles. ClickHouse takes the sample after the
// whole part of n·level, which is one past the nearest rank where n·level is whole. The
// hair changes nothing else below 10¹¹ samples.
const clickHouseLevels = "(0.4999999999999, 0.9499999999999, 0.9899999999999)"

func clickHouseStatistic(stat, samples string, inLists bool) string {
	call := func(function, parameters string) string {
		if inLists {
			function += "Array"
		}
		return function + parameters + "(" + samples + ")"
	}
	count, value := call("count", ""), call(stat, "")
	switch i := slices.Index([]string{"p50", "p95", "p99"}, stat); {
	case stat == "count":
		return count
	case stat == "mean":
		value = call("avg", "")
	case stat == "stddev":
		value = call("stddevPopStable", "")
	case i >= 0: // one call, so that the engine keeps the samples once
		value = fmt.Sprintf("%s[%d]", call("quantilesExact", clickHouseLevels), i+1)
	}
	return "if(" + count + " = 0, NULL, " + value + ")"
}
