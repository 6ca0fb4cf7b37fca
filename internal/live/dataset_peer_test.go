//go:build peers && linux

package live_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/parquet/file"

	"github.com/sipmetrics/sipmetrics/internal/capture/hep/heptest"
)

// rows opens every file that an engine's glob would find, and counts the attempts.
func (r *rig) rows(dir string) (n int64) {
	r.t.Helper()
	for _, pattern := range []string{"attempts/*/*", "legs/*/*", "metrics/*"} {
		paths, err := filepath.Glob(filepath.Join(dir, pattern))
		r.check(err)
		for _, path := range paths {
			f, err := file.OpenParquetFile(path, false)
			if r.check(err); strings.HasPrefix(pattern, "attempts") {
				n += f.NumRows()
			}
			r.check(f.Close())
		}
	}
	return n
}

func TestPeerKillLeavesValidFiles(t *testing.T) {
	const calls = 200
	r := newRig(t)
	minute, stored := 0, int64(0)
	// Files are committed just after each second begins.
	for _, phase := range []time.Duration{20, 60, 110, 500} {
		p := r.live("live", "--hep", "9060", "--out", "data", "--rotate", "1s")
		c := r.dial("tcp", hepAddress)
		more := func() {
			minute++
			r.send(c, heptest.Agent{}, refusedCalls(minute, calls))
		}
		r.check(p.Until("a rotation", func() bool { more(); return r.rows(r.path("data")) > stored }))
		stored = r.rows(r.path("data"))
		time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second + phase*time.Millisecond)))
		_ = p.Stop(syscall.SIGKILL)
		if now := r.rows(r.path("data")); now < stored {
			t.Errorf("%d attempts before the kill, %d after", stored, now)
		} else {
			stored = now
		}
	}
	r.run(r.binary, "live", "--hep", "9060", "--out", "data", "--duration", "1s")
	if got, want := r.analyze("data")["invite.failed"], r.rows(r.path("data")); int64(got) != want || want < stored {
		t.Errorf("analyze reads %d attempts of %d, of which %d were there before", got, want, stored)
	}
	if left, _ := filepath.Glob(r.path("data/.sipmetrics-*")); len(left) > 0 {
		t.Errorf("the next run leaves %v", left)
	}
}

func TestPeerFullDisk(t *testing.T) {
	const calls = 50
	r := newRig(t)
	r.check(os.Mkdir(r.path("disk"), 0o700))
	// The shell keeps the mount namespace, and so the disk, for as long as the test needs it.
	holder := r.start("mount", "mounted", "unshare", "--mount", "sh", "-c", "mount -t tmpfs -o size=2m tmpfs disk && echo mounted && exec sleep 600")
	disk := fmt.Sprintf("/proc/%d/root%s", holder.Pid, r.path("disk"))
	p := r.live("live", "--hep", "9060", "--out", disk+"/data", "--rotate", "1s", "--listen", metricsAddress)
	c := r.dial("tcp", hepAddress)
	r.send(c, heptest.Agent{}, refusedCalls(0, calls))
	r.check(p.Until("the first calls", func() bool { return r.rows(disk+"/data") == calls }))

	r.check(p.Until("a full disk", func() bool { return os.WriteFile(disk+"/filler", make([]byte, 3<<20), 0o600) != nil }))
	r.send(c, heptest.Agent{}, refusedCalls(1, calls))
	r.await(p, reason("records_unwritten"), calls)
	r.check(p.UntilPrinted("no space left on device; capture goes on"))
	if code, text := r.get(metricsAddress + "/healthz"); code != 503 {
		t.Errorf("health: %d %s", code, text)
	}

	r.check(os.Remove(disk + "/filler"))
	r.check(p.UntilPrinted("has resumed"))
	r.send(c, heptest.Agent{}, refusedCalls(2, calls))
	r.await(p, "ser_denominator_total", 3*calls)
	if windows, stored := r.stop(p, syscall.SIGTERM)["invite.failed"], r.rows(disk+"/data"); windows != 3*calls || stored != 2*calls {
		t.Errorf("%d calls in the windows and %d in the dataset", windows, stored)
	}
}

func TestPeerClosedPipeStillWritesTheDataset(t *testing.T) {
	r := newRig(t)
	p := r.start("live", "listening on", "bash", "-o", "pipefail", "-c", `"$0" live --hep 9060 --window 1s --out data | grep -q 'calls 5 '`, r.binary)
	r.send(r.dial("tcp", hepAddress), heptest.Agent{}, refusedCalls(0, 5))
	r.check(p.UntilPrinted("sipmetrics: in "))
	if r.check(p.Wait()); r.rows(r.path("data")) != 5 {
		t.Errorf("%d calls of 5", r.rows(r.path("data")))
	}
}
