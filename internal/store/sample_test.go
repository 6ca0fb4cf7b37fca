package store

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/reading"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
	"github.com/sipmetrics/sipmetrics/pkg/dissect"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
	"github.com/sipmetrics/sipmetrics/pkg/quality"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// A call is an attempt with its legs.
type call struct {
	dialog.Attempt
	Hops []dialog.Leg
}

// sample makes the n-th of an endless series of calls. Among them every column has values
// and nulls. testdata/v1 holds the first few, so the series must not change.
func sample(n int, start time.Time) call {
	r := rand.New(rand.NewPCG(uint64(n), 6076))
	delay := func(most time.Duration) dialog.Delay {
		return dialog.Some(time.Duration(r.Uint64()%uint64(most/time.Microsecond)) * time.Microsecond)
	}
	pick := func(n int) int { return int(r.Uint64() % uint64(n)) }
	a := dialog.Attempt{
		ID: r.Uint64(), Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, Start: start,
		CallID:   fmt.Sprintf("%016x%016x@example.com", r.Uint64(), r.Uint64()),
		FromUser: fmt.Sprintf("+1202555%04d", 100+pick(100)), FromDomain: "example.com",
		ToUser: fmt.Sprintf("+441632960%03d", pick(1000)), ToDomain: []string{"example.net", "example.org", ""}[pick(3)],
		Src:       netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(pick(200))}), uint16(5060+pick(3))),
		Dst:       netip.MustParseAddrPort("[2001:db8::1]:5060"),
		Transport: dissect.UDP, UserAgent: "phone/1." + fmt.Sprint(pick(5)), Origin: quality.In("in.pcap").At(uint64(1 + 13*n)),
		SRD: delay(3 * time.Second), FirstResponse: delay(20 * time.Millisecond), FinalResponse: delay(20 * time.Second),
		Requests: dialog.Some(1 + pick(2)), Retransmissions: dialog.Some(0), Legs: dialog.Some(2), Hops: dialog.Some(1),
		DisconnectFailure: dialog.Some(false), Format: dialog.FormatCapture,
	}
	switch n % 6 {
	case 0:
		a.Kind, a.SRD, a.RRD, a.Legs, a.DisconnectFailure = dialog.Register, dialog.Delay{}, delay(time.Second), dialog.Some(1), dialog.Optional[bool]{}
	case 1:
		a.Outcome, a.Status, a.SrcPeer, a.DstPeer = dialog.Failed, []int{404, 486, 503}[pick(3)], "büro", "carrier-a"
	case 2:
		a = dialog.Attempt{ID: a.ID, Kind: a.Kind, Outcome: a.Outcome, Start: start, FromUser: a.FromUser, SDT: delay(time.Hour),
			Format: "asterisk", Unknown: dialog.FactSRD | dialog.FactReason, Derived: dialog.FactStatus}
	case 3:
		a.Reason, a.DisconnectFailure, a.LinkedBy = "Q.850;cause=41", dialog.Some(true), dialog.ByTiming
		a.Media = dialog.Some(dialog.Media{Streams: 2, Packets: int64(pick(9000)), MeanJitter: time.Millisecond, MaxDelta: delay(time.Second).Value})
		a.DialogSRDs = []time.Duration{delay(time.Second).Value}
		fallthrough
	default:
		a.Ending, a.EndedBy, a.SDD, a.SDT = dialog.Completed, dialog.Caller, delay(50*time.Millisecond), delay(10*time.Minute)
		a.DialogSRDs = append(a.DialogSRDs, a.SRD.Value)
	}
	c := call{Attempt: a}
	for i := range a.Legs.Value {
		a.Leg, a.Start = i+1, start.Add(time.Duration(i)*time.Millisecond)
		c.Hops = append(c.Hops, a)
	}
	return c
}

// samples makes the calls from one number up to another, a step apart.
func samples(from, to int, step time.Duration) (calls []call) {
	for n := from; n < to; n++ {
		calls = append(calls, sample(n, noon.Add(time.Duration(n)*step)))
	}
	return calls
}

func summaryOf(calls []call) *reading.Summary {
	sum := &reading.Summary{Files: 1, Formats: []string{dialog.FormatCapture}, Resolution: time.Microsecond}
	for _, c := range calls {
		sum.Cover(c.Start)
	}
	sum.Quality.Packets, sum.Quality.Messages = uint64(14*len(calls)), uint64(13*len(calls))
	return sum
}

// fill returns a writer that has taken some calls, and their total.
func fill(t testing.TB, dir string, calls []call) (*Writer, *metrics.Tally) {
	t.Helper()
	w, err := Create(dir)
	must(t, err)
	t.Cleanup(w.Abort)
	total := &metrics.Tally{}
	for i := range calls {
		total.Add(&calls[i].Attempt)
		must(t, w.Write(&calls[i].Attempt, calls[i].Hops))
	}
	return w, total
}

func write(t testing.TB, dir string, calls []call) *Writer {
	t.Helper()
	w, total := fill(t, dir, calls)
	must(t, w.Commit(summaryOf(calls), total, nil))
	return w
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// filesIn lists every file below a directory, hidden ones too.
func filesIn(t testing.TB, dir string) (paths []string) {
	t.Helper()
	must(t, filepath.WalkDir(dir, func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}
