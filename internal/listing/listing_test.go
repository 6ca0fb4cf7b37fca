package listing

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sipmetrics/sipmetrics/internal/column"
	"github.com/sipmetrics/sipmetrics/internal/document"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func records(n int) []dialog.Attempt {
	r := rand.New(rand.NewPCG(1, 2))
	list := make([]dialog.Attempt, n)
	for i := range list {
		list[i] = dialog.Attempt{ID: uint64(i), Kind: dialog.Invite, Outcome: dialog.Success, Status: 200, CallID: fmt.Sprint("call-", i),
			Start: time.Unix(int64(r.IntN(100)), 0).UTC(), FromUser: []string{"", "a", "a\x00", "ab", "b"}[r.IntN(5)],
			Src: netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(r.IntN(20))}), 5060),
			SRD: dialog.Delay{Value: time.Duration(r.IntN(50)) * time.Millisecond, Valid: r.IntN(4) > 0}, DialogSRDs: make([]time.Duration, r.IntN(3))}
	}
	return list
}

func nullLast(a, b bool) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) }

func TestOrderIsTheSameInMemoryAndOnDisk(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	for spec, by := range map[string]func(a, b dialog.Attempt) int{
		"kind":           func(_, _ dialog.Attempt) int { return 0 },
		"src":            func(a, b dialog.Attempt) int { return a.Src.Compare(b.Src) },
		"from_user:desc": func(a, b dialog.Attempt) int { return cmp.Compare(b.FromUser, a.FromUser) },
		"-srd_s,from": func(a, b dialog.Attempt) int {
			if !a.SRD.Valid && !b.SRD.Valid {
				a.SRD = b.SRD
			}
			return cmp.Or(nullLast(!a.SRD.Valid, !b.SRD.Valid), cmp.Compare(b.SRD.Value, a.SRD.Value),
				nullLast(a.FromUser == "", b.FromUser == ""), cmp.Compare(a.FromUser, b.FromUser))
		},
	} {
		input := records(3000)
		sorted := slices.Clone(input)
		slices.SortStableFunc(sorted, func(a, b dialog.Attempt) int { return cmp.Or(by(a, b), a.Start.Compare(b.Start)) })
		order, err := ParseOrder(spec)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range []struct{ limit, memory int }{{0, maxBytes}, {0, 50_000}, {7, maxBytes}, {1500, 50_000}, {100, 50_000}} {
			l := New(column.All, order, c.limit)
			l.sorter.maxBytes = c.memory
			for i := range input {
				l.Add(&input[i])
			}
			var got bytes.Buffer
			var want []byte
			for i := range l.Len() {
				want = append(column.AppendJSON(want, column.All, &sorted[i]), '\n')
			}
			if err := cmp.Or(l.WriteJSON(&got), l.Close()); err != nil || !bytes.Equal(got.Bytes(), want) {
				t.Errorf("--sort %s with %+v is out of order (%v)", spec, c, err)
			}
			if spilled := len(l.sorter.ends) > 0; spilled != (c.memory < maxBytes) {
				t.Errorf("with %+v it spilled: %v", c, spilled)
			}
		}
	}
	if left, _ := os.ReadDir(os.TempDir()); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestALimitBoundsMemory(t *testing.T) {
	l, input := New(column.All, nil, 5), records(10_000)
	for i := range input {
		input[i].Start = time.Unix(int64(-i), 0) // each is the first so far
		if l.Add(&input[i]); len(l.sorter.rows) > 2*minBatch {
			t.Fatalf("%d rows are held", len(l.sorter.rows))
		}
	}
}

func TestNoRowIsPrintedWhereSomeAreLost(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	t.Setenv("TMPDIR", missing)
	t.Setenv("TMP", missing)
	l, input := New(column.All, nil, 0), records(100)
	l.sorter.maxBytes = 5000
	for i := range input {
		l.Add(&input[i])
	}
	var out bytes.Buffer
	if err := l.WriteCSV(&out); err == nil || !strings.Contains(err.Error(), "TMPDIR") || out.Len() > 0 {
		t.Errorf("got %v and %d bytes", err, out.Len())
	}
}

func TestTextFitsAndKeepsCallIDsWhole(t *testing.T) {
	columns, _ := ParseColumns("start,kind,outcome,status,from_user,to_user,srd_s,sdt_s,call_id")
	for _, idLength := range []int{5, 40, 98} {
		for _, user := range []string{"bob", strings.Repeat("名", 90), "\x1b[2J\n"} {
			a := records(1)[0]
			a.CallID, a.FromUser, a.ToUser, a.SDT = strings.Repeat("x", idLength), user, user, dialog.Some(time.Hour)
			l := New(columns, nil, 0)
			l.Add(&a)
			a.Start = a.Start.AddDate(0, 0, 1)
			l.Add(&a)
			var out strings.Builder
			if err := l.WriteText(&out, true, []string{"sdt_s"}); err != nil || strings.Count(out.String(), a.CallID) != 2 {
				t.Errorf("%v in\n%s", err, &out)
			}
			for line := range strings.SplitSeq(out.String(), "\n") {
				if document.Width(line) > pageWidth || strings.Contains(line, "\x1b") {
					t.Errorf("%q", line)
				}
			}
		}
	}
}

func BenchmarkJSON(b *testing.B) {
	input := records(10_000)
	for b.Loop() {
		l := New(column.All, nil, 0)
		for i := range input {
			l.Add(&input[i])
		}
		if err := l.WriteJSON(io.Discard); err != nil {
			b.Fatal(err)
		}
	}
}
