package dialog

import "github.com/sipmetrics/sipmetrics/internal/cpu"

// timers wakes sessions by capture time, at a constant cost each. Times that are close
// go on a wheel with ticks of about a second. The rest wait on a wheel with ticks of about
// a minute, which fires early so that the session is set again on the fine one.
type timers struct {
	fine   [128]*session
	coarse [1024]*session
	// tick is the fine tick that has been reached.
	tick    int64
	started bool
}

const (
	fineShift   = 30 // 1.07 s
	coarseShift = 6  // 64 fine ticks
)

// timerLink is a session's place in a slot's list.
type timerLink struct {
	due  int64
	next *session
	prev **session
}

func (w *timers) ticks(now int64) bool { return now>>fineShift != w.tick || !w.started }

func (w *timers) set(s *session, due int64) {
	w.remove(s)
	tick := max(due>>fineShift, w.tick) + 1
	slot := &w.fine[tick&int64(len(w.fine)-1)]
	if tick-w.tick >= int64(len(w.fine)) {
		slot = &w.coarse[tick>>coarseShift&int64(len(w.coarse)-1)]
	}
	if s.due, s.next, s.prev = due, *slot, slot; s.next != nil {
		s.next.prev = &s.next
	}
	*slot = s
}

func (w *timers) remove(s *session) {
	if s.prev == nil {
		return
	}
	if *s.prev = s.next; s.next != nil {
		s.next.prev = s.prev
	}
	s.next, s.prev = nil, nil
}

func (w *timers) advance(now int64, wake func(*session)) {
	from, to := w.tick, now>>fineShift
	if w.tick = to; !w.started {
		w.started = true
		return
	}
	w.turn(w.coarse[:], from>>coarseShift, to>>coarseShift, wake)
	w.turn(w.fine[:], from, to, wake)
}

// turn empties the slots after from, up to to, and goes round once at most.
func (w *timers) turn(wheel []*session, from, to int64, wake func(*session)) {
	for tick := from + 1; tick <= min(to, from+int64(len(wheel))); tick++ {
		slot := &wheel[tick&int64(len(wheel)-1)]
		// Detach the list first, since wake may set a session on the same slot.
		s := *slot
		*slot = nil
		for s != nil {
			next := s.next
			if next != nil {
				next.prefetchContents()
				cpu.Prefetch(next.next, 1)
			}
			s.next, s.prev = nil, nil
			wake(s)
			s = next
		}
	}
}

func (w *timers) drain(each func(*session)) {
	w.turn(w.fine[:], w.tick, w.tick+int64(len(w.fine)), each)
	w.turn(w.coarse[:], -1, int64(len(w.coarse)), each)
}

// all yields every session, roughly in order of expiry.
func (w *timers) all(yield func(*session) bool) {
	each := func(wheel []*session, from int64) bool {
		for i := range int64(len(wheel)) {
			for s := wheel[(from+1+i)&int64(len(wheel)-1)]; s != nil; s = s.next {
				if !yield(s) {
					return false
				}
			}
		}
		return true
	}
	_ = each(w.fine[:], w.tick) && each(w.coarse[:], w.tick>>coarseShift)
}

func (w *timers) soonest() *session {
	for s := range w.all {
		return s
	}
	return nil
}
