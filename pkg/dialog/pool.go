package dialog

import "math/bits"

// A pool lends slices by size, and takes back those that sessions outgrow or leave. Plain
// append would make garbage of each, and a session reused with its slices would keep the room
// of the largest call that it ever held. Together that doubled the engine's memory.
type pool[T any] struct {
	free [32][][]T
}

// sizeClass rounds a length up to 1, 2, 3, 4, 6, 8, 12, 16 and so on.
func sizeClass(n int) (class, size int) {
	if n <= 2 {
		return n, n
	}
	shift := bits.Len(uint(n-1)) - 2
	top := (n-1)>>shift + 1 // 3 or 4
	return 2*shift + top, top << shift
}

func (p *pool[T]) append(list []T, items ...T) []T {
	if n := len(list) + len(items); n > cap(list) {
		list = p.grow(list, n)
	}
	return append(list, items...)
}

func (p *pool[T]) grow(old []T, n int) []T {
	class, size := sizeClass(n)
	var list []T
	if class < len(p.free) && len(p.free[class]) > 0 {
		last := len(p.free[class]) - 1
		list, p.free[class] = p.free[class][last], p.free[class][:last]
	} else {
		list = make([]T, 0, size)
	}
	list = append(list, old...)
	p.put(old)
	return list
}

func (p *pool[T]) put(list []T) {
	if class, _ := sizeClass(cap(list)); class > 0 && class < len(p.free) && len(p.free[class])*class < 8*maxSpare {
		p.free[class] = append(p.free[class], list[:0])
	}
}

// pools holds what sessions are made of.
type pools struct {
	sessions []*session
	txs      pool[transaction]
	dialogs  pool[earlyDialog]
	parties  pool[party]
	text     pool[byte]
	isShut   bool
}

// maxSpare bounds what is kept for reuse, so that a burst does not hold its memory.
const maxSpare = 4096

func (p *pools) session() *session {
	last := len(p.sessions) - 1
	if last < 0 {
		return new(session)
	}
	s := p.sessions[last]
	p.sessions = p.sessions[:last]
	return s
}

func (p *pools) recycle(s *session) {
	if p.isShut {
		return
	}
	p.txs.put(s.txs)
	p.dialogs.put(s.dialogs)
	p.parties.put(s.parties)
	p.text.put(s.text)
	if *s = (session{}); len(p.sessions) < maxSpare {
		p.sessions = append(p.sessions, s)
	}
}
