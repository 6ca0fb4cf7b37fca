package sql

import (
	"strings"
	"testing"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func TestNamesStayNames(t *testing.T) {
	const refused = ""
	for _, c := range []struct {
		query              Query
		duckDB, clickHouse string
	}{
		{Query{Dir: "data/"}, `read_parquet('data/attempts/day=*/*.parquet'`, `file('data/attempts/day=*/*.parquet'`},
		{Query{Dir: "/", Legs: true}, `('/legs/day=*/`, `('/legs/day=*/`},
		{Query{Dir: "x'); DROP TABLE t; --"}, `('x''); DROP TABLE t; --/attempts`, `('x''); DROP TABLE t; --/attempts`},
		{Query{Dir: "a*[b]?"}, `('a[*][[]b][?]/attempts`, refused},
		{Query{Dir: "a{1,2}"}, `('a{1,2}/attempts`, refused},
		{Query{Dir: "a\x1b[2J"}, refused, refused},
		{Query{Dir: "s3://example/sip"}, `read_parquet('s3://example/sip/attempts`, `s3('s3://example/sip/attempts`},
		{Query{Table: "sip.my calls"}, `FROM "sip"."my calls"`, `FROM "sip"."my calls"`},
		{Query{Table: `t"; --`}, refused, refused},
	} {
		for i, want := range []string{c.duckDB, c.clickHouse} {
			text, err := c.query.Text(Dialects[i])
			if (err != nil) != (want == refused) || !strings.Contains(text, want) {
				t.Errorf("%s, %+v: got %.120q, %v; want %q", Dialects[i].Name, c.query, text, err, want)
			}
		}
	}
}

// A new dimension that is no column needs its own case in valueOf.
func TestEveryDimensionHasAnExpression(t *testing.T) {
	for _, name := range metrics.DimensionNames() {
		d, err := metrics.ParseDimension(strings.Replace(name, ":N", ":4", 1))
		if err != nil {
			t.Fatal(err)
		}
		if value := Dialects[0].valueOf(d.Key()); value == d.Key() && column.ByName(value) == nil {
			t.Errorf("%s is no column", value)
		}
	}
}
