//go:build peers

package sadf

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/loadtest"
	"github.com/sipmetrics/sipmetrics/internal/loadtest/sim"
)

func TestPeerSysstat(t *testing.T) {
	data := filepath.Join(t.TempDir(), "sa")
	from := time.Now()
	if out, err := exec.Command("sar", "-o", data, "1", "3").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	step := loadtest.Span{From: from.UnixNano(), To: time.Now().UnixNano()}
	var first Usage
	for i, args := range [][]string{
		{"-d", "--", "-u", "-r", "-P", "ALL"}, {"-d", "--", "-A"}, {"-dh", "--", "-u", "-r", "-P", "ALL"},
		{"-dU", "--", "-u", "ALL", "-r", "ALL", "-P", "ALL"}, {"-dT", "--", "-u", "-r", "-P", "ALL"},
	} {
		sadf := exec.Command("sadf", slices.Insert(args, 1, data)...)
		sadf.Env = append(os.Environ(), "TZ=XYZ-3")
		out, err := sadf.Output()
		if err != nil {
			t.Fatal(err)
		}
		stats, err := Read("sadf", bytes.NewReader(out), time.FixedZone("XYZ", 3*3600))
		if err != nil || len(stats.Warnings) > 0 {
			t.Fatalf("%v: %v, %+v", args, err, stats)
		}
		u := stats.During(step)
		if i == 0 {
			first = u
		}
		sim.Near(t, sadf.String()+": CPU", u.CPU, float64(first.CPU), 1e-9)
		sim.Near(t, sadf.String()+": busiest core", u.Core, float64(first.Core), 1e-9)
		sim.Near(t, sadf.String()+": memory", u.Memory, float64(first.Memory), 1e-9)
	}
	if first.Memory <= 0 {
		t.Errorf("memory is %v%% used", first.Memory)
	}
}
