package metrics

import (
	"math/rand/v2"
	"testing"

	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

func TestCoveringRemembersRightly(t *testing.T) {
	if len(delays) > 64-coverBits {
		t.Fatalf("%d delays do not fit beside a class", len(delays))
	}
	r := rand.New(rand.NewPCG(60, 76))
	for range 20_000 {
		a := dialog.Attempt{Kind: dialog.Kind(r.IntN(4)), Outcome: dialog.Outcome(r.IntN(8)), Ending: dialog.Ending(r.IntN(5)),
			Status: r.IntN(700), Stage: dialog.Stage(r.IntN(3)), Unknown: dialog.Facts(r.Uint32() & r.Uint32())}
		for range 2 { // the second time, from memory
			a.Derived = dialog.Facts(r.Uint32())
			set := covering(classOf(&a))
			for i, m := range delays {
				if set>>i&1 != 0 != m.Covers(&a) {
					t.Fatalf("%s is wrong for %+v", m.Key, a)
				}
			}
		}
	}
}
