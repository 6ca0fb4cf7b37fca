package heap

import "testing"

func TestGoalOfTheNextCollection(t *testing.T) {
	for _, c := range []struct{ live, room, want uint64 }{ // in MiB
		{0, 0, 14}, {10, 0, 24}, {100, 0, 125}, {1000, 0, 1200},
		{0, 112, 112}, {2, 112, 112}, {50, 112, 112}, {100, 112, 125},
	} {
		// This is the runtime's rule.
		p := uint64(percent(c.live<<20, c.room<<20))
		if goal := max(c.live*(100+p), leastHeap>>20*p) / 100; goal != c.want {
			t.Errorf("with %d MiB live and room for %d, the goal is %d, want %d", c.live, c.room, goal, c.want)
		}
	}
}
