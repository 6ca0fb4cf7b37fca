package sql

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// source gives what follows FROM. No name can end its quotes, or match other files.
func (q *Query) source(d *Dialect) (string, error) {
	if q.Table != "" {
		return tableName(q.Table)
	}
	if plain.Text(q.Dir) != q.Dir {
		return "", fmt.Errorf("%s: a query cannot name a directory with control characters or bytes that are not UTF-8", q.Dir)
	}
	table := "attempts"
	if q.Legs {
		table = "legs"
	}
	partitioned := !q.Since.IsZero() || !q.Until.IsZero()
	text, err := d.files(strings.TrimRight(filepath.ToSlash(q.Dir), "/"), "/"+table+"/day=*/*.parquet", partitioned)
	if err != nil {
		return "", fmt.Errorf("%s: %w; rename the directory, or link to it", q.Dir, err)
	}
	return text, nil
}

func tableName(name string) (string, error) {
	parts := strings.Split(name, ".")
	for _, part := range parts {
		if part == "" || plain.Text(part) != part || strings.ContainsAny(part, `"\`) {
			return "", fmt.Errorf("%q is no name of a table; write TABLE or DATABASE.TABLE, without quotes", name)
		}
	}
	return `"` + strings.Join(parts, `"."`) + `"`, nil
}

func duckDBFiles(dir, pattern string, partitioned bool) (string, error) {
	if strings.Contains(dir, `\`) {
		return "", errors.New(`DuckDB takes \ for a separator`)
	}
	dir = strings.NewReplacer("'", "''", "*", "[*]", "?", "[?]", "[", "[[]").Replace(dir)
	return fmt.Sprintf("read_parquet('%s%s', hive_partitioning = %t)", dir, pattern, partitioned), nil
}

func clickHouseFiles(dir, pattern string, _ bool) (string, error) {
	if strings.ContainsAny(dir, `*?{}\`) {
		return "", errors.New(`ClickHouse cannot be told that *, ?, {, } or \ is part of a name`)
	}
	function := "file"
	if strings.Contains(dir, "://") {
		function = "s3"
	}
	return fmt.Sprintf("%s('%s%s', 'Parquet')", function, strings.ReplaceAll(dir, "'", "''"), pattern), nil
}
