package exporter

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

func get(e *Exporter, path string) (int, string) {
	w := httptest.NewRecorder()
	e.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w.Code, w.Body.String()
}

func wantLines(t *testing.T, e *Exporter, lines ...string) string {
	t.Helper()
	code, page := get(e, "/metrics")
	for _, line := range lines {
		if !strings.Contains(page, "\nsipmetrics_"+line+"\n") {
			t.Errorf("status %d, and no line %s", code, line)
		}
	}
	return page
}

func tablesOf(t *testing.T, lists ...string) (tables [][]metrics.Dimension) {
	for _, list := range lists {
		var by []metrics.Dimension
		for name := range strings.SplitSeq(list, ",") {
			d, err := metrics.ParseDimension(name)
			if err != nil {
				t.Fatal(err)
			}
			by = append(by, d)
		}
		tables = append(tables, by)
	}
	return tables
}

func TestCallReportedTwiceCountsOnce(t *testing.T) {
	e := New(nil, 0)
	call := dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, Ending: dialog.Open,
		SRD: dialog.Some(1500 * time.Millisecond), Stage: dialog.SetupOnly}
	e.Add(&call)
	setup := []string{"ser_numerator_total 1", "ser_denominator_total 1", "srd_success_seconds_sum 1.5",
		`attempts_total{kind="invite",outcome="success"} 1`, `final_statuses_total{kind="invite",status="200"} 1`, `endings_total{ending="open"} 0`}
	wantLines(t, e, append(setup, "scr_denominator_total 0", "sdf_denominator_total 0")...)
	call.Stage, call.Ending, call.SDD = dialog.EndingOnly, dialog.Completed, dialog.Some(250*time.Millisecond)
	e.Add(&call)
	wantLines(t, e, append(setup, "scr_numerator_total 1", "sdf_denominator_total 1", "sdd_success_seconds_sum 0.25", `endings_total{ending="completed"} 1`)...)
}

func TestScannersCannotTakeAllSlices(t *testing.T) {
	e := New(tablesOf(t, "to-domain"), 4)
	for i := range 100 {
		e.Add(&dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Failed, Status: 404, ToDomain: fmt.Sprint(i, ".example")})
	}
	e.Add(&dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, ToDomain: "example.net"})
	page := wantLines(t, e, `slice_ser_numerator_total{by="to_domain",to_domain="example.net"} 1`,
		`slice_ser_denominator_total{by="to_domain",to_domain="(other)"} 98`, `slice_overflows_total{by="to_domain"} 98`)
	if n := strings.Count(page, "\nsipmetrics_slice_ser_numerator_total{"); n != 4 {
		t.Errorf("%d slices", n)
	}

	e.Update(&State{Time: time.Now().Add(maxIdle + time.Minute), Quality: &quality.Counts{}})
	e.Add(&dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Failed, Status: 404, ToDomain: "example.org"})
	if page = wantLines(t, e, `slice_ser_denominator_total{by="to_domain",to_domain="example.org"} 1`); strings.Contains(page, "example.net") {
		t.Error("an idle slice keeps its place")
	}
}

func TestOtherOutlivesASliceOfItsName(t *testing.T) {
	e := New(tablesOf(t, "user-agent"), 2)
	for _, agent := range []string{other, "a", "b"} {
		e.Add(&dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Failed, Status: 404, UserAgent: agent})
	}
	e.Update(&State{Time: time.Now().Add(maxIdle + time.Minute), Quality: &quality.Counts{}})
	wantLines(t, e, `slice_ser_denominator_total{by="user_agent",user_agent="(other)"} 2`)
}

func TestLabelsFromTheWire(t *testing.T) {
	e := New(tablesOf(t, "domain", "prefix:2,user-agent"), 10)
	e.Add(&dialog.Attempt{Kind: dialog.Invite, Outcome: dialog.Success, FromDomain: "example.com", ToDomain: "example.net", ToUser: "+441632960001",
		UserAgent: "caf\xe9\"\n\x1b"})
	wantLines(t, e, `slice_ser_numerator_total{by="domain",domain="example.com",prefix_2="",user_agent=""} 1`,
		`slice_ser_numerator_total{by="domain",domain="example.net",prefix_2="",user_agent=""} 1`,
		`slice_ser_numerator_total{by="prefix_2,user_agent",domain="",prefix_2="+44",user_agent="café\"\\x0a\\x1b"} 1`)
}

func TestHealth(t *testing.T) {
	e := New(nil, 0)
	want := func(code int, text string) {
		t.Helper()
		if gotCode, got := get(e, "/healthz"); gotCode != code || !strings.Contains(got, text) {
			t.Errorf("%d %q, want %d %q", gotCode, got, code, text)
		}
	}
	want(http.StatusServiceUnavailable, "not started")
	e.Update(&State{Time: time.Now()})
	want(http.StatusOK, "ok")
	e.Update(&State{Time: time.Now(), Faults: []string{"interface eth0 is down"}})
	want(http.StatusServiceUnavailable, "eth0")
	e.Update(&State{Time: time.Now().Add(-time.Minute)})
	want(http.StatusServiceUnavailable, "nothing has been processed")
}
