package dissect

import "time"

// A table is a map whose entries leave in the order in which they came, so that expiry and
// eviction cost nothing for a look-up and are the same on every run.
type table[T any] struct {
	entries map[uint64]T
	queue   []arrival
}

type arrival struct {
	key  uint64
	time int64
}

// put adds an entry under a key that is not in use.
func (t *table[T]) put(key uint64, entry T, now int64) {
	if t.entries == nil {
		t.entries = map[uint64]T{}
	}
	t.entries[key] = entry
	t.queue = append(t.queue, arrival{key, now})
}

// due reports whether the oldest entry has been there that long.
func (t *table[T]) due(now int64, age time.Duration) bool {
	return len(t.queue) > 0 && elapsed(t.queue[0].time, now, age)
}

// pop removes the oldest entry.
func (t *table[T]) pop() (uint64, T) {
	key := t.queue[0].key
	entry := t.entries[key]
	delete(t.entries, key)
	t.queue = t.queue[1:]
	return key, entry
}

// elapsed reports whether that much time has passed since then. A wild timestamp, a day or
// more ahead, counts as old, or it would hold up the entries behind it.
func elapsed(then, now int64, age time.Duration) bool {
	return now-then >= int64(age) || then-now >= int64(24*time.Hour)
}
